"""Sizes past which a run is refused at once. Each lies well above national use."""

MAX_PRODUCT_NODES = 50_000_000  # the product with its integration margin
MAX_DEM_CELLS = 8_000_000_000  # the mosaic, which stays on disk
MAX_GRID_CELLS = 400_000_000  # any one grid that is held in memory
MAX_DEGREE = 5_540
MAX_UNPACKED_BYTES = 8 * 2**30  # one compressed file
MAX_READ_BYTES = 2 * 2**30  # a table or a text grid, which is held in memory
MAX_ROW_BYTES = 65_536  # one row of a text table
MAX_BENCHMARKS = 50_000  # inside the region
MAX_ASTRO_POINTS = 15_000
MAX_LINE_OFFSETS = 4_000  # their normal equations are dense; shorter lines share the offset of their source
MAX_LATITUDE = 85.0  # the region with its margin; lattices of parallels degenerate at the poles
MAX_HEIGHT_DATUMS = 200
