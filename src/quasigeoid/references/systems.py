"""What a coordinate system states about heights."""

from dataclasses import replace
from functools import cache
from typing import Any

from quasigeoid.errors import InputError
from quasigeoid.references.reference import Fact, GnssFrame, Reference, Unit
from quasigeoid.references.vertical_datums import kind_of_datum

_GNSS_RADIUS = 6_378_137.0
"""Metres. Every frame that GNSS has realised uses an ellipsoid within a metre of it, and no classical datum does."""


@cache
def of_system(definition: str | None, named_by: str, *, lenient: bool = False) -> Reference:
    """The frame of any system; and of a vertical, compound or 3D one also the heights' kind, unit and datum.

    Parameters
    ----------
    definition
        Anything that PROJ reads, such as "EPSG:6525+6360". None states nothing.
    named_by
        Where it stands, in words, such as "`crs`".
    lenient
        Whether a system that PROJ does not know, such as a newer one in a grid's tags, states nothing or is refused.
    """
    if not definition:
        return Reference()
    try:
        crs = _parsed(definition, named_by)
    except InputError:
        if lenient:
            return Reference()
        raise
    source = f"{named_by} ({crs.name})"
    parts = [part.source_crs if part.is_bound else part for part in crs.sub_crs_list or [crs]]
    frame = None if parts[0].is_vertical else _gnss_frame(parts[0])
    reference = Reference(frame=Fact(frame, source) if frame else None)
    axis = crs.axis_info[-1] if crs.axis_info else None
    if axis is None or axis.direction not in ("up", "down"):
        return reference
    unit = Fact(Unit(axis.unit_name, axis.unit_conversion_factor * (1 if axis.direction == "up" else -1)), source)
    if definition.startswith("+"):  # PROJ's `+vunits` says nothing of the kind
        return replace(reference, unit=unit)
    if not parts[-1].is_vertical or "ellipsoid" in parts[-1].name.lower():  # as GDAL writes a 3D system in old WKT
        return replace(reference, kind=Fact("ellipsoidal", source), unit=unit)
    code, name = _datum_of(parts[-1])
    return replace(reference, kind=Fact(kind_of_datum(code), source), unit=unit, datum=Fact(name, source, not code))


def horizontal_unit(definition: str | None) -> Unit | None:
    """That of a projected system's easting and northing."""
    if definition and (crs := _parsed(definition, "`crs`")).is_projected:
        return Unit(crs.axis_info[0].unit_name, crs.axis_info[0].unit_conversion_factor)
    return None


def _parsed(definition: str, named_by: str) -> Any:
    import pyproj

    try:
        return pyproj.CRS.from_user_input(definition)
    except pyproj.exceptions.CRSError:
        cause = f"the coordinate system {definition[:60]!r} is unknown"
        raise InputError(f"{cause}: set {named_by} to a code such as EPSG:2180") from None


def _gnss_frame(crs: Any) -> GnssFrame | None:
    """None for a classical datum, and for "WGS 84", which names no one frame."""
    import pyproj

    own = crs.geodetic_crs
    if own is None or own.ellipsoid is None or abs(own.ellipsoid.semi_major_metre - _GNSS_RADIUS) > 1.5:
        return None
    if own.name == "WGS 84" or own.name.lower().startswith(("unknown", "undefined")):
        return None
    if own.is_geocentric:
        own = pyproj.crs.GeographicCRS(own.name, own.datum)
    own = own.to_3d()
    if code := own.to_authority():  # other software has names of its own
        own = pyproj.CRS.from_authority(*code)
    return None if own.name == "WGS 84" else GnssFrame(own.name, ":".join(code) if code else own.to_wkt())


def _datum_of(vertical: Any) -> tuple[int | None, str]:
    """Its EPSG code and name. A file may hold a system with no codes, so PROJ first looks for it in its database."""
    import pyproj

    if found := vertical.to_authority():
        vertical = pyproj.CRS.from_authority(*found)
    datum = vertical.datum.to_json_dict() if vertical.datum else vertical.to_json_dict()["datum_ensemble"]
    stated = datum.get("id", {})
    return (stated["code"] if stated.get("authority") == "EPSG" else None), datum["name"]
