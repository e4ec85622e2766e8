"""Following Slurm's jobs to their end, with or without an accounting database."""

from typing import Any


class _Queue(dict[str, str]):
    """The states that `squeue` lists. It forgets a job MinJobAge seconds after its end, which may fall between polls.

    Snakemake would wait for such a job for ever. One whose state is UNKNOWN it judges by its outputs, and those exist
    only if the job succeeded.
    """

    def __contains__(self, job: object) -> bool:
        return True

    def __missing__(self, job: str) -> str:
        return "UNKNOWN"


def notice_vanished_jobs() -> None:
    """Have Snakemake's Slurm executor ask `squeue` where `sacct` fails, and take a job that is not listed as ended."""
    import snakemake_executor_plugin_slurm as plugin

    as_usual = plugin.query_job_status

    async def query_job_status(command: str, logger: Any) -> tuple[dict[str, str] | None, float | None]:
        states, seconds = await as_usual(command, logger)
        if command.startswith("sacct"):
            if states is not None:
                return states, seconds
            run_name = command.split()[-1]
            states, seconds = await as_usual(plugin.query_job_status_squeue(run_name), logger)
        return (None if states is None else _Queue(states)), seconds

    plugin.query_job_status = query_job_status
