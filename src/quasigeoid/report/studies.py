"""The figures of the profiles, the error budget, the deflections and the levelling, each from its folder of results."""

import csv
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection

from quasigeoid import storage
from quasigeoid.grid import Bounds
from quasigeoid.report.canvas import Canvas, colouring
from quasigeoid.units import ARCSEC, Array

_COMPONENTS = {"model": "C0", "terrain": "C2", "residual": "C1", "sum": "k", "official": "C3--"}
_INTEGRATORS = {"polar_planar_less_polar": "C0", "pizzetti_less_polar": "C1", "pizzetti_less_planar": "C2"}
_MOST_PANELS = 12


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _numbers(rows: list[dict[str, str]], name: str) -> Array:
    return np.array([float(row[name] or "nan") for row in rows])


def profiles(canvas: Canvas, folder: Path) -> None:
    error, residual = storage.read_grids(folder / "interpolation_error.tif").values()
    if np.nansum(residual.values):
        canvas.save(
            "gravity_need",
            canvas.grid(residual, "The part that only gravity data removes", "cm RMS", 100, colours="magma"),
        )
    axes = canvas.grid(error, "Error of plain interpolation between benchmarks", "cm RMS", 100, colours="magma")
    lines: dict[str, list[dict[str, str]]] = {}
    for row in _rows(folder / "profiles.csv") if (folder / "profiles.csv").exists() else ():
        lines.setdefault(row["profile"], []).append(row)
    for name, rows in lines.items():
        lon, lat = error.lattice.bounds.wrap(_numbers(rows, "lon")), _numbers(rows, "lat")
        axes.plot(lon, lat, "c", linewidth=1.2)
        axes.annotate(name, (lon[-1], lat[-1]), color="c", fontsize=7, xytext=(2, 2), textcoords="offset points")
    canvas.save("interpolation_error", axes)
    _panels(canvas, "profiles", "Influence on interpolation", lines, _COMPONENTS)
    _panels(canvas, "integrators", "Differences between integrators, less the straight line", lines, _INTEGRATORS)


def _panels(
    canvas: Canvas, file: str, title: str, lines: dict[str, list[dict[str, str]]], styles: dict[str, str]
) -> None:
    shown = list(lines.items())[:_MOST_PANELS]
    styles = {key: style for key, style in styles.items() if shown and f"{key}_cm" in shown[0][1][0]}
    if not styles:
        return
    columns = min(len(shown), 3)
    count = -(-len(shown) // columns)
    figure, panels = canvas.plot(count, columns, 0.7 + 2.3 * count, 10)
    for axes, (name, rows) in zip(panels, shown, strict=False):
        for key, style in styles.items():
            axes.plot(
                _numbers(rows, "distance_km"),
                _numbers(rows, f"{key}_cm"),
                style,
                linewidth=1.2,
                label=key.replace("_less_", " − "),
            )
        axes.set(title=name, xlabel="km", ylabel="cm")
    for axes in panels[len(shown) :]:
        axes.set_visible(False)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(styles))
    figure.suptitle(canvas.title(title))
    canvas.save(file, panels[0])


def error_budget(canvas: Canvas, folder: Path) -> None:
    change = storage.read_grids(folder / "error_budget.tif")["zeta"]
    canvas.save(
        "error_budget",
        canvas.grid(change, "Change of ζ with disturbed DEM and anomalies", "mm RMS", 1000, colours="magma"),
    )


def deflections(canvas: Canvas, folder: Path) -> None:
    titles = {"xi": "ξ, northward", "eta": "η, eastward", "laplace": "Laplace correction, −η tan φ"}
    grids = {name: storage.read_grid(folder / f"{name}.tif") for name in titles}
    for name, grid in grids.items():
        axes = canvas.grid(grid, f"{titles[name]}, with isolines at 1″", "arcsec", 1 / ARCSEC, signed=True)
        canvas.contour(axes, grid, 1 / ARCSEC, 1.0)
        canvas.save(name, axes)
    lattice = grids["xi"].lattice
    thin = np.s_[:: -(-lattice.rows // 22), :: -(-lattice.cols // 26)]
    (lat, lon), xi, eta = (
        (part[thin] for part in lattice.mesh()),
        grids["xi"].values[thin] / ARCSEC,
        grids["eta"].values[thin] / ARCSEC,
    )
    axes = canvas.map(lattice.cell_bounds, "Deflection of the zenith")
    canvas.scale(axes, axes.quiver(lon, lat, eta, xi, np.hypot(xi, eta), cmap="viridis", width=0.004), "arcsec")
    canvas.save("deflection_vectors", axes)


def levelling(canvas: Canvas, folder: Path) -> None:
    marks, sections = _rows(folder / "marks.csv"), _rows(folder / "sections.csv")
    lat, lon = _numbers(marks, "lat"), _numbers(marks, "lon")
    lon = Bounds(lon[0], lon[0], 0, 0).wrap(lon)
    box = Bounds(lon.min(), lon.max(), lat.min(), lat.max()).widened(0.04 * max(np.ptp(lat), np.ptp(lon), 0.01))
    place = {mark["id"]: point for mark, point in zip(marks, zip(lon, lat, strict=True), strict=True)}
    axes, sigma = canvas.map(box, "Levelling network: standard error of the heights"), _numbers(marks, "sigma") * 1000
    axes.add_collection(
        LineCollection([(place[row["from"]], place[row["to"]]) for row in sections], colors="0.4", linewidths=0.5)
    )
    canvas.scale(
        axes,
        axes.scatter(
            lon, lat, np.clip(4000 / len(lat), 1, 40), sigma, linewidths=0, zorder=3, **colouring(sigma, False)
        ),
        "mm",
    )
    canvas.save("levelling", axes)
