"""Following Slurm's jobs to their end, with or without an accounting database, and cancelling them all on Ctrl-C."""

import subprocess
from contextlib import suppress
from typing import Any

_SCANCEL_SECONDS = 60  # as long as the executor waits for it


class _Queue(dict[str, str]):
    """The states that `squeue` lists. It forgets a job MinJobAge seconds after its end, which may fall between polls.

    Snakemake would wait for such a job for ever. One whose state is UNKNOWN it judges by its outputs, and those exist
    only if the job succeeded.
    """

    def __contains__(self, job: object) -> bool:
        return True

    def __missing__(self, job: str) -> str:
        return "UNKNOWN"


def mend_executor() -> None:
    """Wrap three functions of Snakemake's Slurm executor, each for a fault that the docstring beside it names."""
    import snakemake_executor_plugin_slurm as plugin

    ask, report, cancel = (
        plugin.query_job_status,
        plugin.Executor._report_job_submission_threadsafe,
        plugin.Executor.cancel,
    )
    submitted: list[Any] = []
    other_clusters: set[str] = set()

    def remember(executor: Any, job: Any) -> None:
        """The executor's own list of jobs is empty while it asks for their states."""
        submitted.append(job)
        other_clusters.update(executor._submitted_job_clusters)
        report(executor, job)

    async def query_job_status(command: str, logger: Any) -> tuple[dict[str, str] | None, float | None]:
        """Ask `squeue` where `sacct` fails, and take a job that it does not list as ended.

        `squeue` lists no job of another cluster. Such jobs need the accounting database, so there we wait for that.
        """
        states, seconds = await ask(command, logger)
        if other_clusters or (command.startswith("sacct") and states is not None):
            return states, seconds
        if command.startswith("sacct"):
            run_name = command.split()[-1]
            states, seconds = await ask(plugin.query_job_status_squeue(run_name), logger)
        return (None if states is None else _Queue(states)), seconds

    def cancel_all(executor: Any) -> None:
        """By the run's name too, since Ctrl-C may have ended an `sbatch` after it had queued its job."""
        executor._job_submission_executor.shutdown(wait=True, cancel_futures=True)
        clusters = [f"--clusters={','.join(sorted(other_clusters))}"] if other_clusters else []
        numbers = [job.external_jobid for job in submitted if job.external_jobid]
        for chosen in filter(None, (numbers, [f"--name={executor.run_uuid}"])):
            with suppress(OSError, subprocess.TimeoutExpired):  # in a session of its own, a second Ctrl-C spares it
                command = ["scancel", "--quiet", *clusters, *chosen]
                subprocess.run(command, timeout=_SCANCEL_SECONDS, start_new_session=True, check=False)
        cancel(executor)

    plugin.query_job_status = query_job_status
    plugin.Executor._report_job_submission_threadsafe, plugin.Executor.cancel = remember, cancel_all
