"""Files straight from gravimeters and levels. Their readings need reducing first, so they are refused by name."""

import re
from collections.abc import Iterable
from pathlib import Path

from quasigeoid.config.sources import GravitySource, TableSource
from quasigeoid.errors import InputError
from quasigeoid.formats.tables.roles import ROLES, parse_heading, words
from quasigeoid.formats.tables.sheet import SAMPLE_ROWS, Sheet
from quasigeoid.formats.text import matches

_ADJUST_FIRST = (
    "correct them for tides and drift, adjust them and tie them to absolute gravity first; "
    "then give a table of lat, lon, height and gravity"
)
_SECTIONS_FIRST = (
    "reduce them with the level's software first; then give a table of sections with from, to, dh and length_km"
)
# A GSI word is a two-digit index, four signs of information, a sign, and 8 or 16 of data. A block starts with the
# point's number (11) or a code (41).
_GSI_BLOCK = re.compile(r'(?m)^[ "]*\*?(?:11|41)[\d.]{4}[-+]\S{8}(?:\S{8})?(?:[ \t]+\d\d[\d.]{4}[-+]\S{8,16})+')
_GSI_LEVELLING = re.compile(r"(?m)\s(?:33[0-6]|57[1-4])[\d.]{3}[-+]|^\*?41[\d.]{4}\+0*\?")  # staff, sums, method
_M5_RECORD = re.compile(r'(?m)^[ "]*For[ _](M5|R[45]) ?\|')
_M5_LEVELLING = re.compile(r"\|\s*[RL][bfzrv]?\s+-?\d")  # a reading of the staff
_SCINTREX_BANNER = re.compile(r"(?im)^/\W*(CG-?\d\w?) +(?:survey|calibration|setup parameters|options|software.*)\W*$")
_SCINTREX_HEADINGS = re.compile(r"(?im)^/(?=.*station)(?=.*grav).*(?:tilt|tide)")
# What only an instrument's own record has beside its reading.
_READING = re.compile(r"(corr|raw)?(grav|gravity|g)|\w*(reading|dial|counter)\w*")
_INSTRUMENT_STATE = re.compile(r"tilt|tide|drift|feedback|^rej$|^(meas)?dur$|(sensor|meter)temp")
_ABSOLUTE_MGAL = r"(^|[^\d.,])9[78]\d[ .,]?\d{3}[.,]\d"
_ABSOLUTE_IN_ANY_UNIT = r"^9[.,]?[78][\d .,]{5}"  # 9.8 m/s², 980 Gal, 980,000 mGal and so on
_LARGEST_DATUM_SHIFT = 100  # mGal; Potsdam's is 14. A larger `datum` says that gravity is written less a constant
_ANOMALIES = {name for name, role in ROLES.items() if role.kind == "gravity"} - {"gravity", "terrain_correction"}


def refuse_instrument_text(path: Path, text: str, options: TableSource) -> None:
    """Refuse the formats of Leica, Trimble and Scintrex. A reduced table may keep a gravimeter's banner."""
    head = text[:65_536]

    def refusal(found: re.Match[str], cause: str) -> InputError:
        return InputError(cause, path, head.count("\n", 0, found.start()) + 1)

    for record, levelling, name in (
        (_GSI_BLOCK.search(head), _GSI_LEVELLING, "Leica GSI"),
        (_M5_RECORD.search(head), _M5_LEVELLING, "Trimble DiNi or Zeiss M5"),
    ):
        if record and levelling.search(head):
            raise refusal(record, f"this is a digital level's {name} file of staff readings: {_SECTIONS_FIRST}")
        if record:
            fix = "export its points as CSV, or its levelling as a table of sections with from, to, dh and length_km"
            raise refusal(record, f"this is an instrument's {name} file, which is not read: {fix}")
    banner = _SCINTREX_BANNER.search(head)
    if not (found := banner or _SCINTREX_HEADINGS.search(head)):
        return
    rows = head.split("\n")[:SAMPLE_ROWS]
    has_absolute = any(re.search(_ABSOLUTE_MGAL, row) for row in rows if not row.startswith("/"))
    headers = {word for row in rows for word in re.findall(r"\w{3,}", row)}  # BA or FA may be an operator's initials
    if not has_absolute and not _names_anomaly(headers, options):
        meter = f"Scintrex {banner[1].upper()}" if banner else "Scintrex"
        raise refusal(found, f"these are the relative readings of a {meter} gravimeter: {_ADJUST_FIRST}")


def refuse_relative_readings(sheet: Sheet, options: TableSource) -> None:
    """Refuse, as a source of gravity, any meter's table: readings, two signs of the meter's state, and no result."""
    if not isinstance(options, GravitySource) or not sheet.header:
        return
    if not isinstance(options.datum, str) and options.datum > _LARGEST_DATUM_SHIFT:
        return
    names = [parse_heading(header).name for header in sheet.header]
    states = [place for place, header in enumerate(sheet.header) if _INSTRUMENT_STATE.search("".join(words(header)))]
    readings = [place for place, name in enumerate(names) if _READING.fullmatch(name)]
    if len(states) < 2 or not readings or _names_anomaly(sheet.header, options):
        return
    for place, header in enumerate(sheet.header):
        pattern = _ABSOLUTE_MGAL if parse_heading(header).role in ("lat", "lon") else _ABSOLUTE_IN_ANY_UNIT
        if matches(sheet.text(place)[:SAMPLE_ROWS], pattern).mean() > 0.5:
            return
    shown = f"{sheet.label(readings[0])} beside {sheet.label(states[0])} and {sheet.label(states[1])}"
    cause = f"these are a gravimeter's relative readings ({shown}), and no column holds absolute gravity"
    raise InputError(f"{cause}: {_ADJUST_FIRST}", sheet.path, sheet.header_line)


def _names_anomaly(headers: Iterable[str], options: TableSource) -> bool:
    roles = {parse_heading(header).role for header in headers}
    return bool(_ANOMALIES & {*roles, *(options.columns or ())})
