"""Quasi-geoids, deflections of the vertical and geopotential numbers.

Nothing is imported here, so that each workflow job loads only what it uses. The public API is in docs/api.md.
"""

__version__ = "0.1.0"
