"""A receiver's log of NMEA 0183 sentences. Each GGA sentence is a row; RMC and ZDA sentences give it a date.

GGA holds an altitude above the receiver's own coarse geoid, and the separation of that geoid from the ellipsoid.
Their sum is the ellipsoidal height, which is what the receiver measured.
"""

import re
from bisect import bisect
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from functools import reduce
from operator import xor
from pathlib import Path

import numpy as np
import pyarrow as pa

from quasigeoid.config.sources import TableSource
from quasigeoid.errors import InputError
from quasigeoid.formats.tables.sheet import Sheet, header_score
from quasigeoid.formats.text import Text

# GGA is matched without its comma too, so that a damaged one is counted and not passed over.
_SENTENCE = re.compile(r"\$([A-Z][A-Z0-9](?:GGA|[A-Z]{3},)[^$*\n]*)(?:\*([0-9A-Fa-f]{0,2}))?")
_GGA_FIELDS = 15  # with the sentence's name
_ALTITUDE = "receiver_alt"  # a header with no role, since this is no levelled height
_HEADER = ("time", "lat", "lon", "ellipsoidal_height", "quality", "satellites", "hdop", _ALTITUDE, "receiver_sep")


@dataclass(frozen=True)
class _Sentence:
    line: int
    fields: list[str]
    is_intact: bool | None
    """By its checksum; None if it has none."""

    @property
    def kind(self) -> str:
        """The name without the talker, such as GGA for `$GNGGA`."""
        return self.fields[0][2:5]


def read_nmea(path: Path, text: Text, options: TableSource) -> Sheet | None:
    """The table, if the text is such a log. A list of `columns` says that it is to be read as plain text."""
    if isinstance(options.columns, list) or not _is_log(text.text[:65_536], options):
        return None
    sentences = _sentences(text.text)
    _check_datum(path, sentences)
    fixes, warnings = _sound_fixes(path, [each for each in sentences if each.kind == "GGA"])
    calendar = _Calendar(sentences)
    rows = [[calendar.time_of(fix), *_cells(path, fix)] for fix in fixes]
    columns = {name: [row[place] for row in rows] for place, name in enumerate(_HEADER)}
    lines = np.array([fix.line for fix in fixes])
    with_altitude = [
        (int(line), altitude, separation)
        for line, altitude, separation in zip(lines, columns[_ALTITUDE], columns["receiver_sep"], strict=True)
        if altitude
    ]
    warnings += _check_separations(path, with_altitude, options)
    if with_altitude and not any(columns["ellipsoidal_height"]):  # the user has said what the altitude is
        del columns["ellipsoidal_height"]
    cells = [pa.array(values, pa.string()) for values in columns.values()]
    return Sheet(path, list(columns), cells, lines, "NMEA GGA", warnings, decimal=".")


def _is_log(head: str, options: TableSource) -> bool:
    """A logger may put its own time before each sentence. A table with a header may quote sentences, and is no log."""
    if not (first := _SENTENCE.search(head)):
        return False
    *above, before = head[: first.start()].split("\n")
    if not before.strip(' \t"'):
        return True
    has_header = any(header_score(re.split(r"[,;|\s]+", row), options) >= 2 for row in above if row[:1] != "#")
    return not has_header and any(found[2] for found in _SENTENCE.finditer(head))


def _sentences(text: str) -> list[_Sentence]:
    """Those that bear on a position. The checksum is the exclusive or of all bytes between `$` and `*`."""
    sentences = []
    for number, line in enumerate(text.split("\n"), 1):
        for found in _SENTENCE.finditer(line):
            body, checksum = found.groups()
            if body[2:5] in ("GGA", "RMC", "ZDA", "DTM"):
                is_intact = None if checksum is None else checksum.upper() == f"{reduce(xor, body.encode()):02X}"
                sentences.append(_Sentence(number, [field.strip() for field in body.split(",")], is_intact))
    return sentences


def _check_datum(path: Path, sentences: list[_Sentence]) -> None:
    """A DTM sentence gives the offsets of the datum in use from WGS84: minutes north, minutes east and metres up."""
    for each in sentences:
        if each.kind == "DTM" and each.is_intact and re.search("[1-9]", "".join(each.fields[3:8])):
            cause = f"the receiver has shifted its positions to a local datum ({each.fields[1]})"
            raise InputError(f"{cause}: log them again in WGS84", path, each.line)


def _sound_fixes(path: Path, fixes: list[_Sentence]) -> tuple[list[_Sentence], list[str]]:
    """The GGA sentences that came whole, and warnings. Among sentences with checksums, one without was cut short."""
    if not fixes:
        raise InputError("this NMEA log has no GGA sentence, which holds the height: have the receiver log GGA", path)
    has_checksums = any(fix.is_intact is not None for fix in fixes)
    sound, damaged = [], []
    for fix in fixes:
        is_whole = (fix.is_intact and len(fix.fields) >= _GGA_FIELDS - 2) or (
            not has_checksums and len(fix.fields) == _GGA_FIELDS
        )  # some receivers leave out the last two fields, on differential corrections
        if is_whole:
            sound.append(fix)
        else:
            damaged.append(fix.line)
    if not sound:
        cause = "every GGA sentence fails its checksum or is cut short, so the log was edited or damaged"
        raise InputError(f"{cause}: take the receiver's own file", path, damaged[0])
    warnings = [] if has_checksums else ["the GGA sentences have no checksums, so damage to them would not show"]
    if damaged:
        count = f"{len(damaged):,} GGA sentences that fail their checksum or are cut short"
        warnings.append(f"{count} were skipped, the first on line {damaged[0]}")
    return sound, warnings


def _cells(path: Path, fix: _Sentence) -> list[str]:
    """A row without its time. With no fix, a receiver may repeat its last position, which is not taken."""
    lat, north_south, lon, east_west, quality, satellites, hdop = fix.fields[2:9]
    if not quality.strip("0") or not (lat or lon):
        return ["", "", "", quality, satellites, hdop, "", ""]
    altitude, separation = _metres(path, fix, 9, "altitude"), _metres(path, fix, 11, "geoid separation")
    height = str(Decimal(altitude) + Decimal(separation)) if altitude and separation else ""
    position = _degrees(path, fix, lat, north_south, "NS"), _degrees(path, fix, lon, east_west, "EW")
    return [*position, height, quality, satellites, hdop, altitude, separation]


def _degrees(path: Path, fix: _Sentence, packed: str, side: str, sides: str) -> str:
    found = re.fullmatch(r"(\d{1,3})([0-5]\d(?:\.\d*)?|60(?:\.0*)?)", packed)
    if not found or side not in tuple(sides):
        cause = f"'{packed},{side}' is not degrees and minutes with {sides[0]} or {sides[1]}, as GGA has them"
        raise InputError(f"{cause}: remove the sentence", path, fix.line)
    size = int(found[1]) + float(found[2]) / 60
    return f"{size if side == sides[0] else -size:.10f}"


def _metres(path: Path, fix: _Sentence, place: int, what: str) -> str:
    value, unit = fix.fields[place : place + 2]
    if value and not (re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)", value) and unit.upper() in ("M", "")):
        cause = f"the {what} is '{value},{unit}', and GGA has a number of metres there"
        raise InputError(f"{cause}: set the receiver to metres, or remove the sentence", path, fix.line)
    return value


def _check_separations(path: Path, rows: list[tuple[int, str, str]], options: TableSource) -> list[str]:
    """Refuse altitudes with no separation, and warn of doubtful ones. A row is a line, an altitude and a separation."""
    given = [separation for _, _, separation in rows if separation]
    if lacking := [line for line, _, separation in rows if not separation]:
        cause = "the geoid separation is empty, so the altitude may be above the ellipsoid or above some geoid"
        if given:
            raise InputError(f"{cause}: remove the sentences that lack it", path, lacking[0])
        if isinstance(options.columns, dict) and _ALTITUDE in options.columns.values():
            return []
        answer = f"`columns: {{ellipsoidal_height: {_ALTITUDE}}}`"
        fix = f"if the receiver's manual says the ellipsoid, say {answer}; else log again with the separation"
        raise InputError(f"{cause}: {fix}", path, lacking[0])
    if given and not any(map(float, given)):
        return ["the geoid separation is 0 throughout, so the altitude was taken as ellipsoidal: check that it is"]
    if all(len(separation.partition(".")[2]) < 2 for separation in given) and any(
        len(altitude.partition(".")[2]) >= 2 for _, altitude, _ in rows
    ):
        return ["the geoid separation is written to 0.1 m or less closely, and its rounding may be in the heights"]
    return []


class _Calendar:
    """Dates for GGA's times of day, from the nearest sentence that has both."""

    def __init__(self, sentences: list[_Sentence]) -> None:
        self.dated = [(each.line, time) for each in sentences if (time := _date_and_time(each))]

    def time_of(self, fix: _Sentence) -> str:
        """ISO text: the date and time in UTC, or the time of day alone if the log has no date."""
        if not (found := re.fullmatch(r"([01]\d|2[0-3])([0-5]\d)(\d\d)(\.\d+)?", fix.fields[1])):
            return ""
        clock = f"{found[1]}:{found[2]}:{found[3]}{found[4] or ''}"
        after = bisect(self.dated, fix.line, key=lambda dated: dated[0])
        candidates = []
        for _, known in self.dated[max(after - 1, 0) : after + 1]:
            same_day = known.replace(hour=int(found[1]), minute=int(found[2]))
            for days in (-1, 0, 1):  # midnight may lie between the two sentences
                time = same_day + timedelta(days=days)
                candidates.append((abs(time - known), time.date()))
        return f"{min(candidates)[1]}T{clock}Z" if candidates else clock


def _date_and_time(sentence: _Sentence) -> datetime | None:
    """To the minute. An RMC sentence counts only with the status A, since before its first fix the date is made up."""
    fields = sentence.fields
    if sentence.is_intact is False:
        return None
    try:
        if sentence.kind == "RMC" and fields[2] == "A":
            day, month, year = int(fields[9][:2]), int(fields[9][2:4]), int(fields[9][4:])
            year += 1900 if year >= 80 else 2000  # GPS began in 1980
        elif sentence.kind == "ZDA":
            day, month, year = map(int, fields[2:5])
        else:
            return None
        return datetime(year, month, day, int(fields[1][:2]), int(fields[1][2:4]))
    except (ValueError, IndexError):
        return None
