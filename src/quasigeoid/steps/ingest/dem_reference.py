"""Bringing a DEM's values to metres above sea level, by what its coordinate system states."""

import numpy as np

from quasigeoid.config.sources import DemSource
from quasigeoid.errors import InputError, located
from quasigeoid.formats.grids.reader import GridFile
from quasigeoid.formats.tables.roles import unit_factor
from quasigeoid.references.conversion import Advice, Heights, convert
from quasigeoid.references.reference import Fact, Reference, Unit
from quasigeoid.references.systems import horizontal_unit, of_system

_SEA_LEVEL = Reference(kind=Fact("levelled", "`dem`"))
"""A DEM's datum and its kind of levelled height are worth some decimetres, which is far below its own error."""

_ADVICE = Advice(
    other_heights="take a geoid off it, as with `gdalwarp -t_srs EPSG:4326+3855`; or if its heights are above sea "
    "level after all, say so with `crs`, as in `crs: EPSG:4326+3855`"
)


def above_sea_level(file: GridFile, options: DemSource) -> GridFile:
    """Refuses ellipsoidal heights, and a band whose unit contradicts the system's."""
    if unit_factor("length", file.unit or "m") not in (1, None):
        raise InputError(f"heights in {file.unit} are not supported: convert them to metres or feet", file.path)
    stated = of_system(file.crs, "`crs`" if options.crs else "the file's system", lenient=True).only("kind", "unit")
    stated = stated.or_else(of_system(file.own_crs, "the file's system", lenient=True).only("kind", "unit"))
    if stated.unit is None:
        if not file.written_unit and (axes := horizontal_unit(file.crs)) and axes.metres < 1:
            cause = "the DEM states no unit of height, and the system of its coordinates is in feet"
            choices = " or ".join(f"`units: {{value: {choice}}}`" for choice in ("usft", "ft", "m"))
            raise InputError(f"{cause}: say {choices}", file.path)
        return file
    with located(file.path):
        if applied := unit_factor("length", file.written_unit or ""):  # the reader has made metres of it
            sign = float(np.sign(stated.unit.value.metres))
            if not (options.units or stated.is_ellipsoidal):
                of_band = Reference(unit=Fact(Unit(str(file.written_unit), sign * applied), "the band"))
                stated.agreeing_with(of_band, "state the right one, as in `units: {value: ft}`")
            stated = Reference(stated.kind, Fact(Unit("m", sign), stated.unit.source))
        one = np.ones(1)
        metres = float(convert(Heights(one, one, one, stated), _SEA_LEVEL, advice=_ADVICE).values[0])
    return file if metres == 1 else file.changed(lambda values: values * metres)
