"""What is computed at a point owes nothing to the other points that are asked for, nor to their order."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from uneven import UTM, from_0_to_360, in_other_units, projected, repeated, shuffled

from quasigeoid import storage
from quasigeoid.cli import main
from quasigeoid.config.deflections import Deflections
from quasigeoid.config.sources import PointSource, TableSource
from quasigeoid.grid import Grid, Lattice
from quasigeoid.references.reference import GEOCENTRIC
from quasigeoid.steps.compute.integrate import make_kernel
from quasigeoid.steps.deflections.astro_points import read_astro_points
from quasigeoid.steps.deflections.azimuths import DeflectionGrids, reduce_azimuths
from quasigeoid.steps.deflections.deflections import write_deflections
from quasigeoid.steps.deflections.residual import ResidualDeflections
from quasigeoid.steps.fit.evaluate_points import PointField
from quasigeoid.steps.fit.point_input import read_points, terrain_points
from quasigeoid.steps.remove.terrain_tile import terrain_effect
from quasigeoid.steps.restore.restore_model_and_terrain import model_and_terrain_deflections
from quasigeoid.stokes.solution import Anomalies
from quasigeoid.units import MGAL

UNSEEN = 1e-4  # of a metre, a mGal or an arcsecond: the last decimal that any of these tables prints


@pytest.fixture(scope="module")
def anomalies(country, chain):
    """Rough residuals of 10 mGal, on the terrain."""
    working = chain.config.working_lattice
    noise = np.random.default_rng(1).normal(0, 10 * MGAL, working.shape)
    return Anomalies(Grid(working, noise), country.dem.resampled(working).values.clip(0))


@pytest.fixture(scope="module")
def kernel(chain):
    return make_kernel(chain.config.stokes, chain.model.degree)


def with_terrain(chain, points):
    return points | terrain_effect(chain.masses, chain.blocks, points, "residual", False, 1)


def assert_same_rows(found, whole):
    """Each row of `found` is the row of `whole` with its id."""
    wanted = whole.set_index("id").loc[found.id].reset_index()[list(found)]
    pd.testing.assert_frame_equal(found.reset_index(drop=True), wanted, rtol=0, atol=UNSEEN, check_dtype=False)


def requests(table):
    """Other requests for the same points."""
    return [table[:1], table[5:8], table[-1:], shuffled(table, 1), repeated(table, 1)]


def test_the_field_at_points(country, chain, anomalies, kernel):
    nodes = chain.config.area.lattice
    fit = dict.fromkeys(("correction", "sigma"), Grid(nodes, np.full(nodes.shape, 0.1)))
    field = PointField(chain.field, anomalies, kernel, fit, "zero_tide", GEOCENTRIC)

    def evaluated(table, **options):
        source = PointSource(**country.write(table, **options))
        points = read_points(Path(source.path), source, nodes.bounds)
        return pd.DataFrame(field.table(points, with_terrain(chain, terrain_points(points, chain.field)))[0])

    asked = country.marks(1, "P")[::4].reset_index(drop=True)
    asked["height"] += np.resize([2000, 0, 450, 0, 4000], len(asked))
    asked.loc[3, "height"] = 8900
    whole = evaluated(asked)
    assert set(whole.status) == {"ok", "in the air"}
    for request in requests(asked):
        assert_same_rows(evaluated(request), whole)
    in_feet, units = in_other_units(asked)
    assert_same_rows(evaluated(in_feet, units=units), whole)
    assert_same_rows(evaluated(projected(asked), crs=UTM), whole)
    assert_same_rows(evaluated(from_0_to_360(asked)), whole)


@pytest.fixture(scope="module")
def deflect(country, chain, anomalies, kernel, tmp_path_factory):
    """From a table of astro-geodetic points to its `deflections` folder."""
    nodes = chain.config.area.lattice
    flat = Grid(nodes, np.zeros(nodes.shape))

    def deflect(table):
        settings, folder = Deflections(points=country.write(table)), tmp_path_factory.mktemp("deflections")
        points = read_astro_points(settings, Path(settings.points.path), chain.bounds)
        effects = with_terrain(chain, {name: getattr(points, name) for name in ("lat", "lon", "height")})
        residual = ResidualDeflections.compute(anomalies, kernel, settings, nodes.bounds, effects)
        at_points = model_and_terrain_deflections(effects, chain.field) + residual.at(effects)
        grids = residual.added_to(dict.fromkeys(("xi", "eta", "height"), flat))
        settings = settings.model_copy(update={"isoline_interval_arcsec": 100})
        arguments = settings, points, *at_points, *grids, flat, anomalies.grid, [], folder
        write_deflections(*arguments, height=flat, free_air=flat)
        return folder

    return deflect


@pytest.fixture(scope="module")
def astro(country, deflect):
    """Points whose observed deflections differ smoothly from the gravimetric ones. The last lies on the edge."""
    table = country.astro()
    table.loc[len(table) - 1, ["lat", "lon"]] = 40.299, -122.61
    gravimetric = pd.read_csv(deflect(table) / "points.csv")
    return table.assign(xi=table.xi + gravimetric.xi_gravimetric, eta=table.eta + gravimetric.eta_gravimetric)


@pytest.fixture(scope="module")
def deflections(astro, deflect):
    return deflect(astro)


@pytest.mark.parametrize("change", ["shuffled", "repeated", "0 to 360", "more to predict"])
def test_deflections(astro, deflect, deflections, change):
    bare = pd.DataFrame({"id": ["far", "near"], "lat": [40.8, 40.0], "lon": [-122.0, -123.0], "height": 2000})
    folder = deflect(
        {
            "shuffled": shuffled(astro, 1),
            "repeated": repeated(astro, 1),
            "0 to 360": from_0_to_360(astro),
            "more to predict": pd.concat([bare, astro]),
        }[change]
    )
    found, whole = (pd.read_csv(each / "points.csv").drop(columns="azimuth") for each in (folder, deflections))
    wanted = whole.set_index("id").loc[found.id[found.id.isin(astro.id)]].reset_index()
    found = found[found.id.isin(astro.id)].reset_index(drop=True)
    pd.testing.assert_frame_equal(found, wanted, rtol=0, atol=1.5 * UNSEEN)  # the file is rounded to that
    for name in ("xi_relative.tif", "eta_relative.tif"):
        ours, theirs = (storage.read_grid(each / name).values for each in (folder, deflections))
        assert np.degrees(np.abs(ours - theirs).max()) * 3600 < UNSEEN


def test_azimuths(country, deflections):
    grids, sights = DeflectionGrids.read(deflections), country.marks(2, "S")
    sights = sights.assign(azimuth=np.linspace(1, 359, len(sights)), zenith=88.0, length_km=5.0)

    def reduced(table):
        source = TableSource(**country.write(table))
        result = pd.DataFrame(reduce_azimuths(grids, Path(source.path), source, UTM)[0])
        return result.assign(lon=result.lon % 360, grid_bearing=result.grid_bearing * 3600)

    whole = reduced(sights)
    assert set(whole.status) == {"ok"}
    for request in [*requests(sights), from_0_to_360(sights)]:
        assert_same_rows(reduced(request), whole)


def test_the_heights_command(country, tmp_path):
    nodes = Lattice(39, -124, 0.05, 0.05, 41, 41)
    storage.write_grid(tmp_path / "zeta.tif", Grid(nodes, np.random.default_rng(1).normal(-30, 0.1, nodes.shape)))
    points = country.marks(3, "H").rename(columns={"height": "ellipsoidal_height"})

    def converted(table, *flags):
        output = tmp_path / "out.csv"
        assert not main(
            ["heights", str(tmp_path / "zeta.tif"), country.write(table)["path"], "-o", str(output), *flags]
        )
        return pd.read_csv(output)[["id", "zeta", "normal_height", "status"]]

    whole = converted(points)
    assert set(whole.status) == {"ok"}
    for request in [*requests(points), from_0_to_360(points)]:
        assert_same_rows(converted(request), whole)
    assert_same_rows(converted(projected(points), "--crs", UTM, "--frame", "grid"), whole)
    assert_same_rows(converted(in_other_units(points)[0], "--units", "ellipsoidal_height=ft"), whole)
