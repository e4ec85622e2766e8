"""Snakemake's own command line, with warm starts, and less the time that it spends on garbage and on idle timers.

It loads at once, and then reads the output folder and its arguments from the standard input, as a JSON list.
"""

import gc
import json
import os
import signal
import sys
import threading
from importlib import import_module
from types import ModuleType
from typing import Any

from quasigeoid.runtime import interpreter, warm_start


class _Deferred(ModuleType):
    """Stands in for a module until one of its names is used."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), name)


def _load_snakemake() -> Any:
    """Its Slurm plugin imports pandas for one optional report, which is a seventh of a run with nothing to do."""
    stand_in = sys.modules.setdefault("pandas", _Deferred("pandas"))
    from snakemake.cli import main

    if sys.modules["pandas"] is stand_in:
        del sys.modules["pandas"]
    return main


def _interrupt_once(*_: object) -> None:
    """Ctrl-C comes here from the terminal, and again from the command. A second would cut the cancelling short."""
    signal.signal(signal.SIGINT, lambda *_: None)
    raise KeyboardInterrupt


if __name__ == "__main__":
    gc.set_threshold(50_000)
    interpreter.prepare_environment()
    warm = warm_start.begin()
    main = _load_snakemake()
    if warm:
        warm_start.serve_snakemake()
    output, *sys.argv[1:] = json.load(sys.stdin)
    os.chdir(output)
    signal.signal(signal.SIGINT, _interrupt_once)
    try:
        main()
    finally:
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()
        gc.freeze()
