"""The terrain's field on real DEMs, against what other programs made of them."""

import numpy as np

import quasigeoid as qg
from quasigeoid.config.sources import GridSource
from quasigeoid.formats.grids.reader import open_grid
from quasigeoid.terrain.dem import filled


def test_all_topography_of_lower_silesia_equals_gravsofts(mirror):
    cells = qg.Lattice(50, 15, 1 / 1200, 1 / 1200, 2401, 3601)
    tiles = [open_grid(path, GridSource(path="tile")).onto(cells) for path in (mirror / "poland/srtm3").glob("*.hgt")]
    dem = qg.Dem.from_grid(filled(qg.Grid(cells, np.fmax.reduce(tiles))))
    _, lat, lon, height, anomaly, xi, eta, zeta = np.loadtxt(mirror / "reference/gravsoft_tc_silesia.txt").T
    ours = qg.Masses(dem).around(lat, lon).effects()
    for difference, mean, sd in (
        (ours["terrain_anomaly"] / qg.MGAL - anomaly, 0.06, 0.08),
        (ours["xi"] / qg.ARCSEC - xi, 0.02, 0.02),
        (ours["eta"] / qg.ARCSEC - eta, 0.002, 0.02),
        (ours["potential"] / qg.normal_gravity(lat, height) - zeta, 0.015, 0.003),
    ):
        assert abs(difference.mean()) < mean and difference.std() < sd


def test_auvergnes_terrain_corrections_follow_the_published_ones(mirror):
    options = GridSource(path="xyz", columns=["lat", "lon", "value"])
    dem, grid = (open_grid(mirror / "auvergne" / name, options).read() for name in ("elevation_wide.xyz", "tc.xyz"))
    lat, lon = (part[50:150:3, 75:225:3].ravel() for part in grid.lattice.mesh())
    ours, theirs = (
        qg.Masses(qg.Dem.from_grid(dem)).around(lat, lon).terrain_correction() / qg.MGAL,
        grid.sample(lat, lon),
    )
    assert np.corrcoef(ours, theirs)[0, 1] > 0.9 and np.sqrt(np.mean((ours - theirs) ** 2)) < 0.8
    assert 0.45 < ours.mean() / theirs.mean() < 0.7  # cells of 2 km smooth away the nearest relief
