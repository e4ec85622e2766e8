"""Map the layers and what each adds, and find the lakes whose depth is not given."""

import numpy as np

from quasigeoid import storage
from quasigeoid.config.method import Terrain
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.ingest.find_sea import not_flown
from quasigeoid.steps.ingest.stored_dem import open_ground
from quasigeoid.steps.ingest.stored_model import degree_in_use
from quasigeoid.steps.restore.describe_layers import describe_layers


def main(job: Job) -> None:
    ground = open_ground(job.input("dem"), job.input("cells"), job.inputs("layers"))
    sources = not_flown(job.inputs("stations"))
    lat, lon = (np.concatenate([[], *(source[name] for source in sources)]) for name in ("lat", "lon"))
    degree = degree_in_use(job.settings["global_model.max_degree"], job.optional("model"))
    grids, record = describe_layers(ground, job.section("terrain", Terrain), degree, (lat, lon), job.working, job.nodes)
    record["warnings"] += [text for path in job.inputs("layers") for text in storage.read_record(path)["warnings"]]
    storage.write_grids(job.output("layers"), grids, record)


run(main)
