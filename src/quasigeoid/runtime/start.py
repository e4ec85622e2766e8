"""Snakemake's own command line, with warm starts, and less the time that it spends on garbage and on idle timers."""

import gc
import threading

from quasigeoid.runtime import interpreter, warm_start

if __name__ == "__main__":
    gc.set_threshold(50_000)
    interpreter.prepare_environment()
    warm = warm_start.begin()
    from snakemake.cli import main

    if warm:
        warm_start.serve_snakemake()
    try:
        main()
    finally:
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()
        gc.freeze()
