"""The frame in which a rule's script runs: its settings, its log, its errors and its atomic outputs."""

import ctypes
import json
import logging
import os
import resource
import shutil
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from threadpoolctl import threadpool_limits

from quasigeoid import progress
from quasigeoid.errors import InputError
from quasigeoid.files.atomic import replacing
from quasigeoid.grid import Bounds, Lattice
from quasigeoid.runtime.interpreter import ONE_THREAD
from quasigeoid.runtime.lock import current_run

if TYPE_CHECKING:
    from pydantic import BaseModel

Model = TypeVar("Model", bound="BaseModel")
ERRORS = Path("logs/errors")
PROGRESS = "progress of "
_PROGRESS_SECONDS = 5
_TELLING_SHARE = 0.03  # of a task; the time that less has taken says little of the rest
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


class Job:
    """One job of a rule. It sees only the settings that the rule declares, so a change in any of them reruns it."""

    def __init__(self, snakemake: Any, stack: ExitStack) -> None:
        self._snakemake, self._stack = snakemake, stack
        self.settings: dict[str, Any] = json.loads(snakemake.params.get("settings", "{}"))
        self.wildcards, self.threads = snakemake.wildcards, int(snakemake.threads)

    def inputs(self, name: str) -> list[Path]:
        given = self._snakemake.input.get(name) or []
        return [Path(given)] if isinstance(given, str) else [Path(path) for path in given]

    def input(self, name: str) -> Path:
        (path,) = self.inputs(name)
        return path

    def optional(self, name: str) -> Path | None:
        return next(iter(self.inputs(name)), None)

    def output(self, name: str) -> Path:
        """A temporary name, which becomes the output's when the job succeeds."""
        return self._stack.enter_context(replacing(Path(self._snakemake.output[name]), folder=False))

    def folder(self, name: str) -> Path:
        """The same for an output that is a folder."""
        return self._stack.enter_context(replacing(Path(self._snakemake.output[name]), folder=True))

    def section(self, key: str, kind: type[Model]) -> Model:
        return kind.model_validate(self.settings[key])

    @property
    def bounds(self) -> Bounds:
        """The region with its margin."""
        return Bounds(**self.settings["bounds"])

    @property
    def nodes(self) -> Lattice:
        """The product's nodes."""
        return Lattice(**self.settings["nodes"])

    @property
    def working(self) -> Lattice:
        """The nodes of the residual anomalies."""
        return Lattice(**self.settings["working"])


class _Progress(logging.Handler):
    """Passes on how far a long job is with its task, and how long that will yet take, for the command to show."""

    def __init__(self, rule: str) -> None:
        super().__init__()
        self._rule, self._last = rule, time.monotonic()
        self._task, self._since, self._first, self._share = "", 0.0, 0.0, 0.0

    def emit(self, record: Any) -> None:
        now = time.monotonic()
        if record.task != self._task or record.share < self._share:
            self._task, self._since, self._first = record.task, now, record.share
        self._share = record.share
        if now - self._last > _PROGRESS_SECONDS and record.share > self._first + _TELLING_SHARE:
            self._last, left = now, (now - self._since) * (1 - record.share) / (record.share - self._first)
            text = f"{record.getMessage()}, {progress.duration(left)} left"
            print(f"{PROGRESS}{self._rule}: {text}", file=sys.stderr, flush=True)


def run(main: Callable[[Job], None]) -> None:
    """Run a script's `main`. A failure leaves its message in logs/errors and its traceback in the job's log."""
    snakemake = main.__globals__["snakemake"]
    path, mark = Path(snakemake.log[0]), current_run(Path())
    # The last digits from BLAS and pyharm depend on their threads. Jobs use theirs in ways that change no digit.
    if any(os.environ.get(name) != "1" for name in ONE_THREAD):
        os.environ.update(ONE_THREAD)
        threadpool_limits(1)
    _reuse_memory()
    progress.LOGGER.setLevel(logging.INFO)
    progress.LOGGER.addHandler(_Progress(snakemake.rule))
    with path.open("w", encoding="utf-8") as log, redirect_stdout(log):
        try:
            with ExitStack() as stack:
                main(Job(snakemake, stack))
                if current_run(Path()) != mark:
                    sys.exit("this job outlived its run, and another has begun: its outputs are discarded")
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
            print(f"finished, with a peak of {peak:.0f} MB")
        except Exception as error:
            message = _explain(error, snakemake.rule, path)
            print(message, file=sys.stderr)
            ERRORS.mkdir(parents=True, exist_ok=True)
            (ERRORS / "-".join(path.parts[1:])).write_text(message, encoding="utf-8", errors="backslashreplace")
            traceback.print_exc(file=log)
            sys.exit(1)
    sys.stderr.flush()
    os._exit(0)  # all is on disk, and unloading numba or pandas would take a fifth of a small job's time


def _reuse_memory() -> None:
    """Have glibc keep freed blocks of up to 32 MB. Fetching them from the system again took a fifth of a run's time."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
        mallopt(_M_TRIM_THRESHOLD, 256 * 2**20)


def _explain(error: Exception, rule: str, log: Path) -> str:
    if isinstance(error, InputError):
        return str(error)
    cause = f"{type(error).__name__}: {error}"
    if isinstance(error, OSError):
        cause += f" ({shutil.disk_usage(os.curdir).free // 2**20:,} MB are free there)"
    return f"step {rule} failed with {cause}; see {log.absolute()}"
