"""The sizes that decide how long the estimator takes. How near it comes to the exact solution is set by a tolerance."""

EXACT_UP_TO = 3000
"""Observations that are solved as one matrix, which takes 72 MB and half a second. Twice as many take eight times as
long."""

LARGEST_PATCH = 3000
"""Near observations at which a patch stops growing, for the same reason."""

TILE_CAPACITY = 800
"""Observations in a tile and its surrounds."""

SMALLEST_PATCH = 250
"""Near observations with which a tile's patch starts, however few lie in its surrounds."""

STEP = 300
"""Near observations that a step of the sequence looks at, for the parameters. On Colombia's benchmarks the trend is
then 0.05 mm RMS from the exact one; with half as many 0.2 mm, and with 500 it is 0.02 mm."""
