"""Tabulate the realisations of the error budget."""

from quasigeoid import storage
from quasigeoid.config.schema import ErrorBudget
from quasigeoid.runtime.job import Job, run
from quasigeoid.steps.analysis.error_budget import dem_errors, tabulate_changes
from quasigeoid.steps.analysis.profiles import profile_lines
from quasigeoid.steps.analysis.result_tables import write_columns, write_rows
from quasigeoid.steps.fetch.fetch import file_of
from quasigeoid.studies.dem_error import BAND_NAMES


def main(job: Job) -> None:
    budget, folder, file = (
        job.section("analysis.error_budget", ErrorBudget),
        job.folder("folder"),
        job.optional("lines"),
    )
    lines = profile_lines(job.settings["analysis.profiles"], file and file_of(file), job.nodes.bounds)
    maps, rows = tabulate_changes(job.inputs("changes"), lines)
    errors = dem_errors(storage.StoredTable(job.input("stations")), budget)
    storage.write_grids(folder / "error_budget.tif", maps)
    write_rows(folder / "error_budget.csv", rows)
    write_columns(folder / "dem_error.csv", {"band": BAND_NAMES, "error_m": errors})
    storage.write_json(
        job.output("record"), {"realisations": budget.realisations, "dem_error_m": errors, "changes": rows}
    )


run(main)
