"""What happens once Snakemake turns from reading the workflow to executing it. Reading alone changes nothing."""

import sys
from pathlib import Path
from typing import Any

from quasigeoid.runtime import folder, slurm


def prepare_before(workflow: Any, output: Path) -> None:
    """Have the folder made ready before the jobs are planned. Snakemake's `onstart` comes only after that."""
    execute = workflow.execute
    if not workflow.is_main_process or execute.__name__ == "prepare_and_execute":  # a module may be read twice
        return

    def prepare_and_execute(executor_plugin: Any, *arguments: Any, **options: Any) -> Any:
        executor = executor_plugin.common_settings
        # Snakemake drops a waiting checkpoint whose small inputs were rewritten unchanged, and then starts the jobs
        # that wait for it with no answer. Without checksums, a planned job always runs.
        workflow.dag_settings.max_checksum_file_size = 0
        if executor.dryrun_exec:
            for reason in folder.gaps(output):
                print(f"note: {reason}", file=sys.stderr)
        else:
            folder.begin(output, on_cluster=executor.non_local_exec)
        if executor_plugin.name == "slurm":
            slurm.mend_executor()
        return execute(executor_plugin, *arguments, **options)

    workflow.execute = prepare_and_execute
