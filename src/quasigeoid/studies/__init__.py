"""The numerics of the studies beside the product: interpolation error and DEM error."""
