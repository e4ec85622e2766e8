"""Snakemake's own command line, less the second and a half that it spends on collecting garbage and on idle timers."""

import gc
import threading

if __name__ == "__main__":
    gc.set_threshold(50_000)
    from snakemake.cli import main

    try:
        main()
    finally:
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()
        gc.freeze()
