"""Block means of synthetic plane waves. A mean damps a wave by sinc(side/wavelength) along each axis."""

import numpy as np
import pytest

from quasigeoid.config.method import Gridding
from quasigeoid.gravity.flags import Setting
from quasigeoid.grid import Bounds, Grid, Lattice
from quasigeoid.steps.compute.adjust_gravity import Source
from quasigeoid.steps.compute.collocate import collocate
from quasigeoid.steps.compute.combine_gravity import combine
from quasigeoid.steps.compute.grid_residuals import collocated
from quasigeoid.units import DEGREE, MGAL

AREA = Bounds(10, 12, -1, 1)  # on the equator, where a block is square
SIDE = 0.08  # degrees


def waves(lat, lon, side=0.0):
    """Waves three to five blocks long, as means over blocks of `side` degrees."""
    rng = np.random.default_rng(0)
    length, direction, phase = rng.uniform((3 * SIDE, 0, 0), (5 * SIDE, np.pi, 2 * np.pi), (30, 3)).T
    north, east = np.cos(direction) / length, np.sin(direction) / length
    at_points = np.cos(2 * np.pi * (lat[..., None] * north + lon[..., None] * east) + phase)
    return 3 * MGAL * at_points @ (np.sinc(side * north) * np.sinc(side * east))


def block_means():
    lat, lon = (part.ravel() for part in Lattice.spanning(AREA, SIDE, SIDE).mesh())
    means, count = waves(lat, lon, SIDE), len(lat)
    stations = {
        "lat": lat,
        "lon": lon,
        "anomaly": means,
        "free_air": means,
        "block_side": np.full(count, SIDE * DEGREE),
        "setting": np.full(count, Setting.LAND),
        "track": np.full(count, -1),
        "used": np.ones(count, np.uint8),
        "flag": np.zeros(count, np.uint8),
    }
    stations |= {
        name: np.zeros(count) for name in ("height", "own_height", "dem_height", "relief", "model_anomaly", "density")
    }
    stations |= {name: np.full(count, np.nan) for name in ("gravity_sigma", "misfit", "scatter", "spacing")}
    return Source("blocks", stations)


def collocated_anomalies(source, nodes):
    flat, settings = Grid(nodes, np.zeros(nodes.shape)), Gridding(method="collocation")
    found = combine([source], flat, settings, 100, 2670)
    model, offsets = found.adjusted.model, found.adjusted.offsets
    part = collocate(found.stations, model, offsets, {"height": flat, "reference_height": flat}, 0, 1)
    return collocated(found.stations, settings, flat, [part], offsets.level)[0]["anomaly"]


def test_collocation_gives_back_the_amplitude_that_the_means_lost():
    nodes = Lattice.spanning(AREA, SIDE / 2, SIDE / 2)
    inner = nodes.covering(AREA.widened(-3 * SIDE))
    truth = waves(*inner.mesh())

    def amplitude(values):
        return np.sum(values * truth) / np.sum(truth**2)

    assert amplitude(waves(*inner.mesh(), SIDE)) < 0.91
    assert amplitude(collocated_anomalies(block_means(), nodes).on(inner).values) == pytest.approx(1, abs=0.04)
