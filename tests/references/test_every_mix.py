"""One set of points and one surface, written in every mix of unit, kind, frame and container."""

import contextlib

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from quasigeoid.config.method import Fit
from quasigeoid.config.schema import Product
from quasigeoid.config.sources import BenchmarkSource, PointSource
from quasigeoid.errors import InputError
from quasigeoid.formats.grids import products
from quasigeoid.grid import Grid, Lattice
from quasigeoid.levelling.separation import geoid_separation
from quasigeoid.steps.fit.national_datum import COMPONENTS, to_national_datum
from quasigeoid.steps.fit.point_input import read_points, rise_to_product
from quasigeoid.steps.fit.product_reference import stated_reference

NODES = Lattice(43.5, -72, 0.1, 0.1, 11, 11)
LAT, LON, LEVELLED = np.random.default_rng(0).uniform((43.6, -71.9, 100), (44.4, -71.1, 900), (4, 3)).T
SURFACE = Grid(NODES, -27 + 2 * (NODES.mesh()[0] - 44))
ELLIPSOIDAL = LEVELLED + SURFACE.sample(LAT, LON)  # in NAD83(2011)
PRODUCT, EPOCH = Product(crs="EPSG:6319"), 2020.0
UNITS = {"m": (1, 5703), "ft": (0.3048, 8228), "usft": (1200 / 3937, 6360)}
"""Metres, and NAVD88's code in that unit."""
FRAMES = {6319: 6318, 7912: 9000, 9989: 9990}
"""From each 3D code to the 2D one."""
HEADERS = {"ellipsoidal": "h_ell", "orthometric": "Ortho Height"}

MIXES = st.fixed_dictionaries(
    {
        "kind": st.sampled_from(list(HEADERS)),
        "unit": st.sampled_from(list(UNITS)),
        "frame": st.sampled_from(list(FRAMES)),
        "container": st.sampled_from(["csv", "xlsx", "gpkg", "parquet", "Z in gpkg"]),
        "kind in": st.sampled_from(["header", "system", "both"]),
        "unit in header": st.booleans(),
        "epoch in": st.sampled_from(["column", "setting", "nothing"]),
        "surface": st.sampled_from(
            [("tif", products.write_geotiff), ("isg", products.write_isg), ("xyz", products.write_xyz)]
        ),
    }
)


def written(mix, folder, with_other_height):
    """The file and its options. Whatever is not a metre is stated somewhere."""
    lat, lon, above = pyproj.Transformer.from_crs(6319, mix["frame"]).transform(LAT, LON, ELLIPSOIDAL, [EPOCH] * 4)[:3]
    heights = {"ellipsoidal": above, "orthometric": LEVELLED}
    (metres, vertical), is_z = UNITS[mix["unit"]], mix["container"].startswith("Z")
    in_system, crs = is_z or mix["kind in"] != "header", f"EPSG:{FRAMES[mix['frame']]}"
    if in_system:
        crs = f"EPSG:{mix['frame']}" if mix["kind"] == "ellipsoidal" else f"{crs}+{vertical}"
    if is_z and mix["kind"] == "ellipsoidal":
        metres = 1
    header = "height" if mix["kind in"] == "system" else HEADERS[mix["kind"]]
    if mix["unit in header"] or (metres != 1 and "+" not in crs):
        header += f" [{mix['unit']}]"
    values = heights.pop(mix["kind"]) / metres
    table = pd.DataFrame({"id": list("ABCD")} | ({} if is_z else {header: values}))
    if with_other_height:
        ((other, values_of_other),) = heights.items()
        table[f"{HEADERS[other]} [m]"] = values_of_other
    if mix["epoch in"] == "column":
        table["epoch"] = EPOCH
    path = folder / f"points.{mix['container'].split()[-1]}"
    path.unlink(missing_ok=True)
    options = {"epoch": EPOCH} if mix["epoch in"] == "setting" else {}
    if path.suffix in (".csv", ".xlsx"):
        table = table.assign(lat=lat, lon=lon)
        (table.to_csv if path.suffix == ".csv" else table.to_excel)(path, index=False)
        return path, options | {"crs": crs}, above
    points = geopandas.GeoDataFrame(table, geometry=geopandas.points_from_xy(lon, lat, values if is_z else None, crs))
    (points.to_parquet if path.suffix == ".parquet" else points.to_file)(path)
    return path, options, above


@settings(max_examples=120, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(MIXES)
def test_heights_points_and_the_fit_give_the_same_or_refuse(tmp_path, convert, mix):
    # Only two things are in doubt: the epoch of a moving frame, and a plain `height` beside a 3D system.
    lacks_epoch = mix["epoch in"] == "nothing" and mix["frame"] != 6319
    is_plain = mix["kind in"] == "system" and mix["kind"] == "ellipsoidal" and not mix["container"].startswith("Z")

    def right_or_refused(may_ask_the_kind):
        if lacks_epoch:
            return pytest.raises(InputError, match=r"epoch|may be a normal or an ellipsoidal")
        return (
            pytest.raises(InputError, match="may be a normal or an") if may_ask_the_kind else contextlib.nullcontext()
        )

    suffix, write = mix["surface"]
    write(
        grid := tmp_path / f"a.{suffix}", SURFACE, products.ProductLabel("a", frame="EPSG:6319", heights="orthometric")
    )
    path, options, above = written(mix, tmp_path, with_other_height=False)
    with right_or_refused(False):
        table = convert(grid, path, *(part for key, value in options.items() for part in (f"--{key}", value)))[0]
        found, expected = (
            (table.orthometric_height, LEVELLED) if mix["kind"] == "ellipsoidal" else (table.ellipsoidal_height, above)
        )
        np.testing.assert_allclose(found.astype(float), expected, atol=3e-4)

    with right_or_refused(is_plain):
        points = read_points(path, PointSource(path=str(path), **options), NODES.bounds)
        rise = rise_to_product(points, stated_reference(PRODUCT), None).values
        if mix["kind"] == "ellipsoidal":
            np.testing.assert_allclose(points["ellipsoidal_height"] + rise, ELLIPSOIDAL, atol=3e-4)
        else:
            np.testing.assert_allclose(points["orthometric_height"], LEVELLED, atol=3e-4)

    path, options, _ = written(mix, tmp_path, with_other_height=True)
    components = dict.fromkeys(COMPONENTS, Grid(NODES, np.zeros(NODES.shape))) | {
        "zeta": SURFACE,
        "zeta_model": SURFACE,
    }
    with right_or_refused(is_plain):
        fitted = to_national_datum(components, None, PRODUCT, Fit(), (path, BenchmarkSource(path=str(path), **options)))
        np.testing.assert_allclose(fitted.benchmarks["residual"], -geoid_separation(LAT, LEVELLED, 0 * LAT), atol=3e-4)
        assert fitted.record["heights"] == ["orthometric"]
