"""Surveys, drifts, unread columns and valleys, on the synthetic country with uneven data."""

import numpy as np
import pandas as pd
import pytest
from chain import Chain
from scipy.ndimage import gaussian_filter
from uneven import LAND, Country, roads, scattered

from quasigeoid.grid import Grid
from quasigeoid.report import figures
from quasigeoid.units import DEGREE, MGAL, plate_gradient

OFFSETS, NOISES = np.array([0, 0.1, 14, -0.2, 2.5, 0, -0.1, 0.2]), np.array([0.2, 1.5, 0.2, 0.6, 0.2, 0.2, 1.0, 0.3])
TILTED, TILT = 5, 0.12  # mGal/km to the north


@pytest.fixture(scope="module")
def country(tmp_path_factory):
    return Country(tmp_path_factory.mktemp("uneven"), seed=2)


@pytest.fixture(scope="module")
def chain(country, tmp_path_factory):
    return Chain(tmp_path_factory.mktemp("chain"), country.config(gravity=[]))


@pytest.fixture(scope="module")
def clean(country):
    """Eight surveys, each of the stations nearest to a place, which mingle at their borders."""
    rng, box = np.random.default_rng(0), LAND.widened(-0.02)
    table = country._measured(rng, country.on_land(np.hstack([roads(rng, box, 20, 45), scattered(rng, box, 1200)])), 0)
    places = table[["lat", "lon"]].to_numpy()
    centres = np.array([(lat, lon) for lat in (39.8, 40.5) for lon in (-123.7, -123.2, -122.7, -122.1)])
    survey = np.linalg.norm((places + rng.normal(0, 0.08, places.shape))[:, None] - centres, axis=2).argmin(axis=1)
    return table.assign(survey=survey, free_air=table.free_air + rng.normal(0, NOISES[survey]))


@pytest.fixture(scope="module")
def database(clean):
    is_tilted = clean.survey == TILTED
    north = (clean.lat - clean.lat[is_tilted].mean()) * DEGREE / 1000
    return clean.assign(free_air=clean.free_air + OFFSETS[clean.survey] + is_tilted * TILT * north)


def test_each_survey_gets_its_offset_tilt_and_noise(country, chain, clean, database):
    found, unspoilt = (chain.surface([country.source("all", table)]) for table in (database, clean))
    surveys = pd.DataFrame(found.record["surveys"])
    errors = surveys.offset_mgal - OFFSETS
    errors -= errors.mean()  # what all surveys share is the datum of their source
    assert errors.std() < 0.3 and np.all(np.abs(errors) < 3 * surveys.offset_sigma_mgal)
    assert list(surveys.survey[surveys.tilted]) == [str(TILTED)]
    assert surveys.tilt_north_mgal_per_km[TILTED] == pytest.approx(TILT, abs=0.01)
    assert np.all(np.abs(surveys.noise_mgal - NOISES) < 0.05 + 3 * surveys.noise_sigma_mgal)
    assert any("Potsdam" in text and "2 of all (+1" in text for text in found.record["warnings"])
    assert np.std(found.zeta.values - unspoilt.zeta.values) < 0.003


@pytest.mark.parametrize("borders", [[-123.0], [-123.4, -122.6], [-123.8, -123.4, -123.0, -122.6, -122.2]])
def test_potsdam_is_found_among_a_few_surveys_that_only_adjoin(country, chain, clean, borders):
    """Each shows only its difference from the next. The eastern ones are on Potsdam."""
    survey = np.digitize(clean.lon, borders)
    offsets = 14.0 * (np.arange(len(borders) + 1) > 2 * len(borders) // 3)
    table = clean.assign(survey=survey, free_air=clean.free_air + offsets[survey])
    record = chain.surface([country.source("all", table)]).record
    found = pd.DataFrame(record["surveys"])
    assert (
        np.all(np.abs(found.offset_mgal - offsets) < 3 * found.offset_sigma_mgal) and found.offset_sigma_mgal.max() < 1
    )
    assert any("Potsdam" in text for text in record["warnings"])


def test_a_survey_on_potsdam_that_is_scattered_among_the_rest_is_kept(country, chain, clean):
    is_old = clean.index % 30 == 0
    table = clean.assign(survey=np.where(is_old, 99, clean.survey), free_air=clean.free_air + 14 * is_old)
    old = chain.surface([country.source("all", table)]).record["surveys"][-1]
    assert old["stations"] > 0.95 * is_old.sum() and old["offset_mgal"] == pytest.approx(14, abs=0.5)


def test_a_survey_that_lies_apart_on_potsdam_is_adjusted_or_warned_of(country, chain, clean):
    table = clean[~clean.lon.between(-122.75, -122.3)]
    table = table.assign(survey=np.where(table.lon > -122.5, 99, table.survey))
    for offset in (0, 14):
        spoilt = table.assign(free_air=table.free_air + offset * (table.survey == 99))
        warnings = chain.surface([country.source("all", spoilt)]).record["warnings"]
        assert any("99 of all" in text and "Potsdam" in text for text in warnings) == bool(offset)


def test_cruises_that_run_side_by_side_are_not_averaged_together(country, chain):
    ship = country.tables["ship"].drop(columns="line")
    both = pd.concat(
        [ship.assign(survey="A"), ship.assign(survey="B", lat=ship.lat + 0.003, free_air=ship.free_air + 6)]
    )
    stations = chain.reduce(**country.source("cruises", both)).stations
    used = pd.DataFrame({name: stations[name] for name in ("survey", "free_air")})[stations["used"] == 1]
    assert np.diff(used.groupby("survey").free_air.mean())[0] / MGAL == pytest.approx(6, abs=1)


def test_a_campaigns_code_under_another_header_is_named_and_the_advice_works(country, chain, database):
    rng = np.random.default_rng(1)
    table = database.rename(columns={"survey": "Kampagne"}).assign(
        observer=rng.choice(list("ABCDE"), len(database)),
        sheet=np.floor(database.lat * 3) * 1000 + np.floor(database.lon * 2),
    )
    (warning,) = (
        text for text in chain.surface([country.source("all", table)]).record["warnings"] if "not read" in text
    )
    assert "'Kampagne'" in warning and " cm" in warning and "`columns: {survey: 'Kampagne'}`" in warning
    advised = chain.surface([country.source("all", table, columns={"survey": "Kampagne"})]).record
    assert len(advised["surveys"]) == 8 and not any("not read" in text for text in advised["warnings"])


def test_a_column_with_no_header_is_named_by_its_place_and_the_advice_works(country, chain, database):
    path, roles = country.folder / "bare.csv", ["lat", "lon", "height", "free_air"]
    database[[*roles, "survey"]].to_csv(path, header=False, index=False)
    warnings = chain.surface([{"name": "all", "path": str(path), "columns": roles}]).record["warnings"]
    assert any("write `survey` for column 5 in the list" in text for text in warnings)
    assert len(chain.reduce(path=str(path), columns=[*roles, "survey"]).surveys) == 8


def test_held_surveys_that_lie_off_get_a_warning(country, chain, clean, database):
    spoilt, unspoilt = (
        str(chain.surface([country.source("all", table, offset="none")]).record["warnings"])
        for table in (database, clean)
    )
    assert "`offset: none` leaves" in spoilt and "`offset: none`" not in unspoilt


def test_what_no_station_shows_is_not_reported(country, chain, clean):
    """The stations have no heights, and the second source's surveys only repeat the first."""
    table = clean.drop(columns="height")
    found = chain.surface([country.source("first", table.drop(columns="survey")), country.source("copy", table)])
    surveys = pd.DataFrame(found.record["surveys"])
    assert found.record["relief"]["density"] is None
    assert not surveys.stations.any() and surveys.noise_mgal.isna().all()
    figures.surveys(None, LAND, found.stations, found.record["surveys"])  # there is nothing to draw


def test_a_flights_drift_is_found_along_its_line(country, chain, clean):
    flight = country.tables["flight"]
    along = (flight.lon - flight.lon.mean()) * DEGREE / 1000 * np.cos(np.radians(40.1))
    drifting = flight.assign(free_air=flight.free_air + 0.15 * along * (flight.line == 2))
    lines = chain.surface([country.source("ground", clean), country.source("flight", drifting)]).record["sources"][1][
        "lines"
    ]
    assert [line["drift_mgal_per_km"] for line in lines] == pytest.approx([0, 0.15, 0], abs=0.025)


def test_what_valleys_show_is_not_spread_over_the_ridges(country, chain):
    """The rock is 400 kg/m³ denser than assumed, and the stations keep to the deepest valleys."""
    rng, dem = np.random.default_rng(0), country.dem
    relief = Grid(dem.lattice, dem.values - gaussian_filter(dem.values, 4, mode="nearest"))
    table = country.on_land(scattered(rng, LAND.widened(-0.02), 9000))
    table = country._measured(rng, table[relief.sample(table.lat, table.lon) < -60].reset_index(drop=True), 0.1)
    denser = table.assign(free_air=table.free_air + plate_gradient(400) / MGAL * relief.sample(table.lat, table.lon))
    found, harm = {}, {}
    for method in ("auto", "triangulation"):
        found[method] = chain.surface([country.source("all", denser)], method=method)
        plain = chain.surface([country.source("all", table)], method=found[method].record["gridding"])
        harm[method] = np.sqrt(np.mean((found[method].zeta.values - plain.zeta.values) ** 2))
    assert found["auto"].record["gridding"] == "collocation" and harm["auto"] < harm["triangulation"] / 4
    assert found["auto"].record["relief"]["density"] == pytest.approx(3070, abs=80)
    assert harm["triangulation"] / 3 < found["triangulation"].record["relief"]["harm_of_triangulation_m"]
    assert "as in valleys" in found["triangulation"].record["warnings"][-1]
