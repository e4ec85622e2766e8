"""From the tables of marks and sections to adjusted geopotential numbers and heights."""

from pathlib import Path
from typing import Any

import numpy as np

from quasigeoid.config.levelling import Levelling
from quasigeoid.levelling.heights import number_to_height
from quasigeoid.levelling.sections import geopotential_difference, section_sigma, split_correction
from quasigeoid.steps.levelling.mark_gravity import PointGravity, Stations
from quasigeoid.steps.levelling.network import Network, read_network
from quasigeoid.steps.levelling.results import Solution, write_results


def solve_network(settings: Levelling, network: Network, stations: Stations) -> Solution:
    """Adjust the network. Gravity depends on the heights, so a first solution serves to settle it."""
    source = PointGravity(settings, network, stations)
    start, end, lat = network.start, network.end, network.points["lat"][: network.size]
    sigma = section_sigma(network.dh, network.dh_sigma, source.sigma[start], source.sigma[end])
    equations = network.equations(sigma)
    height, split = network.rough_height, np.zeros(len(start))
    for _ in range(2):
        gravity, point_height = source.at(height), source.heights(height)
        for section, between in network.intermediate.items():
            way = [start[section], *between, end[section]]
            split[section] = split_correction(point_height[way], gravity[way])
        difference = geopotential_difference(network.dh, gravity[start], gravity[end]) + split
        height = number_to_height(equations.solve(difference, network.given), "normal", lat)
    adjustment = equations.adjust(difference, network.given)
    return Solution(network, source, gravity, height, difference, split, sigma, equations, adjustment)


def run_levelling(settings: Levelling, marks: Path, sections: Path, stations: Stations, folder: Path) -> dict[str, Any]:
    """Adjust a network, write its tables into `folder` and return a summary.

    `stations` gives the latitude, longitude, height and free-air anomaly (IGSN71 on GRS80, with the atmospheric
    correction) of the project's gravity. It is called only if a mark has no gravity of its own.
    """
    return write_results(settings, solve_network(settings, read_network(settings, marks, sections), stations), folder)
