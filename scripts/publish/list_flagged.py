"""Write the flagged stations and benchmarks, each with its reason, to a GeoPackage."""

import geopandas
import numpy as np

from quasigeoid import storage
from quasigeoid.formats.vectors import write_layers
from quasigeoid.gravity.flags import REASONS, Flag
from quasigeoid.runtime.job import Job, run
from quasigeoid.units import MGAL


def main(job: Job) -> None:
    stations, benchmarks = storage.read_table(job.input("flagged")), storage.read_table(job.input("benchmarks"))
    stations |= {f"{name}_mgal": stations.pop(name) / MGAL for name in ("free_air", "misfit")}
    superseded = np.isin(stations["reason"], [REASONS[Flag.SUPERSEDED], REASONS[Flag.REPEATED]])
    tables = {
        "stations": storage.select(stations, ~superseded),
        "benchmarks": storage.select(benchmarks, benchmarks["reason"] != ""),
        "superseded": storage.select(stations, superseded),
    }
    layers = {}
    for name, table in tables.items():
        points = geopandas.points_from_xy((table["lon"] + 180) % 360 - 180, table["lat"], crs="EPSG:4326")
        layers[name] = geopandas.GeoDataFrame(table | {"used": table["used"].astype(bool)}, geometry=points)
    write_layers(job.folder("folder") / "screening.gpkg", layers)


run(main)
