"""Fitting a gravimetric surface to GNSS/levelling benchmarks."""
