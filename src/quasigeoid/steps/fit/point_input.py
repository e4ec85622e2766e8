"""Reading the points at which the field is wanted, and placing them for the terrain's sum."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from quasigeoid.config.sources import PointSource
from quasigeoid.errors import InputError, listed, located
from quasigeoid.formats.tables.reader import read_by_role
from quasigeoid.formats.tables.selection import doubt_of_datums
from quasigeoid.formats.tables.table import Table
from quasigeoid.grid import Bounds
from quasigeoid.harmonics.synthesis import HIGHEST, LOWEST, ModelField
from quasigeoid.references.conversion import Heights, Sampler, convert
from quasigeoid.references.reference import Reference
from quasigeoid.storage import Columns

HEIGHTS = ("ellipsoidal_height", "height", "orthometric_height")  # a point is placed by the first of these that it has


def read_points(path: Path, options: PointSource, region: Bounds) -> Table:
    """Adds the column `inside`. Only points in the region get values."""
    table = read_by_role(
        path, options, roles=("id", "epoch", "height_datum", *HEIGHTS), required=("lat", "lon"), area=region
    )
    ids, columns = table.optional("id", ""), {role: table.optional(role) for role in ("lat", "lon", *HEIGHTS)}
    columns["id"] = np.where(ids == "", np.arange(1, len(table) + 1).astype(str), ids)
    columns["inside"] = inside = region.contains(table["lat"], table["lon"])
    if (
        wrong := inside & np.any([(columns[role] < LOWEST + 100) | (columns[role] > HIGHEST) for role in HEIGHTS], 0)
    ).any():
        cause = f"the field is computed from {LOWEST + 100:g} to {HIGHEST:g} m: correct the height or its unit"
        raise InputError(cause, path, int(table.lines[wrong.argmax()]))
    is_levelled = np.isnan(columns["ellipsoidal_height"]) & ~(
        np.isnan(columns["height"]) & np.isnan(columns["orthometric_height"])
    )
    table.warnings.extend(doubt_of_datums(table.optional("height_datum", "")[inside & is_levelled]))
    if not inside.all():
        table.warnings.append(
            f"these points lie outside the region and get no values: {listed(columns['id'][~inside])}"
        )
    return replace(table, columns=columns)


def rise_to_product(points: Table, product: Reference, uplift: Sampler | None) -> Heights:
    """By how much each point's ellipsoidal height is greater in the product's frame and at its epoch."""
    inside = points.rows(points["inside"])
    with located(points.path):
        for role in ("height", "orthometric_height"):
            convert(inside.heights(role), product.only("datum"))  # refuses heights on another datum
        rise = convert(
            replace(inside.heights("ellipsoidal_height"), values=np.zeros(len(inside))), product, uplift=uplift
        )
    if (lacking := np.isnan(rise.values)).any():
        cause = f"`benchmarks.uplift` has no value at {listed(inside['id'][lacking])}"
        raise InputError(f"{cause}: give a grid that covers them", points.path, int(inside.lines[lacking][0]))
    return rise


def terrain_points(points: Table, field: ModelField) -> Columns:
    """Each point inside twice: first all on the DEM's surface, and then all at about their own normal heights."""
    lat, lon, above, normal, orthometric = (points[role][points["inside"]] for role in ("lat", "lon", *HEIGHTS))
    from_gnss = above - field.zeta_and_anomaly(lat, lon, np.nan_to_num(above))[0]
    height = np.where(np.isnan(above), np.where(np.isnan(normal), orthometric, normal), from_gnss)
    return {"lat": np.tile(lat, 2), "lon": np.tile(lon, 2), "height": np.r_[np.full(len(lat), np.nan), height]}
