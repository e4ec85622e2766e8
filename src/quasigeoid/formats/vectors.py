"""Profile lines, polygons such as borders, and layers of flagged points."""

import shutil
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from quasigeoid.errors import InputError
from quasigeoid.formats.grids.resampling import turns
from quasigeoid.formats.packed import unpack
from quasigeoid.formats.positions import Frame
from quasigeoid.formats.tables.containers import read_features
from quasigeoid.formats.tables.roles import parse_heading
from quasigeoid.grid import Grid, Lattice
from quasigeoid.units import Array, Mask

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def read_lines(path: Path) -> list[tuple[str, Array]]:
    """Each line's name, and its vertices as rows of latitude and longitude. Separate parts are numbered."""
    import shapely

    features, shapes = _shapes(path, "lines", 1)
    columns = [column for column in features.columns if parse_heading(column).role in ("id", "line")]
    columns.sort(key=lambda column: column.lower() not in ("name", "nazwa"))
    labels = features[columns[0]].astype("string").fillna("") if columns else [""] * len(shapes)
    lines: dict[str, Array] = {}
    for number, (label, shape) in enumerate(zip(labels, shapes, strict=True), 1):
        for part in shapely.get_parts(shapely.line_merge(shape, directed=True)):
            name = first = label.strip() or f"line {number}"
            count = 1
            while name in lines:
                count += 1
                name = f"{first} ({count})"
            lon, lat = shapely.get_coordinates(part).T
            lines[name] = np.column_stack([lat, np.unwrap(lon, period=360)])
    return list(lines.items())


def read_polygons(path: Path) -> list[Any]:
    """The file's polygons in longitude and latitude. One that crosses the 180th meridian goes on past it."""
    import shapely

    def unbroken(polygon: Any) -> Any:
        jumps = max(np.abs(np.diff(shapely.get_coordinates(polygon.exterior)[:, 0]))) > 180
        whole_globe = polygon.bounds[2] - polygon.bounds[0] >= 360
        if jumps and not whole_globe:
            return shapely.transform(polygon, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
        return polygon

    return [unbroken(polygon) for polygon in shapely.get_parts(_shapes(path, "polygons", 2)[1])]


def _placed(polygons: list[Any], nodes: Lattice) -> list[Any]:
    """Polygons in the columns and rows of a lattice, without those that lie east or west of it."""
    import shapely

    return [
        shapely.transform(polygon, lambda xy, turn=turn: _in_cells(nodes, xy[:, 1], xy[:, 0] - turn))
        for polygon in polygons
        for turn in turns(nodes, polygon.bounds[0], polygon.bounds[2])
    ]


def nodes_inside(polygons: list[Any], nodes: Lattice) -> Mask:
    """Which nodes lie inside any of the polygons."""
    from rasterio import Affine
    from rasterio.features import rasterize

    inside = np.zeros(nodes.shape, np.uint8)
    if placed := _placed(polygons, nodes):
        rasterize(placed, out=inside, transform=Affine.translation(-0.5, -0.5))
    return inside.astype(bool)


def mask_to_border(grid: Grid, path: Path) -> Grid:
    """Empty the nodes that bilinear interpolation needs nowhere inside the file's polygons."""
    import shapely
    from rasterio import Affine
    from rasterio.features import rasterize

    nodes = grid.lattice
    placed = _placed(read_polygons(path), nodes)
    # Here a pixel is the square between four nodes. The margin holds points that lie on the border itself.
    squares = np.zeros((nodes.rows + 1, nodes.cols + 1), np.uint8)
    if placed:
        widened = shapely.buffer(shapely.make_valid(placed), 0.01, quad_segs=2)
        rasterize(list(widened), out=squares, transform=Affine.translation(-1, -1), all_touched=True)
    needed = (squares[1:, 1:] | squares[1:, :-1] | squares[:-1, 1:] | squares[:-1, :-1]).astype(bool)
    if not needed.any():
        raise InputError(f"the border lies wholly outside the grid ({nodes.bounds}): check its coordinate system", path)
    return Grid(nodes, np.where(needed, grid.values, np.nan))


def write_layers(path: Path, layers: Mapping[str, "GeoDataFrame"]) -> None:
    """A new GeoPackage with these layers: at least one, though each may be empty."""
    import pyogrio

    setting = "OGR_CURRENT_DATE"  # fixed, so that the same layers give the same bytes
    before = pyogrio.get_gdal_config_option(setting)
    pyogrio.set_gdal_config_options({setting: "2000-01-01T00:00:00.000Z"})
    try:
        # Built apart, as pyogrio misreads some paths and SQLite cannot lock on some shared disks.
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            for name, frame in layers.items():
                pyogrio.write_dataframe(frame, Path(folder, "layers.gpkg"), layer=name, use_arrow=len(frame) > 1000)
            shutil.copyfile(Path(folder, "layers.gpkg"), path)
    finally:
        pyogrio.set_gdal_config_options({setting: before})


def _in_cells(nodes: Lattice, lat: Array, lon: Array) -> Array:
    return np.column_stack([(lon - nodes.west) / nodes.dlon, (lat - nodes.south) / nodes.dlat])


def _shapes(path: Path, kind: str, dimensions: int) -> tuple[Any, Any]:
    """The features, and their shapes in longitude and latitude."""
    import shapely

    features = read_features(unpack(path), None)
    if "geometry" not in features or not len(features):
        raise InputError(f"the file holds no shapes: give one of {kind}", path)
    shapes = features.geometry.to_numpy()
    if (wrong := (shapely.get_dimensions(shapes) != dimensions) | shapely.is_empty(shapes)).any():
        raise InputError(f"feature {wrong.argmax() + 1} is not one of the {kind} expected: remove it", path)
    if features.crs is None:
        raise InputError("the file states no coordinate system: give it one, such as a .prj beside a shapefile", path)
    frame = Frame(features.crs, path)
    if frame.crs.is_projected:  # a straight edge on the map is a curve in degrees
        shapes = shapely.segmentize(shapes, 2000 / frame.crs.axis_info[0].unit_conversion_factor)
    shapes = shapely.transform(shapes, lambda xy: np.column_stack(frame.to_lat_lon(*xy.T)[::-1]))
    if not (np.abs(shapely.get_coordinates(shapes)) <= (360, 90)).all():
        raise InputError(f"the coordinates are not those of {frame}: correct the file's coordinate system", path)
    return features, shapes
