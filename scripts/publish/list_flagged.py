"""Write the flagged stations and benchmarks, each with its reason, to a GeoPackage; and the table of surveys."""

import geopandas
import numpy as np

from quasigeoid import storage
from quasigeoid.formats.edits import BENCHMARKS
from quasigeoid.formats.tables.csv_writer import write_csv
from quasigeoid.formats.vectors import write_layers
from quasigeoid.gravity.flags import REASONS, Flag
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.edits import described
from quasigeoid.units import MGAL


def main(job: Job) -> None:
    stations, benchmarks = storage.read_table(job.input("flagged")), storage.read_table(job.input("benchmarks"))
    stations |= {f"{name}_mgal": stations.pop(name) / MGAL for name in ("free_air", "misfit")}
    stations |= described(job.settings["edits"], stations["source"], stations.pop("edit"))
    benchmarks |= described(job.settings["edits"], np.full(len(benchmarks["id"]), BENCHMARKS), benchmarks.pop("edit"))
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
    folder = job.folder("folder")
    write_layers(folder / "screening.gpkg", layers)
    if surveys := storage.read_record(job.input("stations"))["surveys"]:
        columns = {name: [row[name] for row in surveys] for name in surveys[0]}
        write_csv(folder / "surveys.csv", columns, dict.fromkeys(columns, 4))


run(main)
