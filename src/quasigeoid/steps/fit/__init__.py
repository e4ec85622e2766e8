"""The fit stage: the gravimetric surface is tied to GNSS/levelling benchmarks."""
