"""Snakemake's own command line, with warm starts, and less the time that it spends on garbage and on idle timers.

It loads at once, and then reads the output folder and its arguments from the standard input, as a JSON list.
"""

import gc
import json
import os
import signal
import sys
import threading

from quasigeoid.runtime import interpreter, warm_start


def _interrupt_once(*_: object) -> None:
    """Ctrl-C comes here from the terminal, and again from the command. A second would cut the cancelling short."""
    signal.signal(signal.SIGINT, lambda *_: None)
    raise KeyboardInterrupt


if __name__ == "__main__":
    gc.set_threshold(50_000)
    interpreter.prepare_environment()
    warm = warm_start.begin()
    from snakemake.cli import main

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
