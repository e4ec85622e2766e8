"""The figures of docs/accuracy.md. Lengths are centimetres."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import MIRROR, build, shipped
from benchmarks.terrain import srtm
from benchmarks.uneven import austria, highland, highland_layers
from quasigeoid import storage
from quasigeoid.config.sources import GridSource, ModelSource
from quasigeoid.ellipsoid import geodetic_to_plane, normal_gravity
from quasigeoid.fit.trend import deviation_after
from quasigeoid.formats.gfc import read_model
from quasigeoid.formats.grids.reader import open_grid
from quasigeoid.grid import Grid
from quasigeoid.harmonics.synthesis import ModelField
from quasigeoid.terrain.dem import Dem
from quasigeoid.terrain.masses import Masses
from quasigeoid.units import ARCSEC, MGAL, Array

Figures = dict[str, float]

# South, west, relief in metres, stations and benchmarks of each synthetic country.
COUNTRIES = [
    (50, 16, 1600, 12_000, 40),
    (-34, -70, 3000, 6000, 25),
    (-17.5, 179.2, 1200, 3000, 60),
    (62, -0.7, 800, 2000, 12),
    (-0.5, 36, 2400, 20_000, 100),
    (40, -106, 2000, 1500, 30),
    (45, 8, 3500, 4000, 8),
    (28, 84, 500, 8000, 20),
]


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def xyz(name: str) -> Grid:
    return open_grid(MIRROR / name, GridSource(path=name, columns=["lat", "lon", "value"])).read()


def egm2008(folder: Path) -> Grid:
    """The model alone, at the nodes and heights of a run."""
    height = storage.read_grids(folder / "out/work/stokes/main/components.tif")["height"]
    model = read_model(MIRROR / "models/EGM2008_converted.gfc.gz", ModelSource(path="EGM2008"))
    field = ModelField.synthesise(model, height.lattice.bounds)
    return Grid(height.lattice, field.zeta_and_anomaly(*height.lattice.mesh(), height.values)[0])


def inland_demo(folder: Path) -> Figures:
    """The demo without its sea, its lake and its flight, which only `rtm` can use."""
    config = shipped("config")
    config |= {"synthetic": {"seed": 1}, "gravity": config["gravity"][::2]}
    del config["region"]["margin_deg"], config["lake_depth"]
    variants = {name: {"stokes": {"continuation": name}} for name in ("none", "sea_level")}
    variants |= {"faye": {"method": "faye"}, "faye, H² only": {"method": "faye", "stokes": {"continuation": "none"}}}
    config["analysis"] |= {"compare": variants | {"paper": {"method": "paper"}}}
    build(folder, config)
    truth = storage.read_grids(folder / "out/synthetic/truth.tif")
    surfaces = storage.read_grids(folder / "out/analysis/comparison.tif")
    figures = {f"{name} sd": 100 * np.std(grid.values - truth["zeta"].values) for name, grid in surfaces.items()}
    for name in ("xi", "eta"):
        error = storage.read_grid(folder / f"out/deflections/{name}.tif").values - truth[name].values
        figures[f"{name} RMS, arcsec"] = rms(error) / ARCSEC
    for method in ("rtm", "paper"):
        config |= {"method": method, "analysis": config["analysis"] | {"compare": {}, "compare_integrators": True}}
        for row in build(folder, config)["interpolation"]["profiles"]:
            if row["quantity"].startswith(("polar", "pizzetti")):
                key = f"{method} largest {row['quantity']}"
                figures[key] = max(figures.get(key, 0), row["max_cm"], -row["min_cm"])
    return figures


def calibration(folder: Path) -> Figures:
    figures = {}
    for seed, (south, west, relief, stations, benchmarks) in enumerate(COUNTRIES, 11):
        config = {key: value for key, value in shipped("config").items() if key not in ("deflections", "analysis")}
        config["region"] |= {"south": south, "north": south + 1, "west": west, "east": west + 1.5}
        config["synthetic"] |= {"seed": seed, "relief_m": relief, "stations": stations, "benchmarks": benchmarks}
        build(folder / str(seed), config)
        out = folder / str(seed) / "out"
        product, truth = (
            storage.read_grid(out / name).values for name in ("quasigeoid.tif", "synthetic/truth_fitted.tif")
        )
        sigma = storage.read_grids(out / "work/fit/fit.tif")["sigma"].values  # at the nodes, with no interpolation
        figures[f"country {seed} error RMS"] = 100 * rms(product - truth)
        figures[f"country {seed} error over sigma"] = rms((product - truth) / sigma)
    return figures | {"all, error over sigma": rms([value for key, value in figures.items() if "sigma" in key])}


def auvergne(folder: Path) -> Figures:
    summary = build(
        folder, shipped("auvergne") | {"analysis": {"compare": {name: {"method": name} for name in ("faye", "paper")}}}
    )
    figures = {
        f"{row['variant']} {key}": row[f"{key}_cm"]
        for row in summary["comparison"]["variants"]
        for key in ("sd", "sd_after_four_parameters", "loo_rms")
    }
    lat, lon, zeta = storage.read_table(folder / "out/benchmarks.parquet", "lat", "lon", "zeta").values()
    for name, grid in (("CSHSOFT", xyz("auvergne/model.xyz")), ("EGM2008", egm2008(folder))):
        for trend in ("bias", "four_parameter"):
            residual = zeta - grid.sample(lat, lon)
            figures[f"{name} sd after {trend}"] = 100 * deviation_after(
                geodetic_to_plane(lat, lon, (46, 3)), residual, trend
            )
    theirs = xyz("auvergne/tc.xyz").on(storage.read_grid(folder / "out/quasigeoid.tif").lattice)
    lat, lon = (part.ravel() for part in theirs.lattice.mesh())
    ours = Masses(Dem.from_grid(xyz("auvergne/elevation_wide.xyz"))).around(lat, lon).terrain_correction() / MGAL
    return figures | {
        "benchmarks used": summary["benchmarks"]["used"],
        "nested cross-validation": summary["comparison"]["nested_rms_cm"],
        "leave-one-out over sigma": summary["benchmarks"]["loo_over_sigma_rms"],
        "terrain corrections, mean, mGal": ours.mean(),
        "tc.xyz, mean, mGal": theirs.values.mean(),
        "their difference, RMS, mGal": rms(ours - theirs.values.ravel()),
        "their correlation": np.corrcoef(ours, theirs.values.ravel())[0, 1],
    }


def new_mexico(folder: Path) -> Figures:
    summary = build(folder, shipped("new-mexico"))
    figures = {key: 100 * summary["benchmarks"][key] for key in ("sd_m", "loo_rms_m")}
    lat, lon, _, geoid = np.loadtxt(MIRROR / "new-mexico/nmgpslev.dat")[:, 1:].T
    figures["geoid RMS"] = 100 * rms(storage.read_grid(folder / "out/geoid.tif").sample(lat, lon) - geoid)
    keys = ("mean_arcsec", "sd_arcsec", "loo_rms_arcsec")
    return figures | {f"{name} {key}": summary["deflections"][name][key] for name in ("xi", "eta") for key in keys}


def lower_silesia(folder: Path) -> Figures:
    summary, model = build(folder, shipped("lower-silesia")), egm2008(folder)
    official = open_grid(MIRROR / "poland/pl_gugik_geoid2021-PL-EVRF2007-NH.tif", GridSource(path="official")).read()
    figures = {"sd": 100 * summary["official_model"]["sd_m"], "nodes": summary["official_model"]["nodes"]}
    figures["EGM2008 alone, sd"] = 100 * np.nanstd(model.values - official.sample(*model.lattice.mesh()))
    rows = [row for row in summary["interpolation"]["profiles"] if row["quantity"] in ("sum", "sum_less_official")]
    return figures | {f"{row['profile']} {row['quantity']} sd": row["sd_cm"] for row in rows}


def gravsoft(_: Path) -> Figures:
    """Ours less GRAVSOFT's TC, for all topography of Lower Silesia."""
    lat, lon, height, anomaly, xi, eta, zeta = np.loadtxt(MIRROR / "reference/gravsoft_tc_silesia.txt").T[1:]
    ours = Masses(srtm()).around(lat, lon).effects()
    differences = {
        "anomaly, mGal": ours["terrain_anomaly"] / MGAL - anomaly,
        "xi, arcsec": ours["xi"] / ARCSEC - xi,
        "eta, arcsec": ours["eta"] / ARCSEC - eta,
        "zeta": 100 * (ours["potential"] / normal_gravity(lat, height) - zeta),
    }
    return {f"{name} {kind.__name__}": kind(part) for name, part in differences.items() for kind in (np.mean, np.std)}


def southern_africa_config(degree: int) -> dict[str, Any]:
    data = MIRROR / "southern-africa"
    return {
        "name": "southern-africa",
        "region": {"west": 16, "east": 33, "south": -35, "north": -22, "spacing_arcmin": 2.5},
        "global_model": {"source": "EGM2008", "max_degree": degree},
        "dem": [{"path": str(data / "etopo1-shm-southern-africa-topography.gdf.xz")}],
        "gravity": [{"name": "NCEI", "path": str(data / "southern-africa-gravity.csv.xz")}],
        "official_model": {"source": "sageoid2010"},
    }


def southern_africa(folder: Path) -> Figures:
    """On land, where the stations cover it, and on all land that the official grid has."""
    official, figures = (
        open_grid(MIRROR / "southern-africa/za_cdngi_sageoid2010.tif", GridSource(path="official")).read(),
        {},
    )
    for degree in (2190, 360):
        summary = build(folder, southern_africa_config(degree))
        parts = storage.read_grids(folder / "out/work/stokes/main/components.tif")
        theirs = official.sample(*parts["zeta"].lattice.mesh())
        land = (parts["height"].values > 0) & np.isfinite(theirs)
        zeta = parts["zeta"].values
        surfaces = {
            "quasi-geoid": zeta,
            "geoid": zeta + parts["separation"].values,
            "model alone": parts["zeta_model"].values,
        }
        for where, mask in (("land", land), ("covered land", land & (parts["coverage"].values == 1))):
            figures |= {
                f"{degree}, {where}, {name} sd": 100 * np.std((values - theirs)[mask])
                for name, values in surfaces.items()
            }
        xy = geodetic_to_plane(*parts["zeta"].lattice.mesh(), (-28.5, 24.5))[land]
        figures[f"{degree}, land, sd after a plane"] = 100 * deviation_after(xy, (zeta - theirs)[land], "plane")
        figures[f"{degree}, land, mean"] = 100 * np.mean((zeta - theirs)[land])
        source = summary["gravity"]["sources"][0]
        figures |= {
            f"{degree}, stations used": source["used"],
            f"{degree}, residual sd, mGal": source["after_terrain_mgal"]["sd"],
        }
    return figures


def measure() -> Figures:
    figures: Figures = {}
    with tempfile.TemporaryDirectory() as folder:
        real = (auvergne, new_mexico, austria, lower_silesia, gravsoft, southern_africa)
        for study in (inland_demo, calibration, highland, highland_layers, *real):
            found = study(Path(folder, study.__name__))
            figures |= {f"{study.__name__}: {name}": float(value) for name, value in found.items()}
    return figures
