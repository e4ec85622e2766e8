"""The paper's own recipe on real data: the template on free-air anomalies, then the interpolated difference."""

import numpy as np
from scipy.interpolate import griddata

from quasigeoid.config.deflections import Deflections
from quasigeoid.deflections.astrogravimetric import DifferenceField
from quasigeoid.deflections.template import template_deflections
from quasigeoid.grid import Bounds, Grid, Lattice
from quasigeoid.steps.astro import read_astro_points
from quasigeoid.units import MGAL


def test_the_template_follows_observed_deflections_and_interpolation_improves_on_it(mirror):
    area, path = Bounds(-108, -105, 31.5, 35), mirror / "new-mexico" / "nmdfv"
    settings = Deflections(points={"path": str(path), "columns": ["id", "lat", "lon", "height", "xi", "eta"]})
    points = read_astro_points(settings, path, area)
    lat, lon, _, anomaly = np.loadtxt(mirror / "new-mexico" / "nmfa", usecols=range(1, 5)).T
    lattice = Lattice.spanning(area, 0.02, 0.02)
    grid = Grid(lattice, griddata((lat, lon), anomaly * MGAL, lattice.mesh()))
    found = template_deflections(grid, points.lat, points.lon, 103.6e3)
    assert len(points.id) == 384
    for observed, computed in ((points.xi, found.xi), (points.eta, found.eta)):
        field = DifferenceField.fit(points.lat, points.lon, observed - computed, area)
        left_out = np.sqrt(np.mean(field.collocation.leave_one_out()[0] ** 2))
        assert np.corrcoef(observed, computed)[0, 1] > 0.7
        assert left_out < np.std(observed - computed) < np.std(observed)
