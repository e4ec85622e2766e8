"""Paths, digests and atomic writes: what every module that touches a file needs."""
