"""The share of the deflections that the residual anomalies give."""

from dataclasses import dataclass

import numpy as np

from quasigeoid.config.deflections import Deflections
from quasigeoid.deflections.template import template_deflections
from quasigeoid.grid import Bounds, Grid
from quasigeoid.steps.restore.restore_model_and_terrain import point_heights
from quasigeoid.stokes.kernel import Kernel
from quasigeoid.stokes.solution import Anomalies
from quasigeoid.storage import Columns
from quasigeoid.units import Array

_COMPONENTS = ("xi", "eta")


@dataclass(frozen=True, eq=False)
class ResidualDeflections:
    """ξ and η at sea level and their change with height, on working nodes that span the region and the points."""

    grids: dict[str, Grid]

    @classmethod
    def compute(
        cls, anomalies: Anomalies, kernel: Kernel, settings: Deflections, region: Bounds, points: Columns | None
    ) -> "ResidualDeflections":
        working = anomalies.grid.lattice
        if points:
            region = region.union(working.around(points["lat"], points["lon"]).bounds)
        nodes = working.covering(region)

        def by_template(grid: Grid) -> tuple[Array, Array]:
            found = template_deflections(grid, *nodes.mesh(), settings.template_radius_km * 1000)
            return found.xi, found.eta

        return cls(anomalies.deflections(kernel, nodes, by_template if settings.integrator == "template" else None))

    def at(self, points: Columns) -> Array:
        """At the points' own heights, or on the surface."""
        height = point_heights(points)
        values = {name: grid.sample_smooth(points["lat"], points["lon"]) for name, grid in self.grids.items()}
        return np.array([values[name] + height * values[f"{name}_per_metre"] for name in _COMPONENTS])

    def added_to(self, model_and_terrain: dict[str, Grid]) -> list[Grid]:
        """The whole deflections at the product's nodes, given those of the model and the terrain."""
        nodes, height = model_and_terrain["height"].lattice, model_and_terrain["height"].values
        values = {name: grid.on(nodes).values for name, grid in self.grids.items()}
        return [
            Grid(nodes, model_and_terrain[name].values + values[name] + height * values[f"{name}_per_metre"])
            for name in _COMPONENTS
        ]
