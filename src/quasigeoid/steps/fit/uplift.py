"""Reading a grid of the land's uplift."""

import re
from pathlib import Path

import numpy as np

from quasigeoid.config.sources import GridSource
from quasigeoid.errors import InputError
from quasigeoid.formats.grids.reader import GridFile, open_grid
from quasigeoid.formats.tables.roles import unit_factor
from quasigeoid.grid import Bounds
from quasigeoid.units import Array

_FASTEST = 0.5
"""Metres a year. Mexico City and Jakarta sink more slowly."""

_SLOWEST = 5e-5
"""Metres a year. Nobody makes a grid of less, so such numbers in millimetres are metres."""

_PER_YEAR = re.compile(r"(?i)[\s_.]*(/|per|a\b)[\s_]*(years?|yrs?|y|a|annum)$|[\s_.]+(years?|yrs?|y|a)(\^?-1|⁻¹)?$")


class Uplift:
    """A grid of how fast the land rises. Its unit is that of `units`, or else the file's, or else mm a year."""

    def __init__(self, path: Path, options: GridSource, area: Bounds | None = None) -> None:
        self.file: GridFile = open_grid(path, options, area)
        self._stated = options.units.get("value") or self.file.unit
        if (factor := unit_factor("length", _PER_YEAR.sub("", self._stated or "mm"))) is None:
            cause = f"{self._stated!r} is no unit of uplift"
            raise InputError(f"{cause}: state one, as in `units: {{value: mm/year}}`", path)
        self._factor = factor

    def __call__(self, lat: Array, lon: Array) -> Array:
        """In metres a year; NaN where the grid has no value."""
        rates = self.file.sample(lat, lon) * self._factor
        fastest = np.abs(rates[np.isfinite(rates)]).max(initial=0)
        if fastest > _FASTEST:
            cause = f"an uplift of {1000 * fastest:.6g} mm a year is more than any on Earth"
            raise InputError(
                f"{cause}: check that this is the right file, and its `units` and `nodata`", self.file.path
            )
        if fastest and not self._stated and self._fastest_anywhere(lat, lon) < _SLOWEST:
            cause = f"the uplift is at most {1000 * fastest:.2g} mm a year, so its unit looks like metres"
            raise InputError(f"{cause}: state it, as in `units: {{value: m/year}}`", self.file.path)
        return rates

    def _fastest_anywhere(self, lat: Array, lon: Array) -> float:
        """A point may lie on the line between rising and sinking land."""
        inside = self.file.bounds.contains(lat, lon)
        return float(np.nanmax(np.abs(self.file.own_values(lat[inside], lon[inside], 10**7)))) * self._factor
