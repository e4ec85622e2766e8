"""Snakemake as a child process, with its long output turned into a line for each job."""

import ctypes
import os
import re
import signal
import subprocess
import sys
import time
from collections import deque
from pathlib import Path

from quasigeoid.runtime import lock
from quasigeoid.runtime.job import PROGRESS

_FINISHED = re.compile(r"Finished jobid: \d+ \(Rule: (\w+)\)")
_PROGRESS = re.compile(r"(\d+) of (\d+) steps")
_SHOWN = re.compile(r"Nothing to be done|Trying to restart|%\|")  # the last is a download's progress bar
_PR_SET_PDEATHSIG = 1


def run_snakemake(output: Path, arguments: list[str], verbose: bool) -> str | None:
    """Run in the output folder, whose lock the caller holds. Returns what went wrong, or None."""
    log_path = output / "logs" / "snakemake.log"
    log_path.parent.mkdir(exist_ok=True)
    environment = os.environ | {lock.HELD: "1", "PYTHONUTF8": "1"}
    # A job starts `python`, which must be this one even if its environment was never activated.
    environment["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)])
    started, rule, tail = time.perf_counter(), "", deque[str](maxlen=12)
    with (
        log_path.open("w", encoding="utf-8", buffering=1) as log,
        subprocess.Popen(
            [sys.executable, "-m", "quasigeoid.runtime.start", *arguments],
            cwd=output,
            env=environment,
            stdout=None if verbose else subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            preexec_fn=_die_with_parent,
        ) as child,
    ):
        assert child.stderr
        try:
            for line in child.stderr:
                log.write(line)
                tail.append(line)
                if verbose or _SHOWN.search(line):
                    print(line, end="", file=sys.stderr if verbose else sys.stdout)
                elif line.startswith(PROGRESS):
                    print(f"{time.perf_counter() - started:5.0f} s  {'...':>9}  {line.removeprefix(PROGRESS)}", end="")
                elif finished := _FINISHED.search(line):
                    rule = finished[1]
                elif (progress := _PROGRESS.match(line)) and rule != "all":
                    print(f"{time.perf_counter() - started:5.0f} s  {progress[1]:>3} of {progress[2]}  {rule}")
        except BaseException:
            child.send_signal(signal.SIGINT)  # Snakemake then cancels its jobs, also on a cluster
            child.communicate()
            raise
    if child.returncode == 0:
        return None
    return f"Snakemake failed; its output is in {log_path}" + (
        "" if verbose else f", and ends:\n{''.join(tail).rstrip()}"
    )


def _die_with_parent() -> None:
    """If the command is killed, no Snakemake may go on in a folder that is no longer locked."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
