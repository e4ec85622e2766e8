"""Geopotential differences of levelled sections, and their errors (Bokun, on computing geopotential numbers)."""

import numpy as np
from numpy.typing import ArrayLike

from quasigeoid.levelling.heights import GAMMA_45
from quasigeoid.units import FREE_AIR_GRADIENT, GPU, ROCK_DENSITY, Array, plate_gradient


def geopotential_difference(dh: ArrayLike, start_gravity: ArrayLike, end_gravity: ArrayLike) -> Array:
    """ΔC = ½ (g₁ + g₂) Δh, in m²/s²."""
    return (np.asarray(start_gravity) + np.asarray(end_gravity)) / 2 * np.asarray(dh)


def section_sigma(dh: ArrayLike, dh_sigma: ArrayLike, start_sigma: ArrayLike, end_sigma: ArrayLike) -> Array:
    """The standard error of ΔC from those of Δh and of gravity at both ends: √(γ² σ_h² + Δh² (σ₁² + σ₂²)/4)."""
    return np.hypot(GAMMA_45 * np.asarray(dh_sigma), np.asarray(dh) * np.hypot(start_sigma, end_sigma) / 2)


def bokun_sigma(dh: ArrayLike, dh_sigma: ArrayLike, gravity_sigma: ArrayLike) -> Array:
    """Bokun's cautious form of `section_sigma`: √((1 kGal σ_h)² + 2 (Δh σ_g)²). A line sums its squares.

    It gives the mean of two gravity values the error √2 σ_g, where independent values give σ_g/√2.
    """
    return np.hypot(GPU * np.asarray(dh_sigma), np.sqrt(2) * np.asarray(dh) * np.asarray(gravity_sigma))


def split_correction(height: ArrayLike, gravity: ArrayLike) -> float:
    """What intermediate points add to a section's ΔC. The arrays run from its start through them to its end.

    For one point it is R = ½ (δg ΔH − Δg δH), with δ from the start to the point and Δ to the end.
    """
    height, gravity = np.asarray(height, dtype=float), np.asarray(gravity, dtype=float)
    return float(np.trapezoid(gravity - (gravity[0] + gravity[-1]) / 2, height))


def split_risk(dh: ArrayLike, dg: ArrayLike, hill: ArrayLike = 0.0, density: float = ROCK_DENSITY) -> Array:
    """How large R may be where no intermediate point is known: ½ |Δg + K Δh| max(|Δh|, hill), in m²/s².

    K is the Bouguer gradient: gravity that follows it is linear in height and leaves no error. The rest of the
    change Δg may all come before the climb or after it, or be spread over a hill of the given height.
    """
    unexplained = np.asarray(dg) + (FREE_AIR_GRADIENT - plate_gradient(density)) * np.asarray(dh)
    return np.abs(unexplained) * np.maximum(np.abs(dh), hill) / 2
