"""Gravity at scattered stations: screening it, gridding it, and the error that it leaves in the surface."""
