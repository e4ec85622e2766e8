"""Deflections of the vertical. ξ is positive where the zenith leans north, η where it leans east; both in radians."""
