"""The figures of the surface, its data and its fit."""

from typing import Any

import numpy as np

from quasigeoid.gravity.flags import REASONS, Flag
from quasigeoid.grid import Bounds, Grid
from quasigeoid.report.canvas import Canvas, colouring
from quasigeoid.storage import Columns
from quasigeoid.units import MGAL, WORTH_A_WARNING

_LABEL_BOX = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
_NAMED_SURVEYS = 12  # the tilted ones and the largest values; more labels would hide the map
_MOST_DOTS = 30_000
_LAYERS = {
    "sea": ("Depth of the sea", "m", "the sea"),
    "lake": ("Depth of the lakes", "m", "lake water"),
    "ice": ("Thickness of the ice", "m", "the ice"),
    "rock": ("Density of the rock", "kg/m³", "the rock's density"),
}


def components(canvas: Canvas, parts: dict[str, Grid]) -> None:
    canvas.save("height", canvas.grid(parts["height"], "Terrain at the nodes", "m", colours="cividis"))
    canvas.save("zeta_model", canvas.grid(parts["zeta_model"], "ζ from the global model", "m"))
    canvas.save("zeta_terrain", canvas.grid(parts["zeta_terrain"], "ζ from the terrain", "cm", 100, signed=True))
    canvas.save(
        "zeta_residual", canvas.grid(parts["zeta_residual"], "ζ from the residual anomalies", "cm", 100, signed=True)
    )
    canvas.save("separation", canvas.grid(parts["separation"], "Geoid less quasi-geoid", "cm", 100, signed=True))


def layers(canvas: Canvas, grids: dict[str, Grid]) -> None:
    """Each layer that the region has, and what it adds; and the error from lakes of unknown depth."""
    for name, (title, unit, subject) in _LAYERS.items():
        if name in grids and grids[name].values.any():
            values = grids[name].values
            shown = Grid(grids[name].lattice, np.where(values > 0, values, np.nan))
            canvas.save(
                f"layer_{name}", canvas.grid(shown, title, unit, colours="cividis" if name == "rock" else "YlGnBu")
            )
            adds = canvas.grid(grids[f"zeta_{name}"], f"What {subject} adds to ζ", "cm", 100, signed=True)
            canvas.save(f"zeta_{name}", adds)
    if grids["lake_sigma"].values.max() > WORTH_A_WARNING:
        canvas.save("lake_sigma", canvas.grid(grids["lake_sigma"], "Error from lakes", "cm", 100, colours="magma"))


def gravity(canvas: Canvas, anomaly: Grid, region: Grid, stations: Columns, names: list[str], flagged: Columns) -> None:
    if not len(stations["lat"]):
        return
    box = region.lattice.bounds
    outline = (
        [box.west, box.east, box.east, box.west, box.west],
        [box.south, box.south, box.north, box.north, box.south],
    )
    axes = canvas.grid(anomaly, "Residual anomalies, and the region", "mGal", 1 / MGAL, signed=True)
    axes.plot(*outline, "k", linewidth=0.8)
    canvas.save("anomalies", axes)

    step = -(-len(stations["lat"]) // _MOST_DOTS)
    shown = np.random.default_rng(0).random(len(stations["lat"])) < 1 / step
    axes = canvas.map(anomaly.lattice.bounds, "Stations" + f", one in {step}" * (step > 1))
    for number, name in enumerate(names):
        own = shown & (stations["source"] == number)
        axes.plot(stations["lon"][own], stations["lat"][own], "o", markersize=1.2, markeredgewidth=0, label=f" {name}")
    for reason, mark in ((REASONS[Flag.NEIGHBOURS], "rx"), (REASONS[Flag.DEM], "k+")):
        if (own := flagged["reason"] == reason).any():
            axes.plot(flagged["lon"][own], flagged["lat"][own], mark, markersize=3, markeredgewidth=0.6, label=reason)
    axes.plot(*outline, "k", linewidth=0.8)
    for handle in axes.legend(loc="upper left", fontsize=7).legend_handles:
        handle.set_markersize(5)
    canvas.save("stations", axes)

    misfit = stations["misfit"][shown] / MGAL
    order, axes = np.argsort(np.abs(misfit)), canvas.map(anomaly.lattice.bounds, "What could not be fitted")
    lon, lat = (stations[name][shown][order] for name in ("lon", "lat"))
    canvas.scale(axes, axes.scatter(lon, lat, 3, misfit[order], linewidths=0, **colouring(misfit, True)), "mGal")
    axes.plot(*outline, "k", linewidth=0.8)
    canvas.save("misfits", axes)

    (axes,) = canvas.plot()[1]
    after_model = stations["free_air"] - stations["model_anomaly"]
    stages = {
        "free-air": stations["free_air"],
        "less the model": after_model,
        "less the terrain too": stations["anomaly"],
    }
    low, high = np.percentile(np.concatenate(list(stages.values())) / MGAL, [0.3, 99.7])
    for name, values in stages.items():
        counts, edges = np.histogram(values / MGAL, 100, (low - 1, high + 1))
        axes.stairs(counts, edges, label=f"{name}: sd {np.std(values) / MGAL:.1f} mGal")
    axes.set(xlabel="mGal", ylabel="stations", title=canvas.title("Anomalies after each reduction"))
    axes.legend(fontsize=8)
    canvas.save("reductions", axes)


def surveys(canvas: Canvas, box: Bounds, stations: Columns, rows: list[dict[str, Any]]) -> None:
    """Each survey's stations in the colour of its offset, and of its noise. An arrow points up a tilt."""
    own = np.flatnonzero(stations["survey"] >= 0)
    if not len(own):  # there are no surveys, or other sources have taken the place of all their stations
        return
    in_use = [row for row in rows if row["stations"]]
    own = own[:: -(-len(own) // _MOST_DOTS)]
    maps = {
        "survey_offsets": ("Offsets of the surveys", "offset_mgal"),
        "survey_noise": ("Noise of the surveys", "noise_mgal"),
    }
    for name, (title, key) in maps.items():
        values, axes = np.array([row[key] for row in rows], float)[stations["survey"][own]], canvas.map(box, title)
        colours = colouring(values, signed=key == "offset_mgal")
        axes.set_facecolor("0.8")  # so that an offset near zero, which is white, still shows
        canvas.scale(
            axes, axes.scatter(stations["lon"][own], stations["lat"][own], 3, values, linewidths=0, **colours), "mGal"
        )
        for row in sorted(in_use, key=lambda row: (row["tilted"], abs(row[key])), reverse=True)[:_NAMED_SURVEYS]:
            place, label = (float(box.wrap(row["lon"])), row["lat"]), f"{row['survey']}: {row[key]:.1f}"
            axes.text(*place, label, fontsize=6, ha="center", va="bottom", parse_math=False, bbox=_LABEL_BOX)
            if row["tilted"]:
                tilt = row["tilt_east_mgal_per_km"], row["tilt_north_mgal_per_km"]
                axes.quiver(*place, *np.divide(tilt, np.hypot(*tilt)), scale=15, width=0.004, pivot="tip")
        canvas.save(name, axes)


def product(canvas: Canvas, zeta: Grid, fit: dict[str, Grid], benchmarks: Columns) -> None:
    axes = canvas.grid(zeta, "Quasi-geoid", "m")
    canvas.contour(axes, zeta, 1.0, colour="w")
    canvas.save("quasigeoid", axes)

    used, inside = benchmarks["used"].astype(bool), np.isfinite(benchmarks["residual"])
    lat, lon = benchmarks["lat"], benchmarks["lon"]
    axes = canvas.grid(
        fit["sigma"], "Standard error" + ", and the benchmarks" * bool(used.any()), "cm", 100, colours="magma"
    )
    axes.plot(lon[used], lat[used], "o", markersize=2.5, color="w", markeredgecolor="k", markeredgewidth=0.3)
    canvas.save("uncertainty", axes)
    if not used.any():
        return
    canvas.save("correction", canvas.grid(fit["correction"], "Correction from the benchmarks", "cm", 100))

    axes, values = (
        canvas.map(zeta.lattice.cell_bounds, "Leave-one-out residuals"),
        benchmarks["loo_residual"][used] * 100,
    )
    size = np.clip(4000 / used.sum(), 6, 50)
    edge = 0.3 if used.sum() < 500 else 0  # in a crowd, the edges would hide the colours
    canvas.scale(
        axes,
        axes.scatter(lon[used], lat[used], size, values, edgecolors="k", linewidths=edge, **colouring(values, True)),
        "cm",
    )
    if (left := inside & ~used).any():
        axes.plot(lon[left], lat[left], "kx", markersize=size**0.5, markeredgewidth=size**0.5 / 7, label="left out")
        axes.legend(fontsize=7)
    canvas.save("benchmarks", axes)


def difference(canvas: Canvas, name: str, grid: Grid, mean: float) -> None:
    title = f"Product less {name.replace('_', ' ')}, less the mean of {mean * 100:+.2f} cm"
    canvas.save(name, canvas.grid(Grid(grid.lattice, grid.values - mean), title, "cm", 100, signed=True))
