"""The imports that most jobs share. `warm_start` loads this once, and forks each job from the result."""

import gc
from importlib import import_module

gc.disable()
for _name in (
    *("snakemake.iocontainers", "snakemake.logging", "quasigeoid.runtime.job", "quasigeoid.config.schema"),
    *("rasterio", "pyarrow.compute", "pyarrow.parquet", "pandas", "pyproj", "boule", "numba", "matplotlib.figure"),
    *("scipy.interpolate", "scipy.ndimage", "scipy.spatial", "scipy.fft"),
):
    import_module(_name)
gc.freeze()
gc.enable()
