"""Reading a surface that the product is compared with, in the product's own terms."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quasigeoid.config.sources import SurfaceSource
from quasigeoid.errors import InputError, located
from quasigeoid.formats.grids.reader import GridFile, open_grid
from quasigeoid.formats.grids.stated_surface import surface_reference
from quasigeoid.formats.grids.voids import refuse_undeclared_voids
from quasigeoid.formats.tables.roles import unit_factor
from quasigeoid.grid import Bounds, Grid
from quasigeoid.references.conversion import WORTH_A_QUESTION, Heights, convert_separations
from quasigeoid.references.reference import Fact, HeightKind, Reference

SURFACE_OF: dict[HeightKind, str] = {"normal": "quasigeoid", "orthometric": "geoid"}


@dataclass(frozen=True, eq=False)
class OtherSurface:
    """The `file`, its nodes over the region in metres, and what it and the config say that they are."""

    file: GridFile
    grid: Grid
    reference: Reference

    @classmethod
    def open(cls, path: Path, options: SurfaceSource, region: Bounds) -> "OtherSurface":
        file = open_grid(path, options, region)
        reference = surface_reference(file)
        if kind := next((kind for kind, name in SURFACE_OF.items() if name == options.kind), None):
            with located(path):
                stated = Reference(kind=Fact(kind, f"`kind: {options.kind}`"))
                reference = reference.agreeing_with(stated, "correct `kind`, or leave it out")
        if (factor := unit_factor("length", file.unit or "m")) is None:
            raise InputError(f"the grid is in {file.unit}, and no surface of heights is: check `units`", path)
        grid = file.read(region)
        refuse_undeclared_voids(file, *(part.ravel() for part in grid.lattice.mesh()))
        return cls(file, Grid(grid.lattice, grid.values * factor), reference)

    def as_quasigeoid(self, separation: Grid, product: Reference, usual: HeightKind) -> tuple[Grid, list[str]]:
        """At the product's nodes, in its frame and tide systems; and warnings. No comparison is worth a refusal.

        Parameters
        ----------
        separation
            The product's N − ζ. Taking it off a geoid is the same as comparing that with the product's geoid.
        product
            Its reference. Its datum and epoch are left as they are, since they are what a comparison is to show.
        usual
            The kind of height that the surface is taken to be for, if nothing says.
        """
        nodes, own = separation.lattice, self.reference.only("frame", "tides").as_assumed()
        lat, lon = (part.ravel() for part in nodes.mesh())
        target = product.only("frame", "tides", "epoch").or_else(own).as_assumed()
        converted = convert_separations(Heights(lat, lon, self.grid.sample(lat, lon), own), target)
        values, warnings = converted.values.reshape(nodes.shape), list(converted.warnings)
        kind = self.reference.height_kind or usual
        most = np.abs(separation.values[np.isfinite(values)]).max(initial=0)
        if self.reference.height_kind is None and most > WORTH_A_QUESTION:
            warnings.append(
                f"the file does not say whether it is a geoid or a quasi-geoid, which differ by up to {100 * most:.1f} "
                f"cm here. It was taken as a {SURFACE_OF[kind]}: state `kind: geoid` or `kind: quasigeoid`"
            )
        return Grid(nodes, values - separation.values if kind == "orthometric" else values), warnings
