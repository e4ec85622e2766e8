"""Disturbances made by Boule from known gravity give the anomalies that Boule makes of it, where ζ is about −30 m."""

import boule
import numpy as np
import pandas as pd
import pytest
from chain import Chain

import quasigeoid as qg
from quasigeoid import storage

NODES = qg.Lattice(32.8, -82.2, 0.05, 0.05, 9, 9)
LAT, LON = (values.ravel() for values in NODES.mesh())
GROUND, ANOMALY = 200.0, 12.0


@pytest.fixture(scope="module")
def plain(mirror, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    storage.write_grid(
        folder / "plain.tif", qg.Grid(qg.Lattice(32, -83, 0.05, 0.05, 41, 41), np.full((41, 41), GROUND))
    )
    region = {"west": -82.2, "east": -81.8, "south": 32.8, "north": 33.2, "margin_deg": 0.3, "spacing_arcmin": 3}
    config = {"name": "a", "region": region, "dem": [{"path": str(folder / "plain.tif")}], "stokes": {"cap_deg": 0.3}}
    return Chain(folder, config | {"global_model": {"path": str(mirror / "models/GGM05S.gfc"), "max_degree": 60}})


def disturbances(chain, height):
    above_ellipsoid = height + chain.field.zeta_and_anomaly(LAT, LON, np.full(LAT.shape, height))[0]
    gravity = ANOMALY + boule.GRS80.normal_gravity((None, LAT, height))
    values = gravity - boule.GRS80.normal_gravity((None, LAT, above_ellipsoid))
    return pd.DataFrame({"lon": LON, "lat": LAT, "h_ell": above_ellipsoid, "values": values})


def on_land(chain, path):
    table = disturbances(chain, GROUND).rename(columns={"values": "Gravity disturbance (mGal)"})
    table.drop(columns="h_ell").assign(H=GROUND).to_csv(path, index=False)


def flown(chain, path):
    disturbances(chain, 4000.0).rename(columns={"values": "value"}).to_csv(path, index=False)
    return {"quantity": "disturbance", "airborne": True}


def from_icgem(chain, path):
    rows = disturbances(chain, GROUND).drop(columns="h_ell").to_csv(sep=" ", header=False, index=False)
    path.write_text(f"functional gravity_disturbance_sa\nunit mgal\ngrid_format long_lat_value\nend_of_head\n{rows}")


def as_named_band(chain, path):
    grid = qg.Grid(NODES, disturbances(chain, GROUND)["values"].to_numpy().reshape(NODES.shape) * qg.MGAL)
    storage.write_grids(path, {"gravity_disturbance": grid}, unit="mGal")


@pytest.mark.parametrize("write", [on_land, flown, from_icgem, as_named_band])
def test_a_disturbance_becomes_its_anomaly(plain, tmp_path, write):
    options = write(plain, tmp_path / "gravity") or {}
    found = plain.reduce(path=str(tmp_path / "gravity"), **options)
    np.testing.assert_allclose(found.reduced["free_air"] / qg.MGAL, ANOMALY, atol=0.01)
    assert "taken as free-air" not in str(found.warnings)


def test_a_config_that_contradicts_the_file_is_warned_of(plain, tmp_path):
    from_icgem(plain, tmp_path / "gravity")
    assert "`quantity: disturbance`" in str(plain.reduce(path=str(tmp_path / "gravity"), quantity="free_air").warnings)


def test_the_conversion_asks_for_the_height_anomaly():
    with pytest.raises(qg.InputError, match="zeta"):
        qg.Conventions("disturbance").to_free_air(0.0, lat=50, height=0)
