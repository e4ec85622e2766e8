"""The imports that most jobs share. `warm_start` loads this once, and forks each job from the result."""

import atexit
import gc
import os
from importlib import import_module

_SHARED = (
    *("snakemake.iocontainers", "snakemake.logging", "quasigeoid.runtime.job", "quasigeoid.config.schema"),
    *("rasterio", "pyarrow.compute", "pyarrow.parquet", "pandas", "pyproj", "boule", "numba", "matplotlib.figure"),
    *("scipy.interpolate", "scipy.ndimage", "scipy.spatial", "scipy.fft", "quasigeoid.downloads.resolve"),
)

gc.disable()
try:
    for _name in _SHARED:
        import_module(_name)
    # numba loads most of itself for its first function, which would cost each job a quarter of a second.
    import_module("numba").njit(lambda: 0)()
finally:
    gc.freeze()  # a job's collections then leave these objects, and the memory that it shares, alone
    gc.enable()


def _end_at_once(server: int) -> None:
    """The command waits for this process, and unloading the libraries would delay it. Forks keep their exit codes."""
    if os.getpid() == server:
        os._exit(0)


atexit.register(_end_at_once, os.getpid())
