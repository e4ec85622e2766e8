"""At sea, the nodes of a grid are all used, and a ship's log is averaged."""

import numpy as np
import pyproj
import pytest

from quasigeoid.config.method import Screening
from quasigeoid.gravity.flags import Setting
from quasigeoid.grid import Lattice
from quasigeoid.steps.remove.screen_stations import screen


def share_used(lat, lon, track=-1, setting=Setting.SEA):
    lat, lon = np.ravel(lat), np.ravel(lon)
    zeros = ["height", "dem_height", "relief", "free_air", "model_anomaly", "terrain_anomaly", "anomaly"]
    stations = {"lat": lat, "lon": lon} | dict.fromkeys(zeros, 0 * lat) | {"gravity_sigma": np.nan * lat}
    stations |= {"flag": np.zeros(len(lat), np.uint8), "setting": np.full(len(lat), setting)}
    stations["track"], stations["survey"] = np.full(len(lat), track), np.full(len(lat), -1)
    return screen(stations, (lat.mean(), lon.mean()), Screening())["used"].mean()


def projected():
    x, y = np.meshgrid(3e5 + 500 * np.arange(30), 6e6 + 500 * np.arange(30))
    return np.round(pyproj.Transformer.from_crs(32633, 4326).transform(x, y), 5)


def round_an_island():
    lat, lon = Lattice(-20, 179.8, 0.01, 0.01, 40, 40).mesh()
    at_sea = np.hypot(lat + 19.8, lon - 180) > 0.12
    return lat[at_sea], lon[at_sea]


@pytest.mark.parametrize("nodes", [Lattice(78, 10, 1 / 60, 1 / 60, 30, 30).mesh, projected, round_an_island])
@pytest.mark.parametrize("setting", [Setting.SEA, Setting.AIR])
def test_every_node_is_used(nodes, setting):
    assert share_used(*nodes(), setting=setting) == 1


def test_logs_are_still_averaged():
    along = np.linspace(0, 1, 900)
    assert share_used(54 + 0.2 * along, 18 + 0.05 * np.sin(9 * along)) < 0.1
    assert share_used(*Lattice(54, 18, 0.001, 0.08, 200, 5).mesh()) < 0.1  # straight lines, 5 km apart
    assert share_used(*Lattice(54, 18, 0.005, 0.01, 30, 30).mesh(), track=0) < 0.2
