"""`python -m benchmarks [NAME ...]` prints the figures that docs/performance.md and docs/accuracy.md hold."""

import importlib
import subprocess
import sys

PARTS = ("terrain", "synthesis", "stokes", "levelling", "hand_made", "estimator")
WHOLE_RUNS = ("national", "patchwork", "layers")

names = sys.argv[1:] or [*PARTS, *WHOLE_RUNS]
if len(names) > 1:
    for name in names:  # a process each, so that one's memory is not counted in the next
        subprocess.run([sys.executable, "-m", "benchmarks", name], check=True)
else:
    print(names[0], flush=True)
    for figure, value in importlib.import_module(f"benchmarks.{names[0]}").measure().items():
        print(f"  {figure:58} {value:{',.4g' if abs(value) < 1e4 else ',.0f'}}")
