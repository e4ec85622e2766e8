"""A table of points once it is read: checked columns by role, and what its heights are."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasigeoid.formats.text import Lines
from quasigeoid.references.conversion import Heights
from quasigeoid.references.reference import METRES, Fact, Kind, Reference
from quasigeoid.units import Indices, Mask


@dataclass(frozen=True, eq=False)
class Table:
    """Columns by role. `lines` holds each row's line in the file."""

    path: Path
    columns: dict[str, NDArray[Any]]
    lines: Lines
    description: str = ""
    warnings: list[str] = field(default_factory=list)
    headed_as: dict[str, str | None] = field(default_factory=dict)
    """For each role, the one that its column's header suggests."""
    groupings: dict[str, Indices] = field(default_factory=dict)
    """By their labels, the unread columns whose values repeat as the names of groups do, with a code for each row."""
    system: Reference = field(default_factory=Reference)
    """What the table's coordinate system states, and the epoch of its rows."""
    references: dict[str, Reference] = field(default_factory=dict)
    """For each role of a height, what its column is in the file."""

    def __getitem__(self, role: str) -> NDArray[Any]:
        return self.columns[role]

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def __len__(self) -> int:
        return len(self.lines)

    def optional(self, role: str, default: Any = np.nan) -> NDArray[Any]:
        """A column that the file may lack; it then holds `default` in every row."""
        return self.columns[role] if role in self.columns else np.full(len(self), default)

    def rows(self, keep: Mask) -> "Table":
        """Some of the rows."""
        epoch = self.system.epoch
        if epoch and isinstance(epoch.value, np.ndarray):
            epoch = replace(epoch, value=epoch.value[keep])
        return replace(
            self,
            columns={role: values[keep] for role, values in self.columns.items()},
            lines=self.lines[keep],
            groupings={label: codes[keep] for label, codes in self.groupings.items()},
            system=replace(self.system, epoch=epoch),
        )

    def heights(self, role: str) -> Heights:
        """A column of heights in metres, with all that is known of them. Where the file lacks it, they are NaN."""
        of_role: Fact[Kind] = Fact("ellipsoidal" if role == "ellipsoidal_height" else "levelled", f"the role {role}")
        reference = self.references.get(role, Reference(kind=of_role)).or_else(self.system.only("frame", "epoch"))
        return Heights(self["lat"], self["lon"], self.optional(role), replace(reference, unit=METRES))
