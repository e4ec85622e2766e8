"""For `quasigeoid heights`: what the points and the grid are, by their files and the flags, and that in words."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from quasigeoid.errors import InputError
from quasigeoid.references.conversion import WORTH_A_QUESTION, Advice, Heights
from quasigeoid.references.reference import Fact, Reference
from quasigeoid.references.systems import of_system
from quasigeoid.tides import HeightTides, ellipsoidal_height_shift
from quasigeoid.units import Array

WITH_FLAGS = Advice(
    target="the grid",
    no_frame="state `--grid-frame`",
    no_tie="say `--frame grid` if the two are the same, or name them more closely with `--frame` and `--grid-frame`",
    epoch="give the year of the GNSS heights, as in `--epoch 2024.5`",
    uplift="give the uplift in `--uplift`, and the grid's year in `--grid-epoch` if the file states none",
    other_heights="take the surface that is made for these heights, or correct `--crs` or `--columns`",
)


def of_grid(args: argparse.Namespace, stated: Reference) -> Reference:
    """The flags overrule what the file has `stated`."""
    if args.grid_frame:
        stated = replace(stated, frame=of_system(args.grid_frame, "`--grid-frame`").frame)
    return replace(stated, epoch=Fact(args.grid_epoch, "`--grid-epoch`")) if args.grid_epoch else stated


def of_gnss_heights(args: argparse.Namespace, stated: Reference, grid: Reference) -> Reference:
    """The points' ellipsoidal heights, whether they are given or wanted. `stated` is what the table says of them."""
    frame = stated.frame
    if args.frame:
        frame = None if args.frame == "grid" else of_system(args.frame, "`--frame`").frame
    tides = None
    if args.tide_system and grid.tides:
        tides = Fact(HeightTides(args.tide_system, grid.tides.value.height), "`--tide-system`")
    return Reference(Fact("ellipsoidal", "the command"), frame=frame, epoch=stated.epoch, tides=tides)


def refuse_time_as_epoch(gnss: Reference, grid: Reference, path: Path) -> None:
    """Before the uplift is applied. A receiver's time is the epoch only in a frame that moves, such as ITRF."""
    from quasigeoid.references.frames import is_dynamic

    frame = gnss.frame or grid.frame
    if gnss.epoch and frame and not is_dynamic(frame.value):
        cause = f"heights in {frame.value} may hold for the day of the log, or for the epoch of their base station"
        day = f"`--epoch {np.mean(gnss.epoch.value):.2f}`"
        raise InputError(f"{cause}, and the uplift depends on it: say {day}, or give the station's epoch there", path)


def doubts(args: argparse.Namespace, gnss: Reference, grid: Reference, has_system: bool, lat: Array) -> list[str]:
    """Where the points were taken to be as the grid is, though what is known speaks against it."""
    found = []
    if (has_system or args.frame) and args.frame != "grid" and not gnss.frame and grid.frame and not grid.frame.assumed:
        found.append(
            "the points' system names no GNSS frame, and the points were taken to be in the grid's. Frames differ by "
            "up to 200 cm in height: state `--frame`"
        )
    if args.tide_system and not grid.tides:
        found.append(
            "the grid names no tide system, so `--tide-system` changes nothing. The systems differ by up to 12 cm"
        )
    if grid.tides and not args.tide_system:
        system = grid.tides.value.ellipsoidal_height
        most = np.abs(ellipsoidal_height_shift(lat[np.isfinite(lat)], "tide_free", system)).max(initial=0)
        if most > WORTH_A_QUESTION:
            found.append(
                f"the grid is for ellipsoidal heights in the {system} system, and the points were taken to be so. GNSS "
                f"gives tide-free ones, which differ by up to {100 * most:.1f} cm here: state `--tide-system`"
            )
    return found


def first_point_in_words(given: Heights, in_file: Reference, result: Heights, gnss: Reference, to: str) -> str:
    """So that a wrong hemisphere, unit or kind shows at once. `in_file` is the column as the table holds it."""
    complete = np.isfinite(given.lat + given.lon + given.values)
    if not complete.any():
        return "no point has both a position and a height"
    row = int(complete.argmax())
    lat, lon = given.lat[row], (given.lon[row] + 180) % 360 - 180
    place = f"{abs(lat):.6f}° {'south' if lat < 0 else 'north'}, {abs(lon):.6f}° {'west' if lon < 0 else 'east'}"
    assert in_file.unit and in_file.kind
    unit, kind = in_file.unit.value, in_file.kind.value
    height = f"{kind} height {given.values[row] / unit.metres:.4f} {unit}"
    height += " (no unit is stated)" if in_file.unit.assumed else ""
    becomes = f"{to} height {result.values[row]:.4f} m" if np.isfinite(result.values[row]) else "nothing"
    frame = f"in {gnss.frame.value}" if gnss.frame else "taken to be in the grid's frame"
    if gnss.epoch:
        frame += f", of the epoch {np.broadcast_to(gnss.epoch.value, complete.shape)[row]:.2f}"
    return f"the first point lies at {place}, {frame}; its {height} gives {becomes}"
