"""One realisation of the error budget: compute again from a disturbed DEM and disturbed anomalies."""

from dataclasses import replace

from quasigeoid import storage
from quasigeoid.config.method import Gridding, Terrain
from quasigeoid.config.schema import ErrorBudget
from quasigeoid.grid import Grid
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.analysis.disturb import effects_at, moved_as_triangles, reduced_again, with_noise
from quasigeoid.steps.analysis.error_budget import dem_errors
from quasigeoid.steps.compute.grid_residuals import Gridder
from quasigeoid.steps.compute.integrate import Integration
from quasigeoid.steps.compute.working_heights import working_heights
from quasigeoid.steps.ingest.stored_dem import open_ground
from quasigeoid.steps.ingest.tiles import node_points
from quasigeoid.steps.remove.build_masses import load_masses
from quasigeoid.steps.restore.restore_model_and_terrain import terrain_zeta
from quasigeoid.studies.dem_error import disturbed
from quasigeoid.terrain.dem import Dem


def main(job: Job) -> None:
    budget, terrain = job.section("budget", ErrorBudget), job.section("terrain", Terrain)
    seed = [budget.seed, int(job.wildcards.realisation)]
    stations, components = storage.read_table(job.input("stations")), storage.read_grids(job.input("components"))
    ground = open_ground(job.input("dem"), job.input("cells"), job.inputs("layers"))
    masses, nodes = load_masses(ground, job.input("reference"), terrain), components["zeta"].lattice
    noisy_dem = disturbed(Dem(ground.lattice, ground.read_heights), dem_errors(stations, budget), seed)
    changed_ground = replace(ground, read_heights=noisy_dem.read)
    changed = load_masses(changed_ground, job.input("reference"), terrain)
    effects = effects_at(changed, node_points(nodes), terrain, job.threads)

    integration = Integration.from_settings(job.settings, job.input("field"), job.input("heights"))
    working = integration.heights["height"].lattice
    integration = replace(
        integration, heights=working_heights(changed_ground.surface, storage.read_grid(job.input("reference")), working)
    )
    again = reduced_again(stations, masses, changed, terrain, job.threads)
    gridder = Gridder.from_stations(again, job.section("gridding", Gridding), working)
    plain, triangulated = gridder.grid(integration.heights["height"]), True
    if storage.read_record(job.input("stations"))["gridding"] == "collocation":
        plain, triangulated = moved_as_triangles(storage.read_grids(job.input("anomalies")), gridder, stations), False
    noisy, surface = with_noise(plain, budget, seed), Grid(nodes, effects["dem_height"].reshape(nodes.shape))
    parts = {
        "zeta_terrain": terrain_zeta(effects, terrain.faye_plate).reshape(nodes.shape),
        "zeta_residual": integration.zeta(
            noisy, surface, gridder if triangulated else None, noisy["anomaly"].values - plain["anomaly"].values
        ).values,
    }
    storage.write_grids(
        job.output("change"), {name: Grid(nodes, part - components[name].values) for name, part in parts.items()}
    )


run(main)
