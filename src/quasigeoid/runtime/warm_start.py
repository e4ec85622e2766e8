"""Starting this machine's jobs as forks of one process that has imported the libraries.

A job is still a process of its own, but it starts in a tenth of a second and not in one or two. Snakemake starts it as
usual on a cluster's nodes, inside a conda environment or a container, off Linux, and with QUASIGEOID_COLD_START set.
"""

import multiprocessing
import os
import runpy
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from multiprocessing import connection, forkserver
from typing import Any

from quasigeoid.runtime.interpreter import ONE_THREAD

_SAMPLE_SECONDS = 2  # between looks at a job's memory. Snakemake's own half second costs 4 % of a run.
_CONTEXT = multiprocessing.get_context("forkserver")
# Starting a process also collects the exit codes of others. Of two threads that read one at once, one would get 255.
_ONE_READER = threading.Lock()


def begin() -> bool:
    """Start the process that imports, which then works beside Snakemake's own start. Returns whether there is one."""
    if sys.platform != "linux" or os.environ.get("QUASIGEOID_COLD_START"):
        return False
    os.environ.update(ONE_THREAD)  # a process with threads must not fork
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
            as_usual(script, fname, edit)
        else:
            run_script(fname, lambda pid: benchmarked(pid, script.bench_record, _SAMPLE_SECONDS))

    PythonScript.execute_script = execute_script


def run_script(path: str, watched: Callable[[Any], AbstractContextManager[Any]]) -> None:
    """Run it to its end inside `watched(process id)`. Several threads may do so at once."""
    signal, go = _CONTEXT.Pipe(duplex=False)
    job = _CONTEXT.Process(target=_in_job, args=(path, signal))
    with signal, go:
        with _ONE_READER:
            job.start()
        with watched(job.pid):
            go.send(None)  # only now, or a short job could be gone before it is watched
            connection.wait([job.sentinel])
    with _ONE_READER:
        job.join()
    if job.exitcode:
        raise subprocess.CalledProcessError(job.exitcode, f"{sys.executable} {path}")


def _in_job(path: str, signal: connection.Connection) -> None:
    signal.recv()
    runpy.run_path(path, run_name="__main__")
