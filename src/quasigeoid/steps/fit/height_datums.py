"""Benchmarks on several height datums, as at a border or on islands. All are brought to the product's."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasigeoid.config import limits
from quasigeoid.errors import InputError, listed
from quasigeoid.fit.effects import estimate_effects
from quasigeoid.fit.surface import BenchmarkFit
from quasigeoid.formats.tables.selection import name_key
from quasigeoid.units import Array, Mask

_UNNAMED = "unnamed"


@dataclass(frozen=True, eq=False)
class HeightDatums:
    """The datums of the benchmarks that can be used, with the product's first.

    `membership` has a row for each benchmark and a column for each further datum. `offsets` say by how many metres
    heights on that datum are greater than on the product's, and `sigmas` are their standard errors.
    """

    names: list[str]
    counts: list[int]
    membership: Array
    offsets: Array
    sigmas: Array

    @classmethod
    def estimate(
        cls, every: BenchmarkFit, usable: Mask, cells: NDArray[Any], wanted: str | None, path: Path
    ) -> "HeightDatums | None":
        """None if the `usable` benchmarks are on one datum. `cells` name each one's, and `wanted` the product's."""
        spellings = {name_key(cell): cell.strip() or _UNNAMED for cell in sorted(set(cells.tolist()), reverse=True)}
        own = np.array([spellings[name_key(cell)] for cell in cells.tolist()])
        distinct, counts = np.unique(own[usable], return_counts=True)
        names = distinct[np.argsort(-counts, kind="stable")].tolist()
        if len(names) < 2 and (wanted is None or name_key(wanted) not in spellings):
            return None  # `wanted` is then only the product's label
        if len(names) > limits.MAX_HEIGHT_DATUMS:
            cause = f"{len(names):,} height datums are past the limit of {limits.MAX_HEIGHT_DATUMS}"
            raise InputError(f"{cause}: if their column holds something else, give it another header", path)
        if wanted is not None:
            if (chosen := spellings.get(name_key(wanted))) not in names:
                cause = f"`product.height_datum` is {wanted!r}, but the benchmarks in the region are on {listed(names)}"
                raise InputError(f"{cause}: name one of those", path)
            names.sort(key=lambda name: name != chosen)
        if len(names) < 2:
            return None
        membership = (own[:, None] == np.array(names[1:])).astype(float)
        in_residuals = estimate_effects(every.subset(usable), membership[usable])
        counted = [int(np.sum(own[usable] == name)) for name in names]
        offsets = -in_residuals.values  # a greater H is a lesser h − H
        return cls(names, counted, membership, offsets, in_residuals.sigmas)

    @property
    def corrections(self) -> Array:
        """What to add to each benchmark's h − H."""
        return self.membership @ self.offsets

    @property
    def record(self) -> list[dict[str, Any]]:
        rows = zip(self.names, self.counts, [0.0, *self.offsets], [0.0, *self.sigmas], strict=True)
        return [dict(zip(("name", "benchmarks", "offset_m", "sigma_m"), row, strict=True)) for row in rows]
