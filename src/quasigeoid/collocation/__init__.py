"""Least-squares collocation with parameters (Moritz 1980b): the one estimator of gravity, the fit and the deflections.

Observations y are a linear function of a few parameters x, plus a random signal s, plus noise n:

    y = A x + s + n,    C = cov(s + n),    x ~ N(0, X)

With c the covariance between the observations and the signal at some site, and a that site's row of the design:

    x̂ = Q Aᵀ C⁻¹ y,    Q = (Aᵀ C⁻¹ A + X⁻¹)⁻¹                        `parameters`
    ŷ = a x̂ + cᵀ C⁻¹ (y − A x̂)                                       `patch`
    var(ŷ − y) = var(s) − cᵀ C⁻¹ c + b Q bᵀ,    b = a − cᵀ C⁻¹ A      `patch`

The variances and lengths in C come from restricted maximum likelihood, in `variances`. What a caller supplies is in
`model`, and `estimator` is the place to start reading.

These formulas cost n³. For many observations, `tiles` and `network` find the few hundred that matter at each place.
Predictions are blended from such patches, and `sequence` splits Aᵀ C⁻¹ A and the likelihood into a sum over them.
"""
