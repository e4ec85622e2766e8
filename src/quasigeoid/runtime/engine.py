"""Snakemake as a child process, with its long output turned into a line for each job."""

import ctypes
import json
import os
import re
import signal
import subprocess
import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from quasigeoid.progress import duration
from quasigeoid.runtime import lock
from quasigeoid.runtime.forecast import Forecast
from quasigeoid.runtime.job import PROGRESS

_FINISHED = re.compile(r"Finished jobid: \d+ \(Rule: (\w+)\)")
_PLANNED = re.compile(r"(\w+) +(\d+)\n")  # a row of the table of jobs
_STEPS = re.compile(r"(\d+) of (\d+) steps")
_SHOWN = re.compile(r"Nothing to be done|Trying to restart|%\|")  # the last is a download's progress bar
_FAILED = re.compile(r"Error in (?:local)?(?:rule|checkpoint) (\w+)")
_KILLED = re.compile(r"SIGKILL|exit status (?:137|-9)\b|OUT_OF_MEMORY")  # as Python, a shell and Slurm say it
_TELLING_SHARE = 0.1  # before this much is done, the time so far says little of the rest
_PR_SET_PDEATHSIG = 1


@contextmanager
def starting_snakemake(verbose: bool) -> Iterator[subprocess.Popen[str]]:
    """A process that loads Snakemake while the caller checks the inputs, and then waits for `run_snakemake`."""
    environment = os.environ | {lock.HELD: "1", "PYTHONUTF8": "1"}
    # A job starts `python`, which must be this one even if its environment was never activated.
    environment["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)])
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "quasigeoid.runtime.start"],
        env=environment,
        stdin=subprocess.PIPE,
        stdout=None if verbose else subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
        preexec_fn=_die_with_parent,
    ) as child:
        try:
            yield child
        finally:
            child.kill()  # if it was never asked to run


def run_snakemake(
    child: subprocess.Popen[str], output: Path, arguments: list[str], verbose: bool, may_collocate: bool
) -> str | None:
    """Run in the output folder, whose lock the caller holds. Returns what went wrong, or None."""
    assert child.stdin and child.stderr
    log_path = output / "logs" / "snakemake.log"
    log_path.parent.mkdir(exist_ok=True)
    display, tail = _Display(Forecast(_measured_seconds(output), may_collocate)), deque[str](maxlen=12)
    with suppress(BrokenPipeError), child.stdin:  # if it failed to load, its output says why
        child.stdin.write(json.dumps([str(output), *arguments]))
    with log_path.open("w", encoding="utf-8", buffering=1) as log:
        try:
            for line in child.stderr:
                log.write(line)
                tail.append(line)
                if verbose or _SHOWN.search(line):
                    print(line, end="", file=sys.stderr if verbose else sys.stdout)
                else:
                    display.read(line)
        except BaseException:
            child.send_signal(signal.SIGINT)  # Snakemake then cancels its jobs, also on a cluster
            child.stderr.read()
            child.wait()
            raise
    if child.wait() == 0:
        return None
    if advice := _advice_if_killed(log_path.read_text(encoding="utf-8")):
        return f"{advice}. Snakemake's output is in {log_path}"
    return f"Snakemake failed; its output is in {log_path}" + (
        "" if verbose else f", and ends:\n{''.join(tail).rstrip()}"
    )


def _advice_if_killed(log: str) -> str | None:
    """A job that the kernel kills leaves no message of its own."""
    if not (_KILLED.search(log) and (failed := _FAILED.search(log))):
        return None
    return (
        f"step {failed[1]} was killed, most likely for lack of memory. Run fewer jobs at once with `--cores`, or make "
        "them smaller by raising `region.spacing_arcmin` or `terrain.cell_m`. On a cluster, add "
        f"`-- --set-resources {failed[1]}:mem_mb=16000` or more"
    )


class _Display:
    """Prints the time so far, the share of the work done, the time left, and what has just happened."""

    def __init__(self, forecast: Forecast) -> None:
        self._forecast, self._started, self._rule = forecast, time.perf_counter(), ""

    def read(self, line: str) -> None:
        if line.startswith(PROGRESS):
            self._show(f"{'...':>9}  {line.removeprefix(PROGRESS).rstrip()}")
        elif (planned := _PLANNED.fullmatch(line)) and planned[1] != "total":
            self._forecast.plan(planned[1], int(planned[2]))
        elif finished := _FINISHED.search(line):
            self._rule = finished[1]
        elif (steps := _STEPS.match(line)) and self._rule != "all":
            self._forecast.finish(self._rule, int(steps[2]))
            self._show(f"{steps[1]:>3} of {steps[2]}  {self._rule}")

    def _show(self, event: str) -> None:
        seconds, share = time.perf_counter() - self._started, self._forecast.share
        left = f"about {duration(seconds * (1 - share) / share)} left" if _TELLING_SHARE < share < 0.99 else ""
        print(f"{seconds:5.0f} s {100 * share:4.0f} %  {left:>17}  {event}", flush=True)


def _measured_seconds(output: Path) -> dict[str, float]:
    try:
        return {step["step"]: step["seconds"] for step in json.loads((output / "summary.json").read_bytes())["steps"]}
    except (OSError, ValueError, KeyError):
        return {}


def _die_with_parent() -> None:
    """If the command is killed, no Snakemake may go on in a folder that is no longer locked."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
