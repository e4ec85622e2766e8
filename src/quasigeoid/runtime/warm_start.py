"""Starting this machine's jobs as forks of one process that has imported the libraries.

A job is still a process of its own, but it starts in a tenth of a second and not in one or two. Snakemake starts it as
usual on a cluster's nodes, inside a conda environment or a container, off Linux, and with QUASIGEOID_COLD_START set.
"""

import multiprocessing
import os
import runpy
import subprocess
import sys
from contextlib import nullcontext
from multiprocessing import forkserver
from typing import Any

_SAMPLE_SECONDS = 2  # between looks at a job's memory. Snakemake's own half second costs 4 % of a run.
_CONTEXT = multiprocessing.get_context("forkserver")


def begin() -> bool:
    """Start the process that imports, which then works beside Snakemake's own start. Returns whether there is one."""
    if sys.platform != "linux" or os.environ.get("QUASIGEOID_COLD_START"):
        return False
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # a process with threads must not fork
    _CONTEXT.set_forkserver_preload(["quasigeoid.runtime.preload"])
    try:
        forkserver.ensure_running()
    except OSError:  # as where TMPDIR is too long for a socket's name
        return False
    return True


def serve_snakemake() -> None:
    """Have Snakemake run its Python scripts through that process."""
    from snakemake.benchmark import benchmarked
    from snakemake.script import PythonScript

    as_usual = PythonScript.execute_script

    def execute_script(script: Any, fname: str, edit: bool = False) -> None:
        if edit or script.conda_env or script.container_img or script.env_modules or script.shadow_dir:
            return as_usual(script, fname, edit)
        job = _CONTEXT.Process(target=_run_script, args=(fname,), name=script.rulename)
        job.start()
        with benchmarked(job.pid, script.bench_record, _SAMPLE_SECONDS) if script.bench_record else nullcontext():
            job.join()
        if job.exitcode:
            raise subprocess.CalledProcessError(job.exitcode, f"{sys.executable} {fname}")

    PythonScript.execute_script = execute_script


def _run_script(path: str) -> None:
    runpy.run_path(path, run_name="__main__")
