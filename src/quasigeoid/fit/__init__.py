"""Fitting a gravimetric surface to GNSS/levelling benchmarks.

A benchmark's residual, h − H less the gravimetric ζ, is modelled as

    residual = trend + smooth signal + short-range error + noise

The trend is the height datum's offset and tilt (`trend`). The signal holds the errors of the levelling and the long
waves of the gravimetric surface, and its size and range are estimated from the residuals. The short-range error is the
gravimetric surface's own, whose size is known from node to node (`covariance`). `surface` solves this by collocation.

Before that, `places` merges benchmarks that are one mark, and `outliers` finds blunders. `validation` scores the
result.
"""
