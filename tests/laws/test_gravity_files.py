"""How the gravity files are written changes no surface: the order of rows, repeats, coordinates and units."""

import numpy as np
import pandas as pd
import pytest
from uneven import UTM, from_0_to_360, in_other_units, projected, repeated, shuffled

from quasigeoid.config.sources import GravitySource
from quasigeoid.steps.ingest.ingest_gravity import read_gravity
from quasigeoid.steps.ingest.terrain_points import place
from quasigeoid.units import MGAL

SAME = 0.1e-3  # m


def assert_same(chain, sources, gridding, surface):
    moved = np.abs(chain.surface(sources, method=gridding).zeta.values - surface.zeta.values).max()
    assert moved < SAME


def test_the_country_holds_every_kind_of_source(country, chain):
    kinds = {source["name"]: chain.reduce(**source).kind for source in country.gravity}
    assert kinds["flight"] == "airborne point values" and kinds["land"] == kinds["grid"] == "point values"
    assert chain.ground.has_sea and len(country.tables["ship"]) > 200


@pytest.mark.parametrize("seed", [1, 2])
def test_the_order_of_rows(country, chain, gridding, surface, seed):
    sources = [country.source(name, shuffled(table, seed)) for name, table in country.tables.items()]
    assert_same(chain, sources, gridding, surface)


def test_repeated_rows(country, chain, gridding, surface):
    sources = [country.source(name, repeated(table, 1)) for name, table in country.tables.items()]
    assert_same(chain, sources, gridding, surface)


def test_longitudes_from_0_to_360(country, chain, gridding, surface):
    sources = [country.source(name, from_0_to_360(table)) for name, table in country.tables.items()]
    assert_same(chain, sources, gridding, surface)


def test_a_projected_system(country, chain, gridding, surface):
    sources = [country.source(name, projected(table), crs=UTM) for name, table in country.tables.items()]
    assert_same(chain, sources, gridding, surface)


def test_feet_and_micrometres_a_square_second(country, chain, gridding, surface):
    changed = {name: in_other_units(table) for name, table in country.tables.items()}
    sources = [country.source(name, table, units=units) for name, (table, units) in changed.items()]
    assert_same(chain, sources, gridding, surface)


@pytest.mark.parametrize("name", ["land", "ship", "flight", "grid"])
def test_a_station_is_reduced_alike_among_any_others(country, chain, name):
    table = country.tables[name].reset_index(drop=True)
    changed = shuffled(repeated(table, 1), 1)
    given, found = (chain.reduce(**country.source(name, each)).reduced for each in (table, changed))
    np.testing.assert_allclose(found["anomaly"], given["anomaly"][changed.index], rtol=0, atol=1e-6 * MGAL)


def kinds_read(country, chain, tables):
    """What each table is taken for."""
    kinds = set()
    for table in tables:
        options = GravitySource(**country.source("tried", table))
        data = read_gravity(country.folder / options.path, options, chain.bounds)
        kinds.add(place(data, options, chain.mosaic).description)
    return kinds


def test_whether_a_source_is_flown_rests_on_no_order(country, chain):
    """One row in eleven is on the ground, which is right at the limit."""
    mixed = pd.concat([country.tables["flight"], country.tables["land"][:15]])
    tables = [change(mixed, seed) for seed in range(4) for change in (shuffled, repeated)]
    assert len(kinds_read(country, chain, tables)) == 1


@pytest.mark.parametrize("share_of_means", [0.4, 0.5, 0.6])
def test_whether_a_grid_holds_means_rests_on_no_order(country, chain, share_of_means):
    """Heights between those of the nodes and those of the cells leave the choice close."""
    grid = country.tables["grid"]
    lat, lon = grid.lat.to_numpy(), grid.lon.to_numpy()
    means, at_nodes = (chain.mosaic.cell_means(lat, lon, *box) for box in ((0.05, 0.1), (0.01, 0.01)))
    grid = grid.assign(height=share_of_means * means + (1 - share_of_means) * at_nodes)
    tables = [grid, *(change(grid, seed) for seed in range(4) for change in (shuffled, repeated))]
    assert len(kinds_read(country, chain, tables)) == 1
