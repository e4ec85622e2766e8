"""The six things that make a number a height, each known or unknown."""

from dataclasses import dataclass, fields, replace
from typing import Any, Generic, Literal, Self, TypeVar

import numpy as np

from quasigeoid.errors import InputError
from quasigeoid.tides import HeightTides
from quasigeoid.units import Array

HeightKind = Literal["normal", "orthometric"]
Kind = Literal["ellipsoidal", "normal", "orthometric", "levelled"]
"""A "levelled" height is above sea level, with nothing said of how gravity entered it."""

Value = TypeVar("Value", covariant=True)

_SAME_UNIT = 1e-5
"""The international and the US survey foot differ by 2 parts in a million, or 2 cm on the highest summit. Headers write
"ft" for both, so the two do not contradict each other."""


@dataclass(frozen=True)
class Unit:
    """A `name`, and the `metres` upwards that one of it is. Those of a depth are negative."""

    name: str
    metres: float

    def __str__(self) -> str:
        return self.name if self.metres > 0 else f"{self.name} downwards"


@dataclass(frozen=True)
class GnssFrame:
    """A three-dimensional frame, by PROJ's `name` for it and a `definition` that PROJ reads."""

    name: str
    definition: str

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True, eq=False)
class Fact(Generic[Value]):
    """A `value`, and its `source` in words, such as "the header 'Elevation (ft)'".

    An `assumed` fact is a custom and no statement. It gives way to a stated one, and never causes a refusal.
    """

    value: Value
    source: str
    assumed: bool = False


@dataclass(frozen=True, eq=False)
class Reference:
    """What some heights are. None is unknown.

    A surface h − H has the `kind` and `datum` of H, and the `frame` and `epoch` of h.

    Parameters
    ----------
    kind, unit
        Of the numbers as their file holds them.
    frame
        That of the coordinates, and so of an ellipsoidal height.
    epoch
        The decimal year for which an ellipsoidal height holds: one for all, or one for each.
    tides
        How the permanent tide is treated in each of the two heights.
    datum
        The name of the levelled heights' zero.
    """

    kind: Fact[Kind] | None = None
    unit: Fact[Unit] | None = None
    frame: Fact[GnssFrame] | None = None
    epoch: Fact[float | Array] | None = None
    tides: Fact[HeightTides] | None = None
    datum: Fact[str] | None = None

    @property
    def is_ellipsoidal(self) -> bool:
        return self.kind is not None and self.kind.value == "ellipsoidal"

    @property
    def height_kind(self) -> HeightKind | None:
        """Normal or orthometric, if the kind is known so closely."""
        kind = self.kind.value if self.kind else None
        return "normal" if kind == "normal" else "orthometric" if kind == "orthometric" else None

    def _facts(self) -> dict[str, Any]:
        """Those that are known, by their names."""
        return {field.name: fact for field in fields(self) if (fact := getattr(self, field.name))}

    def only(self, *names: str) -> Self:
        """With all other facts unknown."""
        return type(self)(**{name: fact for name, fact in self._facts().items() if name in names})

    def as_assumed(self) -> Self:
        """For a use that is not worth a refusal."""
        return type(self)(**{name: replace(fact, assumed=True) for name, fact in self._facts().items()})

    def or_else(self, other: "Reference") -> Self:
        """With what is unknown here taken from the `other`. This is how a setting overrules a file."""
        return type(self)(**(other._facts() | self._facts()))

    def agreeing_with(self, other: "Reference", advice: str) -> Self:
        """All that the two state of the same heights. A contradiction is refused with both statements and `advice`."""
        joined = self._facts()
        for name, theirs in other._facts().items():
            ours = joined.get(name)
            if ours and not (ours.assumed or theirs.assumed or _agree(name, ours.value, theirs.value)):
                statements = (f"{fact.source} says {_in_words(name, fact.value)}" for fact in (ours, theirs))
                raise InputError(f"{', but '.join(statements)}: {advice}")
            if not ours or (not theirs.assumed and (ours.assumed or (name == "kind" and ours.value == "levelled"))):
                joined[name] = theirs
        return type(self)(**joined)


def _agree(name: str, one: Any, other: Any) -> bool:
    if name == "kind":
        return one == other or ("levelled" in (one, other) and "ellipsoidal" not in (one, other))
    if name == "unit":
        return bool(abs(one.metres / other.metres - 1) < _SAME_UNIT)
    if name == "frame":
        return bool(one.name == other.name)
    return bool(np.all(one == other))


def _in_words(name: str, value: Any) -> str:
    return f"{value} heights" if name == "kind" else f"the {name} is {value}"


METRES = Fact(Unit("m", 1.0), "the library's own unit")

_BY_CUSTOM = "the custom for a surface from gravity alone"
GEOCENTRIC = Reference(
    frame=Fact(GnssFrame("ITRF2020", "EPSG:9989"), _BY_CUSTOM, assumed=True),
    epoch=Fact(2021.04, _BY_CUSTOM, assumed=True),
)
"""That of a global model, and so of a surface with no benchmarks. The International Height Reference Frame has it."""
