"""A column of angles with all that belongs to it: minutes and seconds, hemispheres, packing and its unit.

Whatever could change an angle is either understood or asked about. A unit in `units` is the user's answer.
"""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quasigeoid.config.sources import TableSource
from quasigeoid.errors import InputError, listed
from quasigeoid.formats.numbers import Notation, is_text, parse_numbers
from quasigeoid.formats.tables.assignment import Assignment, headings
from quasigeoid.formats.tables.header_words import SIDE_OF, old_datum, says_packed, side_said, without_decimals
from quasigeoid.formats.tables.roles import ROLES, is_unit, unit_factor, words
from quasigeoid.formats.tables.sheet import Sheet
from quasigeoid.formats.tables.side_letters import Coordinate, Letters, letters_in, unknown_neighbour, unknown_pair
from quasigeoid.formats.text import matches
from quasigeoid.units import Array

_NAMES = {"N": "north", "S": "south", "E": "east", "W": "west"}
_OTHER = {"lat": "lon", "lon": "lat", "astro_lat": "astro_lon", "astro_lon": "astro_lat"}
_WHOLE, _PLAIN = r"^([-+−]?\d+([.,]0*)?\s*[°º']?)?$", r"^[-+−]?\d+([.,]\d+)?$"
_UNDER_SIXTY = r"^(([0-5]?\d([.,]\d*)?|60([.,]0*)?)\s*('|''|\"|′|″)?)?$"
_PART_HEADERS = (r"(min|minutes?|minuten|minutos|minuty|mm?)\d?$", r"(sec|seconds?|sek\w*|seg\w*|ss?)\d?$")
_UNLIKE_CHANCE = 20  # distinct values whose digits all fit minutes and seconds; 0.6 to this power is 0.00004


class Angles:
    """Reads the angles of one sheet. The columns that it takes in are added to `found`."""

    def __init__(self, sheet: Sheet, options: TableSource, found: Assignment, notation: Notation) -> None:
        self.sheet, self.options, self.found, self.notation = sheet, options, found, notation
        self.headings, self.used = headings(sheet), {place for places in found.values() for place in places}

    def degrees(self, name: str) -> tuple[Array, str]:
        """Signed degrees, and the unit that they were read in."""
        sheet, places, hemispheres = self.sheet, self.found[name], ROLES[name].hemispheres or ""
        self._take_parts(name)
        cells = sheet.columns[places[0]]
        if len(places) > 1:
            parts = [sheet.text(place).cast(pa.string()) for place in places]
            cells = pc.utf8_trim_whitespace(pc.binary_join_element_wise(*parts, " "))
        label = sheet.label(places[0])
        what = name if label == repr(name) else f"{name} ({label})"
        values = parse_numbers(cells, sheet.lines, sheet.path, what, self.notation, hemispheres)
        if name in ("lat", "lon") and (datum := old_datum(self._words(places[0]))) and not self.options.crs:
            raise self._question(f"{label} names {datum.upper()}, which lies off WGS84: state the system with `crs`")
        unit = "deg"
        if len(places) == 1:
            values, unit = self._in_degrees(name, values)
        return (self._signed(name, values, hemispheres) if hemispheres else values), unit

    def _words(self, place: int) -> list[str]:
        return words(without_decimals(self.sheet.header[place])) if self.sheet.header else []

    def _question(self, cause: str, row: int | np.integer | None = None) -> InputError:
        return InputError(cause, self.sheet.path, self.sheet.header_line if row is None else int(self.sheet.lines[row]))

    def _holds(self, place: int, pattern: str) -> bool:
        cells = self.sheet.text(place)
        return bool(matches(cells[:50], pattern).all() and matches(cells, pattern).all() and matches(cells, ".").any())

    def _could_be_a_part(self, place: int) -> bool:
        spare = place < len(self.headings) and place not in self.used and not self.headings[place].role
        return spare and self._holds(place, _UNDER_SIXTY)

    def _take_parts(self, name: str) -> None:
        """Join the minutes and seconds that follow whole degrees, or ask about columns that may be such."""
        places = self.found[name]
        if isinstance(self.options.columns, list) and len(self.options.columns) > places[-1] + 1:
            return  # the user has said what the next column is
        while len(places) < 3 and self._could_be_a_part(after := places[-1] + 1) and self._holds(places[-1], _WHOLE):
            header = "".join(self._words(after))
            blank = self.sheet.header and re.fullmatch(r"(unnamed\d*|column\d+)?", header)
            if not (blank or re.search(_PART_HEADERS[len(places) - 1], header)):
                break
            places.append(after)
            self.used.add(after)
        if name not in ("lat", "lon") or len(places) == 3 or name in self.options.units:
            return
        named = [
            place
            for place in range(len(self.headings))
            if place not in self.used
            and re.match(r"(lat|lon|[bl]_?)?\w{0,6}(min|minutes?)$", "".join(self._words(place)))
        ]
        other = self.found.get("lon" if name == "lat" else "lat", places)
        alike = len(other) == len(places) == 1 and other[0] == places[0] - 1 and self._holds(other[0], _WHOLE)
        # After two whole coordinates side by side, one small number is an ordinary column.
        beside = self._could_be_a_part(places[-1] + 1) and (not alike or self._could_be_a_part(places[-1] + 2))
        doubtful = [places[-1] + 1] if beside else list(filter(self._could_be_a_part, named)) * (len(places) == 1)
        if doubtful and self._holds(places[-1], _WHOLE):
            cause = f"{name} is in whole numbers, and {self.sheet.label(doubtful[0])} may hold the rest of the angle"
            fix = (
                f"if so, list {name} for each of its adjoining parts in `columns`; if not, say `units: {{{name}: deg}}`"
            )
            raise self._question(f"{cause}: {fix}")

    def _in_degrees(self, name: str, values: Array) -> tuple[Array, str]:
        place, given = self.found[name][0], self._unit_given(name)
        of_other = self._unit_given({"lat": "lon", "lon": "lat"}.get(name, name)) or ""
        if not given and not self.headings[place].unit and says_packed(words(of_other)):
            given = of_other  # nobody packs one coordinate alone
        header, said, label = self._words(place), words(given or ""), self.sheet.label(place)
        plain = matches(self.sheet.text(place), _PLAIN)
        unstated = not given and not self.headings[place].unit
        if says_packed(header + said) or (unstated and re.search(r"(?i)dd\.?mm", self.sheet.title)):
            return self._unpacked(name, values, plain, given), given or "deg, min, sec"
        if not given and {"grad", "grade", "grades"} & set(header):
            fix = f"say `units: {{{name}: deg}}` or `units: {{{name}: gon}}`"
            raise self._question(f"{label} may be in degrees, as in German, or in 400 parts of a circle: {fix}")
        unit = given or self._unit_in_header(name) or "deg"
        if (factor := unit_factor("degrees", unit)) is None:
            fix = f"state one, such as deg, gon or dd.mmss, as in `units: {{{name}: UNIT}}`"
            raise self._question(f"{unit!r} is not a known unit for {name} ({label}): {fix}")
        if not given and name in ("lat", "lon") and _looks_packed(values[plain]):
            cause = f"the decimals of {label} all fit minutes and seconds, as in 50.4530 for 50°45′30″"
            raise self._question(f"{cause}: say `units: {{{name}: dd.mmss}}`, or else `units: {{{name}: deg}}`")
        own, note = self._unit_in_header(name) or unit, f"{label} was read in {given}, as `units` says"
        if own != "grad" and unit_factor("degrees", own) not in (None, factor) and note not in self.sheet.warnings:
            self.sheet.warnings.append(note)
        return values * factor, unit

    def _unit_in_header(self, name: str) -> str | None:
        place = self.found[name][0]
        heading, header = self.headings[place], self._words(place)
        rest = [word for word in header if word not in SIDE_OF and word not in ("positive", "negative")]
        if known := [word for word in rest[1:] if len(word) > 2 and unit_factor("degrees", word)]:
            return known[0]
        asks = heading.in_brackets and len(rest) == len(header) and not old_datum(header)
        return (
            heading.unit
            if heading.unit and (asks or (len(rest) == len(header) and is_unit(heading.unit) and len(heading.unit) > 1))
            else None
        )

    def _unpacked(self, name: str, values: Array, plain: np.ndarray, given: str | None) -> Array:
        if not plain.any():
            return values
        place = self.found[name][0]
        spelling = (given or (self.sheet.header[place] if self.sheet.header else "")).lower()
        size, label = np.abs(np.where(plain, values, 0)), self.sheet.label(place)
        if re.search(r"[dg][.,]mm?ss", spelling):
            digits = size * 1e4
        elif (form := re.search(r"[dg]mm(ss)?", spelling)) and (
            size.max() > 360 or (given and "." not in spelling[:4])
        ):
            if size.max() <= 360 and name == "lat":
                raise self._question(f"{label} is too small for {given}: 50.4530 needs `units: {{{name}: dd.mmss}}`")
            digits = size if form[1] else size // 100 * 1e4 + np.floor(size % 100) * 100 + size % 1 * 60
        else:
            cause = f"{name} ({label}) is said to be in degrees, minutes and seconds, but is one number"
            fix = f"say `units: {{{name}: dd.mmss}}` for 50.4530, or ddmmss for 504530, or ddmm for 5045.5"
            raise self._question(f"{cause}: {fix}", plain.argmax())
        degrees, rest = np.divmod(digits.round(7), 1e4)
        minutes, seconds = np.divmod(rest, 100)
        if (wrong := (minutes >= 60) | (seconds > 60)).any():
            raise self._question(f"{name} is {values[wrong][0]:g}, with over 60 minutes or seconds", wrong.argmax())
        return np.where(plain, np.sign(values) * (degrees + minutes / 60 + seconds / 3600), values)

    def _unit_and_side(self, name: str) -> tuple[str | None, str | None]:
        """The two parts of an answer in `units` such as `deg_south` or `dd.mmss_west`. Either may be missing."""
        given = self.options.units.get(name)
        if given and (side := SIDE_OF.get("".join(words(given)))) and given.lower().startswith("deg"):
            return "deg", side
        if found := re.fullmatch(r"(?i)(.+)_(north|south|east|west)", given or ""):
            return found[1], found[2][0].upper()
        return given, None

    def _unit_given(self, name: str) -> str | None:
        """`deg_south` answers a question about the side, so it leaves a header's `DDMMSS` in force."""
        unit, side = self._unit_and_side(name)
        is_packed = name in self.found and says_packed(self._words(self.found[name][0]))
        return None if side and unit == "deg" and is_packed else unit

    def _answer(self, name: str, side: str) -> str:
        """The option which says that positive values lie on that side, in the unit that they are read in now."""
        unit = self._unit_given(name)
        if not unit:
            unit = self._unit_in_header(name) or "deg"
            unit = "deg" if unit_factor("degrees", unit) in (None, 1) else unit
        return f"`units: {{{name}: {unit}_{_NAMES[side]}}}`"

    def _signed(self, name: str, values: Array, hemispheres: str) -> Array:
        plus, minus = tuple(hemispheres)
        fix = f"say {self._answer(name, minus)} if positive values are {_NAMES[minus]}, else {self._answer(name, plus)}"
        if side := self._unit_and_side(name)[1]:
            return -values if side == minus else values
        self._disown_counts(name)
        if unknown := self._unknown_letters(name, values):
            raise self._question_about(unknown, name, hemispheres)
        if (place := self._letter_column(name, hemispheres, fix)) is not None:
            return self._by_letters(name, values, place, hemispheres, fix)
        first = self.found[name][0]
        header, label = self._words(first), self.sheet.label(first)
        in_title = re.search(
            rf"(?i){_NAMES[minus]}\w*\W+(is )?positive|positive\W+(to the )?{_NAMES[minus]}", self.sheet.title
        )
        if (side := minus if in_title else side_said(header[1:] if header[:1] == ["s"] else header, hemispheres)) in (
            None,
            plus,
        ):
            return values
        if "negative" in header:
            return values
        if matches(self.sheet.text(first), "(?i)[NSEW]$|^[NSEW]").any():  # the cells say it themselves
            return values
        may_be_decimals = re.search(r"(?i)ss_s(?![a-z])", label)  # as GIS software rewrites DDMMSS.S
        if side == "O" or may_be_decimals or (values < 0).any():
            raise self._question(f"{label} names a hemisphere, and its signs can be read in two ways: {fix}")
        return -values

    def _disown_counts(self, name: str) -> None:
        """A column headed `ns` counts satellites if it holds numbers. Up to 2 they may be codes for the sides."""
        role = f"{name}_hemisphere"
        if role in self.found and role not in (self.options.columns or ()):
            place = self.found[role][0]
            if self._holds(place, r"^(\d+([.,]0*)?)?$") and matches(self.sheet.text(place), r"^([3-9]|\d\d)").any():
                del self.found[role]

    def _unknown_letters(self, name: str, values: Array) -> Letters | None:
        """Letters that may be the hemisphere and are not understood, unless the values carry their own signs."""
        sheet, places, other = self.sheet, self.found[name], _OTHER[name]
        if other not in self.found or f"{name}_hemisphere" in (self.options.columns or ()) or (values < 0).any():
            return None
        self._take_parts(other)
        own, partner = (Coordinate(self.found[role], ROLES[role].hemispheres or "") for role in (name, other))
        roles = self.options.columns if isinstance(self.options.columns, list) else []
        taken = {place for role, at in self.found.items() if not role.endswith("_hemisphere") for place in at}
        taken |= {place for place, role in enumerate(roles) if role != "skip"}
        near = {edge + step for edge in (*places, *partner.places) for step in (-1, 1, 2)} - taken
        columns = {
            place: letters
            for place in near & set(range(len(self.headings)))
            if (self.headings[place].role or "_hemisphere").endswith("_hemisphere") or self.headings[place].name == "l"
            if (letters := letters_in(sheet, place))
        }
        if not columns or matches(sheet.text(places[-1]), "(?i)[NSEW]$|^[NSEW]").any():
            return None
        if named := self.found.get(f"{name}_hemisphere"):  # its header, such as NS, says which language it is in
            letters = columns.get(named[0])
            return letters if letters and not letters.are_sides_of(own.hemispheres) else None
        if pair := unknown_pair(own, partner, columns):
            return pair
        is_signed = matches(sheet.text(partner.places[0]), "^[-−]").any()
        if is_signed or side_said(self._words(places[0]), own.hemispheres):
            return None
        claimed = {*range(len(roles)), *self.found.get(f"{other}_hemisphere", ())}  # `skip` is an answer too
        return unknown_neighbour(own, partner, {at: each for at, each in columns.items() if at not in claimed})

    def _question_about(self, letters: Letters, name: str, hemispheres: str) -> InputError:
        plus, minus = tuple(hemispheres)
        held = f"{self.sheet.label(letters.place)} holds {listed(map(repr, letters.spellings))}"
        cause = f"{held}, which may be the hemisphere of {name} in a language that is not known"
        if len(letters.values) == 1 and not letters.has_gaps:
            fix = f"if it means {_NAMES[minus]}, say {self._answer(name, minus)}; if not, {self._answer(name, plus)}"
        else:  # no one answer holds for all rows
            fix = f"make any {_NAMES[minus]}ern values negative, and then say {self._answer(name, plus)}"
        return self._question(f"{cause}: {fix}")

    def _sides(self, place: int) -> np.ndarray:
        """Each cell's hemisphere: a letter, `?` for other text, or empty."""
        cells = pc.dictionary_encode(self.sheet.text(place))
        known = [SIDE_OF.get("".join(words(cell)), "?" if cell else "") for cell in cells.dictionary.to_pylist()]
        return np.array(known)[cells.indices.to_numpy()]

    def _letter_column(self, name: str, hemispheres: str, fix: str) -> int | None:
        if named := self.found.get(f"{name}_hemisphere"):
            return named[0]
        letters, places = [*hemispheres, *["O"] * (hemispheres == "EW")], self.found[name]
        roles = self.options.columns if isinstance(self.options.columns, list) else []
        taken = self.used | {place for place, role in enumerate(roles) if role != "skip"}
        spare = [place for place, heading in enumerate(self.headings) if place not in taken and heading.role != "id"]
        for place in sorted(spare, key=lambda k: (k != places[-1] + 1, k != places[0] - 1)):
            if not is_text(column := self.sheet.columns[place]):
                continue
            cells = column.filter(pc.not_equal(column, ""))[:200].to_pylist()
            if sum(SIDE_OF.get("".join(words(cell[:12]))) in letters for cell in cells) <= 0.8 * len(cells):
                continue
            if place in (places[-1] + 1, places[0] - 1):
                return place
            if np.isin(self._sides(place), letters[1:]).any():
                choice = f"name it with `columns: {{{name}_hemisphere: HEADER}}`; if not, {fix}"
                raise self._question(f"{self.sheet.label(place)} may hold the hemisphere of {name}: if so, {choice}")
        return None

    def _by_letters(self, name: str, values: Array, place: int, hemispheres: str, fix: str) -> Array:
        sides, label, (plus, minus) = self._sides(place), self.sheet.label(place), tuple(hemispheres)
        self.found[f"{name}_hemisphere"] = [place]
        self.used.add(place)
        if "O" in sides and hemispheres == "EW":
            others = set(sides.tolist() + list("".join(self._words(place)).upper()[:2])) & {"E", "W"}
            if len(others) != 1:
                raise self._question(f"the O in {label} may be west, as in oeste, or east, as in Ost: {fix}")
            sides = np.where(sides == "O", "W" if others == {"E"} else "E", sides)
        lacking = (sides == "") & (values > 0) & (minus in sides)
        if (wrong := ~np.isin(sides, [plus, minus, ""]) | lacking | ((sides == plus) & (values < 0))).any():
            cause = f"{label} must be {plus} or {minus}, and agree with the sign of {name}"
            fix = f"correct it, or make any {_NAMES[minus]}ern values negative and say {self._answer(name, plus)}"
            raise self._question(f"{cause}: {fix}", wrong.argmax())
        return np.where(sides == minus, -np.abs(values), values)


def _looks_packed(values: Array) -> bool:
    """Whether the first and third decimals are always under 6, among more values than chance or a grid would give."""
    digits = np.floor(np.abs(values[np.isfinite(values)]) * 1000 + 1e-7).astype(np.int64)
    if (digits % 10 >= 6).any() or (digits // 100 % 10 >= 6).any():
        return False
    digits = np.unique(digits)
    return len(digits) >= _UNLIKE_CHANCE and len(np.unique(digits % 10)) == 6
