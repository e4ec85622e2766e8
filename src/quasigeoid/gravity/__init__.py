"""From gravity at scattered stations to a grid, and the error that it leaves in the surface.

What is left of a station's anomaly, once the global model and the terrain are removed, is modelled as

    residual = harmonic field + level + offset of its source + offset of its line + noise

The level is how far the held sources lie from the global model. The field is random, with a variance in each of nine
bands of wavelength (`bands`), and the noise has variances of its own for each source (`covariance`). The package
`collocation` solves this model; the modules here describe it to that estimator. In the order of their use:

    blunders       stations that disagree with their `neighbours` are set aside
    tracks         a dense log is averaged in pieces
    dem_shift      the stations' heights show whether the DEM is out of register
    dem_bias       a canopy in the DEM, as the stations' heights show it, is taken out of the residuals
    repeats        a station that two sources hold is counted once
    covariance     the variances are estimated from the residuals
    adjustment     the level and the offsets are estimated with them
    gridding       the field is predicted at the nodes of a grid, with its error

`triangulation` is the other way to a grid, which passes through each station. It needs `delaunay`, and `overlap` to let
the better source win. `uncertainty` has the errors that the model does not give, and `flags` the verdicts on stations.
"""
