"""Taking heights from one reference to another.

    h′ = h + Δ(t) + v (t′ − t) + tides        an ellipsoidal height of the year t, in another frame and for the year t′
    H′ = H + tides                            a levelled height in another tide system
    H  = h′ − s                               through a surface s, with h′ in the surface's own frame and year

Δ is the rise from one frame to the other, and v the land's uplift. What is unknown on either side is taken to be the
same on both, unless the other facts show that this could cost a centimetre: then it is asked about.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from quasigeoid.errors import InputError
from quasigeoid.grid import bounds_around
from quasigeoid.references.reference import METRES, Fact, Reference
from quasigeoid.tides import ellipsoidal_height_shift, levelled_height_shift
from quasigeoid.units import Array

if TYPE_CHECKING:
    from quasigeoid.references.frames import FrameChange

Sampler = Callable[[Array, Array], Array]
"""Values at latitudes and longitudes, with NaN where there are none."""

WORTH_A_QUESTION = 0.01
"""Metres that an unknown may cost before it is asked about."""

GNSS_YEARS = 1990.0, 2040.0
"""Between which an unknown epoch lies."""

_FASTEST_USUAL_UPLIFT = 0.01
"""Metres a year, as in the Gulf of Bothnia and Hudson Bay. It sizes the warning where no grid is given."""


@dataclass(frozen=True, eq=False)
class Heights:
    """`values` at places in degrees, what they are, and what the conversions that made them have to say."""

    lat: Array
    lon: Array
    values: Array
    reference: Reference
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def raised(self, metres: Array) -> "Heights":
        return replace(self, values=self.values + metres)

    def with_note(self, note: str) -> "Heights":
        return replace(self, notes=(*self.notes, note))

    def with_warning(self, warning: str) -> "Heights":
        return replace(self, warnings=(*self.warnings, warning))


@dataclass(frozen=True, eq=False)
class Surface:
    """A geoid or a quasi-geoid: h − H in metres, and what those two heights are."""

    reference: Reference
    sample: Sampler


@dataclass(frozen=True)
class Advice:
    """How the user answers each question. The defaults are those of a config."""

    target: str = "the product"
    no_frame: str = "state `product.crs`"
    no_tie: str = "name the two more closely in `crs` and `product.crs`, or give both the same if they are"
    epoch: str = "give the year of the GNSS heights, as in `epoch: 2024.5` or in a column `epoch`"
    uplift: str = "give `benchmarks.uplift` and `product.epoch`"
    other_heights: str = "correct the one that is wrong, with `crs` or `columns`"


IN_A_CONFIG = Advice()


def convert(
    heights: Heights,
    target: Reference,
    surface: Surface | None = None,
    uplift: Sampler | None = None,
    advice: Advice = IN_A_CONFIG,
) -> Heights:
    """The same heights in metres and in the `target` reference.

    Parameters
    ----------
    heights
        In the unit that their reference states, or else in metres.
    target
        What they are to become. If its kind is unknown, they keep theirs.
    surface
        Needed between an ellipsoidal and a levelled height.
    uplift
        In metres a year. It takes an ellipsoidal height from one epoch to another.
    advice
        For the questions and the warnings.

    Returns
    -------
    Heights
        Their places are in the frame of the surface, or else of the target.

    Raises
    ------
    InputError
        If the two references contradict each other, or an unknown could cost over a centimetre.
    """
    given, target = heights.reference, target.or_else(heights.reference.only("kind"))
    heights = replace(heights, values=heights.values * (given.unit or METRES).value.metres)
    if given.is_ellipsoidal == target.is_ellipsoidal:
        heights = (
            _ellipsoidal(heights, target, uplift, advice)
            if given.is_ellipsoidal
            else _levelled(heights, target, advice)
        )
    elif surface is None:
        given.only("kind").agreeing_with(target.only("kind"), advice.other_heights)
    elif given.is_ellipsoidal:
        heights = _ellipsoidal(heights, surface.reference, uplift, advice)
        above_surface = replace(heights.raised(-surface.sample(heights.lat, heights.lon)), reference=surface.reference)
        heights = _levelled(above_surface, target, advice)
    else:
        # What would be added to the wanted height on its way to the surface is taken off on the way back.
        heights = _levelled(heights, surface.reference, advice)
        wanted = replace(heights, values=np.zeros(len(heights.lat)), reference=target)
        rise = _ellipsoidal(wanted, surface.reference, uplift, advice)
        heights = replace(rise, values=heights.values + surface.sample(rise.lat, rise.lon) - rise.values)
    return replace(heights, reference=replace(target, unit=METRES))


def convert_separations(
    separations: Heights, target: Reference, uplift: Sampler | None = None, advice: Advice = IN_A_CONFIG
) -> Heights:
    """Values of h − H, such as a benchmark's or a surface's, for the two heights of the `target`."""
    of_gnss = Reference(kind=Fact("ellipsoidal", "the surface"))
    above = replace(separations, reference=of_gnss.or_else(separations.reference))
    above = convert(above, of_gnss.or_else(target), uplift=uplift, advice=advice)
    level = Heights(separations.lat, separations.lon, np.zeros(len(separations.lat)), separations.reference)
    return replace(above.raised(-convert(level, target, advice=advice).values), reference=replace(target, unit=METRES))


def _levelled(heights: Heights, target: Reference, advice: Advice) -> Heights:
    given = heights.reference
    given.only("kind", "datum").agreeing_with(target.only("kind", "datum"), advice.other_heights)
    if given.tides and target.tides:
        return heights.raised(levelled_height_shift(heights.lat, given.tides.value.height, target.tides.value.height))
    return heights


def _ellipsoidal(heights: Heights, target: Reference, uplift: Sampler | None, advice: Advice) -> Heights:
    given = heights.reference
    if not np.isfinite(heights.lat + heights.lon).any():
        return heights
    heights, change = _to_frame(heights, target, uplift is not None, advice)
    if not (change and change.follows_the_land):
        heights = _to_epoch(heights, target, uplift, advice)
    if given.tides and target.tides:
        old, new = given.tides.value.ellipsoidal_height, target.tides.value.ellipsoidal_height
        return heights.raised(ellipsoidal_height_shift(heights.lat, old, new))
    return heights


def _to_frame(
    heights: Heights, target: Reference, has_uplift: bool, advice: Advice
) -> tuple[Heights, "FrameChange | None"]:
    old, new = heights.reference.frame, target.frame
    unchanged = "so the heights are used as they are. Frames differ by up to 200 cm in height"
    if old and not new:
        return heights.with_warning(f"{advice.target} names no frame, {unchanged}: {advice.no_frame}"), None
    if not old or not new or old.value.name == new.value.name:
        return heights, None
    from quasigeoid.references.frames import find_change, is_dynamic, lacking_motion_model

    lat, lon, frames = heights.lat, heights.lon, (old.value, new.value)
    area = bounds_around(lat, lon)
    if (change := find_change(*frames, area)) is None:
        cause = f"PROJ has no precise transformation from {old.value} to {new.value}"
        if old.assumed or new.assumed:
            return heights.with_warning(f"{cause}, {unchanged}, and Europe's by a few cm"), None
        raise InputError(f"{cause}: {advice.no_tie}")
    is_stated, knows_motion = not (old.assumed or new.assumed), has_uplift or change.follows_the_land
    if is_stated and not knows_motion and is_dynamic(old.value) != is_dynamic(new.value):
        # The box around all the points may touch a neighbour's model, as Poland's does Denmark's.
        middle = bounds_around(*np.nanmedian([lat, lon], axis=1, keepdims=True))
        for frame in frames:
            if not is_dynamic(frame) and (grid := lacking_motion_model(frame, middle)):
                cause = f"the land has risen since {frame} was fixed, and PROJ lacks its model of that, {grid}"
                raise InputError(f"{cause}: install it with projsync, or {advice.uplift}")
    heights, epoch = _epoch_of_change(heights, target, change, advice)
    lat, lon, rise = change.apply(lat, lon, epoch)
    note = f"transformed from {change}"
    if change.accuracy:  # a tie that defines a frame has no error
        note += f", which PROJ holds good to {100 * change.accuracy:.1f} cm"
    return replace(heights.raised(rise), lat=lat, lon=lon).with_note(note), change


def _epoch_of_change(
    heights: Heights, target: Reference, change: "FrameChange", advice: Advice
) -> tuple[Heights, float | Array]:
    """The year at which to transform. Coordinates that are held still have none of their own, and take the target's."""
    from quasigeoid.references.frames import is_dynamic

    given = heights.reference
    if given.epoch:
        return heights, given.epoch.value
    if target.epoch and not is_dynamic(change.frames[0]):
        return heights, target.epoch.value
    first = np.flatnonzero(np.isfinite(heights.lat + heights.lon))[:1]
    early, late = (change.apply(heights.lat[first], heights.lon[first], year)[2][0] for year in GNSS_YEARS)
    if (drift := abs(late - early)) > WORTH_A_QUESTION:
        cause = f"the transformation from {change} changes with time, by {100 * drift:.0f} cm of height in 50 years"
        if not any(frame and frame.assumed for frame in (given.frame, target.frame)):
            raise InputError(f"{cause}: {advice.epoch}")
        heights = heights.with_warning(f"{cause}, and the epoch is not known")
    return heights, float(np.mean(GNSS_YEARS))


def _to_epoch(heights: Heights, target: Reference, uplift: Sampler | None, advice: Advice) -> Heights:
    old, new = heights.reference.epoch, target.epoch
    if new is None or new.assumed:
        if uplift:
            raise InputError(f"the uplift is given, but not the epoch for which {advice.target} holds: {advice.uplift}")
        return heights
    year = float(np.mean(new.value))
    holds = f"{advice.target} holds for the epoch {year:g}"
    years = np.asarray(year - old.value if old else max(abs(year - other) for other in GNSS_YEARS))
    if uplift is None:
        if (most := np.abs(years).max() * _FASTEST_USUAL_UPLIFT) <= WORTH_A_QUESTION or (old and old.assumed):
            return heights
        theirs = f"the heights are up to {np.abs(years).max():.0f} years from it" if old else "the heights state none"
        cost = f"Where the land rises by 1 cm a year that costs up to {100 * most:.0f} cm"
        return heights.with_warning(f"{holds}, and {theirs}. {cost}: {advice.uplift if old else advice.epoch}")
    rise = uplift(heights.lat, heights.lon) * years
    most = np.abs(rise[np.isfinite(rise)]).max(initial=0)
    if old:
        return heights.raised(rise).with_note(f"brought to the epoch {year:g}, by up to {100 * most:.1f} cm")
    if most > WORTH_A_QUESTION:
        raise InputError(
            f"{holds}, and in another the uplift changes heights by up to {100 * most:.0f} cm: {advice.epoch}"
        )
    return heights
