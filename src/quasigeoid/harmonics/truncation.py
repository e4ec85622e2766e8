"""What cutting a spherical harmonic series does on the ellipsoid, which lies inside the series' sphere.

At latitude φ the term of degree n is (a/r)ⁿ ≈ exp(n f sin²φ) times what it is on the sphere: 550 times for degree 2159
at 69°. The field is not that rough there, since neighbouring degrees cancel. A cut at degree N leaves the last ones
without their partners, and so makes stripes of about

    σ_N exp(N f sin²φ)

where σ_N is the RMS height anomaly of that degree on the sphere.

A model that was made in ellipsoidal harmonics to degree M has those partners. The conversion keeps each term's order,
and spreads its degree over some tens on either side. So the spherical series has no order above M, but goes on in a
tail of degrees that dies away. The model is advertised as of degree M, and is right only with its tail.
"""

import math

import numpy as np

from quasigeoid.ellipsoid import E2
from quasigeoid.units import Array

_FLATTENING = 1 - math.sqrt(1 - E2)

_TAIL_FALL = 0.01
"""A tail ends below this share of the size of degree M. EGM2008's ends at 1.5e-6; a file cut short does not fall."""

_GROWTH_OF_NOTE = 10.0
"""With less growth than this, the stripes are smaller than the field that the cut leaves out in any case."""

_STRIPES_OF_NOTE = 0.01
"""Metres, the aim of a national surface."""


def ellipsoidal_degree(n: Array, m: Array, size: Array) -> int | None:
    """The degree M of the ellipsoidal harmonics that a model was converted from, or None if it shows no such tail.

    Parameters
    ----------
    n, m, size
        Each term's degree, its order, and the root of C² + S², fully normalised.
    """
    top_order, top_degree = int(m[size > 0].max(initial=0)), int(n[size > 0].max(initial=0))
    # The tail is 1.4 % of M for EGM2008, and a larger share for a lower M. A series of zonal terms is all tail.
    if not top_order < top_degree < 2 * top_order:
        return None
    at_start, at_end = (np.linalg.norm(size[n == degree]) for degree in (top_order, top_degree))
    return top_order if at_end < _TAIL_FALL * at_start else None


def degree_to_use(asked: int, whole: int, ellipsoidal: int | None) -> int:
    """The whole model where a cut would fall among the degrees over which the last ellipsoidal one is spread.

    Parameters
    ----------
    asked, whole
        The degree that is wanted, and the model's last.
    ellipsoidal
        Its `ellipsoidal_degree`.
    """
    if ellipsoidal is None:
        return asked
    tail = whole - ellipsoidal
    return whole if asked >= ellipsoidal - tail else asked


def describe_cut(degree: int, asked_degree: int | None, cut_size: float, lat: float) -> list[str]:
    """Warnings of a model that was not cut as asked, or whose cut makes stripes.

    Parameters
    ----------
    degree, asked_degree, cut_size
        As a `GlobalModel` has them.
    lat
        The region's latitude furthest from the equator, in degrees.
    """
    if asked_degree and asked_degree < degree:
        return [
            f"the global model is used to degree {degree}, and not to the {asked_degree} of `max_degree`: it was "
            "converted from ellipsoidal harmonics, and its last degrees cancel large terms below them"
        ]
    growth = math.exp(degree * _FLATTENING * math.sin(math.radians(lat)) ** 2)
    if growth < _GROWTH_OF_NOTE or cut_size * growth < _STRIPES_OF_NOTE:
        return []
    return [
        f"`max_degree: {degree}` cuts off terms that cancel those below them on the ellipsoid. At this latitude that "
        f"makes stripes of the order of {100 * cut_size * growth:.0f} cm where gravity is sparse: remove `max_degree`"
    ]
