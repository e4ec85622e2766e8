"""The terrain masses, and the long waves that are left out of their field, to and from the workflow's files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasigeoid import storage
from quasigeoid.config.method import Terrain
from quasigeoid.grid import Grid, Lattice
from quasigeoid.terrain.dem import reference_and_thickness
from quasigeoid.terrain.ground import Ground
from quasigeoid.terrain.layer_waves import LayerWaves, layer_waves, sample_spacing
from quasigeoid.terrain.long_waves import EdgeWaves, edge_waves
from quasigeoid.terrain.masses import Masses
from quasigeoid.terrain.rings import Levels
from quasigeoid.units import Array


def make_masses(ground: Ground, reference: Grid | None, terrain: Terrain) -> Masses:
    """Faye's terrain corrections know no layers, so for them the sea is flat ground."""
    bottom = None if terrain.reduction == "topography" else reference
    top, layers = (
        (ground.surface, ()) if terrain.reduction == "faye" else (ground.floor, ground.layers(terrain.density))
    )
    return Masses(top, bottom, terrain.density, terrain.radius_km and terrain.radius_km * 1000, layers=layers)


def load_masses(ground: Ground, reference: Path, terrain: Terrain) -> Masses:
    return make_masses(ground, storage.read_grid(reference), terrain)


@dataclass(frozen=True, eq=False)
class LongWaves:
    """What the global model already holds of the masses' field: that of the DEM's edge, and that of the layers."""

    of_edge: EdgeWaves | None
    of_layers: LayerWaves | None

    def effects(self, lat: Array, lon: Array, surface: Array, clearance: Array) -> list[dict[str, Array]]:
        """Those of each part, at points that lie a `clearance` above a `surface`, both in metres."""
        parts = [self.of_edge.effects(lat, lon, clearance)] if self.of_edge else []
        return parts + ([self.of_layers.effects(lat, lon, surface + clearance)] if self.of_layers else [])

    def write(self, path: Path) -> None:
        arrays: dict[str, NDArray[Any]] = {}
        if edge := self.of_edge:
            arrays |= {"edge_nodes": _corner_and_steps(edge.lattice), "fields": edge.fields}
        if layers := self.of_layers:
            arrays["layer_nodes"] = _corner_and_steps(layers.lattice)
            arrays |= {"wavenumbers": layers.wavenumbers, "potentials": layers.potentials}
        storage.write_arrays(path, arrays)

    @classmethod
    def read(cls, path: Path) -> "LongWaves":
        arrays, of_edge, of_layers = storage.read_arrays(path), None, None
        if "fields" in arrays:
            of_edge = EdgeWaves(_lattice_of(arrays["fields"], arrays["edge_nodes"]), arrays["fields"])
        if "potentials" in arrays:
            nodes = _lattice_of(arrays["potentials"], arrays["layer_nodes"])
            of_layers = LayerWaves(nodes, arrays["wavenumbers"], arrays["potentials"])
        return cls(of_edge, of_layers)


def _corner_and_steps(lattice: Lattice) -> Array:
    return np.array([lattice.south, lattice.west, lattice.dlat, lattice.dlon])


def _lattice_of(values: NDArray[Any], corner_and_steps: Array) -> Lattice:
    south, west, dlat, dlon = corner_and_steps.tolist()
    return Lattice(south, west, dlat, dlon, len(values), values.shape[1])


def reference_and_long_waves(ground: Ground, degree: int, terrain: Terrain) -> tuple[Grid, LongWaves]:
    """The reference surface is that of all the masses pressed into rock.

    Only residual terrain has long waves to leave out, and only a sum over the whole DEM feels its edge.
    """
    masses, is_residual = make_masses(ground, None, terrain), terrain.reduction == "residual"
    reference, thickness = reference_and_thickness(
        ground.as_rock(masses.density) if masses.layers else masses.dem, degree
    )
    feels_edge = is_residual and masses.cutoff is None
    of_edge = edge_waves(thickness, degree, masses.density) if feels_edge else None
    if not (is_residual and masses.layers):
        return reference, LongWaves(of_edge, None)
    thinned = make_masses(ground.thinned(sample_spacing(degree)), None, terrain)
    return reference, LongWaves(of_edge, layer_waves(thinned, degree))


def write_blocks(path: Path, masses: Masses) -> None:
    """The coarse levels of the rock and of each layer."""
    arrays: dict[str, NDArray[Any]] = {}
    for number, levels in enumerate(masses.coarse_levels(masses.shared_blocks())):
        arrays |= {f"blocks_{number}": levels.blocks, f"extents_{number}": np.array(levels.extents)}
    storage.write_arrays(path, arrays)


def load_blocks(path: Path) -> list[Levels]:
    arrays = storage.read_arrays(path)
    return [Levels(arrays[f"blocks_{k}"], list(map(tuple, arrays[f"extents_{k}"]))) for k in range(len(arrays) // 2)]
