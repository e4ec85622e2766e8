"""Grids and points as the map's script takes them: compressed, in the field's units, and as plain JSON."""

import base64
import json
import zlib
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from numpy.typing import NDArray

from quasigeoid.gravity.flags import REASONS, Flag
from quasigeoid.grid import Grid
from quasigeoid.report.outlines import Outlines
from quasigeoid.storage import Columns
from quasigeoid.units import MGAL

_VOID = -(2**30)  # resources/map.js has it too
_MOST_NODES = 700_000  # of one layer, which then takes about 1 MB
_MOST_SORTED = 100_000  # nodes; the colours of a larger layer are scaled to a sample of it, which is faster
_MOST_OUTLINE = 60_000  # vertices


def packed(values: NDArray[Any], decimals: int = 0) -> dict[str, Any]:
    """Rounded numbers as the differences between neighbours, which are small and so compress well."""
    scaled = np.ravel(values) * 10.0**decimals
    whole = np.where(np.abs(scaled) < -_VOID, np.rint(scaled), _VOID).astype(np.int64)
    return {"numbers": _deflated(np.diff(whole, prepend=0).astype("<i4").tobytes()), "decimals": decimals}


def packed_texts(texts: Sequence[str]) -> dict[str, Any]:
    return {"texts": _deflated(json.dumps(list(texts)).encode())}


def _deflated(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, 1)).decode()


def scale(values: NDArray[Any], unit: str, colours: str | None = None, share: float = 99.8) -> dict[str, Any]:
    """Colours for all but the extremes of some values. With no name of `colours` they are signed, and white at 0."""
    finite = values[np.isfinite(values)]
    low, high = np.percentile(finite, [100 - share, share]) if len(finite) else (0.0, 0.0)
    if colours is None:
        high = max(-low, high)
        low = -high
    palette = [mpl.colors.to_hex(colour) for colour in mpl.colormaps[colours or "RdBu_r"](np.linspace(0, 1, 256))]
    spread = 0.0 if high > low else 1.0
    return {"low": float(low - spread), "high": float(high + spread), "unit": unit, "palette": palette}


def layer(
    title: str, grid: Grid, unit: str, decimals: int, colours: str | None = None, factor: float = 1
) -> dict[str, Any]:
    """One grid's values times a `factor`. A large one keeps every so many of its nodes, which is its `stride`."""
    nodes = grid.lattice
    stride = int(np.ceil(np.sqrt(nodes.size / _MOST_NODES)))
    values = grid.values[::stride, ::stride] * factor
    place = {"south": nodes.south, "west": nodes.west, "dlat": stride * nodes.dlat, "dlon": stride * nodes.dlon}
    described = {"title": title, "stride": stride, "rows": values.shape[0], "cols": values.shape[1]}
    sample = values[::3, ::3] if values.size > _MOST_SORTED else values
    return described | place | {"values": packed(values, decimals), "scale": scale(sample, unit, colours)}


def gravimetric_layers(components: dict[str, Grid], anomaly: Grid | None, terrain: Grid) -> list[dict[str, Any]]:
    layers = [
        layer("ζ from the global model", components["zeta_model"], "m", 3, "viridis"),
        layer("ζ from the terrain", components["zeta_terrain"], "cm", 1, factor=100),
        layer("ζ from the residual anomalies", components["zeta_residual"], "cm", 1, factor=100),
    ]
    if anomaly:
        layers.append(layer("Residual anomalies", anomaly, "mGal", 1, factor=1 / MGAL))
    return [*layers, layer("Terrain", terrain, "m", 0, "Greys")]


def product_layers(zeta: Grid, sigma: Grid, correction: Grid | None) -> list[dict[str, Any]]:
    """A click reads the first two."""
    layers = [layer("Quasi-geoid", zeta, "m", 4, "viridis"), layer("Standard error", sigma, "cm", 2, "magma", 100)]
    if correction:
        layers.append(layer("Correction from the benchmarks", correction, "cm", 1, "viridis", 100))
    return layers


def outlines(lines: Outlines, around: Grid) -> dict[str, list[list[list[float]]]]:
    """Each line as its longitudes and its latitudes."""
    stride, box = sum(map(len, [*lines.coast, *lines.border])) // _MOST_OUTLINE + 1, around.lattice.bounds

    def thinned(line: NDArray[Any]) -> list[list[float]]:
        lon, lat = np.vstack([line[:-1:stride], line[-1:]]).T
        return [box.wrap(lon).round(4).tolist(), lat.round(4).tolist()]

    return {"coast": [thinned(line) for line in lines.coast], "border": [thinned(line) for line in lines.border]}


def _points(rows: Columns, verdicts: Sequence[str], misfit: NDArray[Any], unit: str) -> dict[str, Any]:
    """What stations and benchmarks share."""
    names, verdict = np.unique(np.array(verdicts, object), return_inverse=True)
    whole = {name: packed(rows[name]) for name in ("file_line", "used", "shares_place", "edit")}
    return whole | {
        "id": packed_texts(rows["id"].tolist()),
        "lat": packed(rows["lat"], 6),
        "lon": packed(rows["lon"], 6),
        "verdict": packed(verdict),
        "verdicts": names.tolist(),
        "misfit": packed(misfit, 2),
        "scale": scale(misfit[rows["used"].astype(bool)], unit, share=99),
    }


def _values(*columns: tuple[str, NDArray[Any], str, int]) -> list[dict[str, Any]]:
    return [{"label": label, "values": packed(values, places), "unit": unit} for label, values, unit, places in columns]


def stations(rows: Columns, sources: list[str], surveys: list[list[str]]) -> dict[str, Any]:
    """`surveys` holds the names of each source's."""
    verdicts = [REASONS.get(flag, "") for flag in Flag]
    return _points(rows, [verdicts[flag] for flag in rows["flag"]], rows["misfit"] / MGAL, "mGal") | {
        "sources": sources,
        "surveys": surveys,
        "source": packed(rows["source"]),
        "survey": packed(rows["survey"]),
        "misfit_label": "misfit",
        "values": _values(
            ("height", rows["height"], "m", 1),
            ("the DEM's height", rows["dem_height"], "m", 0),
            ("free-air anomaly", rows["free_air"] / MGAL, "mGal", 2),
            ("residual anomaly", rows["anomaly"] / MGAL, "mGal", 1),
        ),
    }


def benchmarks(rows: Columns) -> dict[str, Any]:
    return _points(rows, rows["reason"].tolist(), 100 * rows["loo_residual"], "cm") | {
        "sources": ["benchmarks"],
        "surveys": [[]],
        "source": packed(np.zeros(len(rows["lat"]))),
        "survey": packed(np.full(len(rows["lat"]), -1)),
        "misfit_label": "leave-one-out residual",
        "values": _values(
            ("its standard error", 100 * rows["loo_sigma"], "cm", 1),
            ("h − H", rows["zeta"], "m", 3),
            ("less the gravimetric ζ", 100 * rows["residual"], "cm", 1),
        ),
    }
