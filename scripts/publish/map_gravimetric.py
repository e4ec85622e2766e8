"""Pack the part of the map that new benchmarks leave alone: the components, the terrain and the stations."""

from typing import Any

from quasigeoid import storage
from quasigeoid.report import map_data
from quasigeoid.report.outlines import Outlines
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.fetch.fetch import file_of
from quasigeoid.steps.publish.map_stations import choose_stations


def main(job: Job) -> None:
    components = storage.read_grids(job.input("components"), "zeta_model", "zeta_terrain", "zeta_residual")
    border, screened = job.optional("border"), job.inputs("reduced")
    anomaly, terrain = storage.read_grid(job.input("anomalies")), storage.read_grid(job.input("heights"))
    data: dict[str, Any] = {
        "layers": map_data.gravimetric_layers(components, anomaly if screened else None, terrain),
        "outlines": map_data.outlines(Outlines.read(job.input("heights"), border and file_of(border)), terrain),
    }
    if screened:
        in_use = storage.read_table(job.input("stations"), "lat", "lon", "source", "row")
        chosen = choose_stations(job.inputs("as_read"), screened, in_use | storage.read_table(job.input("misfits")))
        surveys = [storage.read_record(path)["surveys"] for path in screened]
        data["stations"] = map_data.stations(chosen.stations, job.settings["names"], surveys)
        data["stations"] |= {"used_in_all": chosen.used, "doubtful_left_off": chosen.left_off}
    storage.write_json(job.output("data"), data)


run(main)
