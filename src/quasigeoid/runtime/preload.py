"""The imports that most jobs share. `warm_start` loads this once, and forks each job from the result."""

import gc
from importlib import import_module

_SHARED = (
    *("snakemake.iocontainers", "snakemake.logging", "quasigeoid.runtime.job", "quasigeoid.config.schema"),
    *("rasterio", "pyarrow.compute", "pyarrow.parquet", "pandas", "pyproj", "boule", "numba", "matplotlib.figure"),
    *("scipy.interpolate", "scipy.ndimage", "scipy.spatial", "scipy.fft"),
)

gc.disable()
try:
    for _name in _SHARED:
        import_module(_name)
finally:
    gc.freeze()  # a job's collections then leave these objects, and the memory that it shares, alone
    gc.enable()
