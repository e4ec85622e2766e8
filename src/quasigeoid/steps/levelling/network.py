"""Reading a levelling network, with every check that needs no gravity from elsewhere."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasigeoid.config.levelling import Levelling
from quasigeoid.datums import Quantity
from quasigeoid.ellipsoid import geodetic_to_cartesian
from quasigeoid.errors import InputError, listed
from quasigeoid.formats.tables.reader import read_by_role
from quasigeoid.formats.tables.table import Table
from quasigeoid.levelling.adjustment import LooseEquations, NormalEquations, parts
from quasigeoid.levelling.heights import GAMMA_45, height_to_number, number_to_height
from quasigeoid.units import GPU, Array, Indices, Mask

GRAVITY_ROLES: tuple[Quantity, ...] = ("gravity", "free_air", "bouguer")  # a mark uses the first that it has
_MARK_ROLES = ("id", "lat", "lon", *GRAVITY_ROLES, "height", "sigma", "station_height", "underground", "sea_level")
_SECTION_ROLES = ("from", "to", "dh", "length_km")
_HEIGHT_RANGE = (-4000.0, 9000.0)  # m, from the deepest mine to the highest summit
_MAX_STATION_OFFSET = 30.0  # m between a mark above ground and its gravity station
_MAP_HEIGHT_ERROR = 10.0  # m, what a height read from a map may be off by
_POOREST_LEVELLING = 0.05  # m for each root of a km
_POSITION_ERROR = 500.0  # m, likewise for the distance between two marks


@dataclass(frozen=True, eq=False)
class Network:
    """Checked marks and sections, in SI.

    `points` holds a value for each row of the marks table by role. The marks come first, and the intermediate
    points after them.
    """

    points: dict[str, NDArray[Any]]
    start: Indices
    end: Indices
    dh: Array
    dh_sigma: Array
    length: Array
    line: NDArray[Any]
    file_line: NDArray[Any]
    given: Array
    """Each mark's geopotential number if it is fixed, else NaN."""
    given_sigma: Array
    """The standard error of each of those: 0 if it is held."""
    free: bool
    normal_gravity: bool
    """Whether points with no gravity take normal gravity."""
    intermediate: dict[int, list[int]]
    """For a section, its intermediate points from start to end."""
    marks_path: Path
    description: str
    warnings: list[str] = field(default_factory=list)

    @property
    def size(self) -> int:
        """The number of marks."""
        return len(self.given)

    @property
    def id(self) -> NDArray[Any]:
        return self.points["id"][: self.size]

    @property
    def fixed(self) -> Mask:
        """The marks that are held."""
        return (self.given_sigma == 0) & (not self.free)

    @property
    def roots(self) -> Mask:
        """Where loops are grown from: the held marks, and one given mark in each part that has none."""
        part, roots = parts(self.start, self.end, self.size), self.fixed.copy()
        loose = np.flatnonzero(np.isfinite(self.given) & ~np.isin(part, part[roots]))
        roots[loose[np.unique(part[loose], return_index=True)[1]]] = True
        return roots

    def equations(self, sigma: Array) -> NormalEquations:
        """For geopotential differences with these standard errors."""
        if np.array_equal(self.fixed, np.isfinite(self.given)):
            return NormalEquations(self.start, self.end, sigma, self.fixed)
        return LooseEquations(self.start, self.end, sigma, self.given_sigma, self.free)

    @cached_property
    def origin(self) -> NDArray[Any]:
        """Where each point's gravity comes from: one of `GRAVITY_ROLES`, `interpolated` or `normal`."""
        return np.select(
            [np.isfinite(self.points[role]) for role in GRAVITY_ROLES],
            GRAVITY_ROLES,
            "normal" if self.normal_gravity else "interpolated",
        )

    @property
    def needs_gravity(self) -> bool:
        return bool(np.any(self.origin == "interpolated"))

    @cached_property
    def rough_height(self) -> Array:
        """Heights carried by the raw differences: good to a few decimetres, which is enough to find gravity."""
        given = number_to_height(np.nan_to_num(self.given), "normal", self.points["lat"][: self.size])
        return NormalEquations(self.start, self.end, self.dh_sigma, np.isfinite(self.given)).solve(self.dh, given)

    def section_name(self, section: int) -> str:
        return f"{self.id[self.start[section]]} to {self.id[self.end[section]]} (line {self.file_line[section]})"


def read_network(settings: Levelling, marks: Path, sections: Path) -> Network:
    """Read both tables and check them against each other."""
    mark_table = read_by_role(
        marks,
        settings.marks,
        roles=(*_MARK_ROLES, "from", "to", "faye"),
        required=("id", "lat", "lon"),
        sigma_kind="gravity",
    )
    table = read_by_role(sections, settings.sections, roles=(*_SECTION_ROLES, "line", "sigma"), required=_SECTION_ROLES)
    points = {role: mark_table.optional(role) for role in _MARK_ROLES}
    points["file_line"] = np.asarray(mark_table.lines)
    points |= {role: mark_table.optional(role, "") for role in ("from", "to")}
    _refuse_repeats(points, marks)
    between = (points["from"] != "") | (points["to"] != "")
    points = {role: values[np.argsort(between, kind="stable")] for role, values in points.items()}
    number = {str(name): index for index, name in enumerate(points["id"][: np.count_nonzero(~between)])}
    start, end = _section_ends(table, number, sections)
    length, sigma = table["length_km"] * 1000, table.optional("sigma")
    for bad, cause in ((length <= 0, "length_km"), (sigma <= 0, "sigma")):
        _refuse_first(bad, f"a section's {cause} must be above zero", sections, table.lines)
    network = Network(
        points,
        start,
        end,
        table["dh"],
        np.where(np.isnan(sigma), settings.sigma_mm_per_root_km * 1e-3 * np.sqrt(length / 1000), sigma),
        length,
        table.optional("line", ""),
        np.asarray(table.lines),
        _fixed_numbers(settings, number, points["lat"], marks),
        np.array(
            [(settings.fixed[name].sigma or 0) * GAMMA_45 if name in settings.fixed else np.nan for name in number]
        ),
        settings.free,
        settings.assume_normal_gravity,
        _intermediate_points(points, number, start, end, marks),
        marks,
        f"marks: {mark_table.description}; sections: {table.description}",
        [*mark_table.warnings, *table.warnings],
    )
    if "faye" in mark_table and network.needs_gravity:
        network.warnings.append("the marks' faye column is not used; name it free_air if it has no terrain correction")
    stated = (sigma / np.sqrt(length / 1000))[np.isfinite(sigma)]
    if len(stated) and np.median(stated) > _POOREST_LEVELLING and "sigma" not in settings.sections.units:
        network.warnings.append(
            f"the sections' sigma was read as {1000 * np.median(stated):.0f} mm for each root of a km. If it is "
            "written in millimetres, say `units: {sigma: mm}`; in metres, `units: {sigma: m}`"
        )
    _warn_of_copies(network)
    _check_connection(network, sections)
    _check_lengths(network, sections)
    _check_heights(network, sections)
    return network


def _refuse_first(bad: Mask, cause: str, path: Path, lines: Any) -> None:
    if bad.any():
        raise InputError(cause, path, int(lines[np.argmax(bad)]))


def _refuse_repeats(points: dict[str, NDArray[Any]], path: Path) -> None:
    again = np.ones(len(points["id"]), bool)
    again[np.unique(points["id"], return_index=True)[1]] = False
    names = listed(dict.fromkeys(points["id"][again]))
    _refuse_first(again, f"each mark needs an id of its own; repeated: {names}", path, points["file_line"])


def _section_ends(table: Table, number: dict[str, int], path: Path) -> tuple[Indices, Indices]:
    start, end = (np.array([number.get(name, -1) for name in table[role]], np.intp) for role in ("from", "to"))
    unknown = listed(dict.fromkeys([*table["from"][start < 0], *table["to"][end < 0]]))
    _refuse_first((start < 0) | (end < 0), f"unknown marks: {unknown}; add them to the marks", path, table.lines)
    closed = listed(table["from"][start == end])
    _refuse_first(start == end, f"a section starts and ends at the same mark: {closed}", path, table.lines)
    return start, end


def _fixed_numbers(settings: Levelling, number: dict[str, int], lat: Array, path: Path) -> Array:
    if not settings.fixed:
        raise InputError(f"no mark is fixed: under levelling.fixed, give the height of one of {listed(number)}", path)
    if unknown := [name for name in settings.fixed if name not in number]:
        raise InputError(f"levelling.fixed names unknown marks: {listed(unknown)}; here are {listed(number)}", path)
    given = np.full(len(number), np.nan)
    for name, mark in settings.fixed.items():
        if mark.geopotential_number is not None:
            given[number[name]] = mark.geopotential_number * GPU
        elif mark.height is not None:
            given[number[name]] = height_to_number(mark.height, "normal", lat[number[name]])
    return given


def _intermediate_points(
    points: dict[str, NDArray[Any]], number: dict[str, int], start: Indices, end: Indices, path: Path
) -> dict[int, list[int]]:
    chains: dict[tuple[int, int], list[int]] = {}
    pairs = list(zip(start.tolist(), end.tolist(), strict=True))
    levelled = set(pairs)
    for point in range(len(number), len(points["id"])):
        name, first, last = (str(points[role][point]) for role in ("id", "from", "to"))
        pair, line = (number.get(first, -1), number.get(last, -1)), int(points["file_line"][point])
        if pair not in levelled and pair[::-1] not in levelled:
            raise InputError(f"intermediate point {name}: no section joins {first!r} and {last!r}", path, line)
        if pair[::-1] in chains:
            raise InputError(f"list all the points between {first} and {last} in one direction", path, line)
        if np.isnan(points["height"][point]):
            raise InputError(f"intermediate point {name} needs a height; one from a map will do", path, line)
        chains.setdefault(pair, []).append(point)
    chains |= {(last, first): chain[::-1] for (first, last), chain in chains.items()}
    return {section: chains[pair] for section, pair in enumerate(pairs) if pair in chains}


def _warn_of_copies(network: Network) -> None:
    """A second run may agree with the first to the last digit, so a copied row cannot be told from it and is kept."""
    copies = np.ones(len(network.dh), bool)
    rows = np.column_stack([network.start, network.end, network.dh, network.length])
    copies[np.unique(rows, axis=0, return_index=True)[1]] = False
    if copies.any():
        names = listed(map(network.section_name, np.flatnonzero(copies).tolist()), 3)
        network.warnings.append(
            f"these sections equal an earlier row and count as further runs; remove any that is a mere copy: {names}"
        )


def _check_connection(network: Network, path: Path) -> None:
    part, given = parts(network.start, network.end, network.size), np.isfinite(network.given)
    if (adrift := ~np.isin(part, part[given])).any():
        raise InputError(
            f"the network is disconnected: no sections lead from a fixed mark to {listed(network.id[adrift])}; "
            "add the missing section, or fix a mark in each part",
            path,
        )
    if part.max() > 0:
        held = network.id[given][np.unique(part[given], return_index=True)[1]]
        network.warnings.append(
            f"the network has {len(held)} unconnected parts, each held by its own fixed marks: those of {listed(held)}"
        )


def _check_lengths(network: Network, path: Path) -> None:
    steep = np.abs(network.dh) > np.maximum(network.length, 10)
    if steep.any() and not np.any(network.points["underground"] > 0):
        cause = f"dh exceeds the length from {network.section_name(int(np.argmax(steep)))}: are they in m and km?"
        _refuse_first(steep, cause, path, network.file_line)
    position = geodetic_to_cartesian(network.points["lat"], network.points["lon"])
    chord = np.linalg.norm(position[network.end] - position[network.start], axis=1)
    for odd, what in (
        (network.length < 0.9 * chord - _POSITION_ERROR, "shorter than"),
        (network.length > 30 * (chord + _POSITION_ERROR), "over 30 times"),
    ):
        if odd.any():
            names = listed(map(network.section_name, np.flatnonzero(odd).tolist()), 3)
            network.warnings.append(
                f"sections are {what} the distance between their marks; check length_km and the coordinates: {names}"
            )


def _check_heights(network: Network, sections: Path) -> None:
    points, height = {role: values[: network.size] for role, values in network.points.items()}, network.rough_height
    if (absurd := (height < _HEIGHT_RANGE[0]) | (height > _HEIGHT_RANGE[1])).any():
        worst = height[np.argmax(np.abs(height))]
        raise InputError(
            f"the sections put {listed(network.id[absurd])} as far as {worst:.0f} m: is dh in m?", sections
        )
    far = (np.abs(points["station_height"] - height) > _MAX_STATION_OFFSET) & ~(points["underground"] > 0)
    cause = (
        f"station_height is over {_MAX_STATION_OFFSET:g} m from the levelled height of {listed(network.id[far])}: "
        "it is the gravity station's height above sea level"
    )
    _refuse_first(far & np.isfinite(points["gravity"]), cause, network.marks_path, points["file_line"])
    if (off := np.abs(points["height"] - height) > _MAP_HEIGHT_ERROR).any():
        network.warnings.append(
            f"the height given for {listed(network.id[off])} is over {_MAP_HEIGHT_ERROR:g} m from the levelled one, "
            "which is used; dh is the height of `to` less that of `from`"
        )
