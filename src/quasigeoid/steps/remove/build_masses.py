"""The terrain masses, and the long waves that are left out of their field, to and from the workflow's files."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quasigeoid import storage
from quasigeoid.config.method import Terrain
from quasigeoid.grid import Grid
from quasigeoid.terrain.dem import reference_and_thickness
from quasigeoid.terrain.ground import Ground
from quasigeoid.terrain.layer_waves import LayerWaves, layer_waves, sample_spacing
from quasigeoid.terrain.layers import as_rock
from quasigeoid.terrain.long_waves import long_wave_effects, long_wave_field, no_long_waves
from quasigeoid.terrain.masses import Masses
from quasigeoid.terrain.rings import Blocks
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

    of_edge: dict[str, Grid]
    of_layers: LayerWaves | None

    def effects(self, lat: Array, lon: Array, surface: Array, clearance: Array) -> dict[str, Array]:
        """At points that lie a `clearance` above a `surface`, both in metres."""
        effects = long_wave_effects(self.of_edge, lat, lon, clearance)
        if self.of_layers:
            of_layers = self.of_layers.effects(lat, lon, surface + clearance)
            return {name: values + of_layers[name] for name, values in effects.items()}
        return effects

    def write(self, edge_path: Path, layers_path: Path) -> None:
        storage.write_grids(edge_path, self.of_edge)
        if not (waves := self.of_layers):
            storage.write_grids(layers_path, no_long_waves(self.of_edge["potential"].lattice), {"wavenumbers": []})
            return
        parts = {f"part_{k}": Grid(waves.lattice, waves.potentials[..., k]) for k in range(len(waves.wavenumbers))}
        storage.write_grids(layers_path, parts, {"wavenumbers": waves.wavenumbers})

    @classmethod
    def read(cls, edge_path: Path, layers_path: Path) -> "LongWaves":
        of_layers = None
        if wavenumbers := storage.read_record(layers_path)["wavenumbers"]:
            lattice = storage.read_grid(layers_path).lattice
            of_layers = LayerWaves(lattice, np.array(wavenumbers), load_blocks(layers_path))
        return cls(storage.read_grids(edge_path), of_layers)


def reference_and_long_waves(ground: Ground, degree: int, terrain: Terrain) -> tuple[Grid, LongWaves]:
    """The reference surface is that of all the masses pressed into rock.

    Only residual terrain has long waves to leave out, and only a sum over the whole DEM feels its edge.
    """
    masses, is_residual = make_masses(ground, None, terrain), terrain.reduction == "residual"
    reference, thickness = reference_and_thickness(as_rock(masses.dem, masses.layers, masses.density), degree)
    feels_edge = is_residual and masses.cutoff is None
    of_edge = long_wave_field(thickness, degree, masses.density) if feels_edge else no_long_waves(thickness.lattice)
    if not (is_residual and masses.layers):
        return reference, LongWaves(of_edge, None)
    thinned = make_masses(ground.thinned(sample_spacing(degree)), None, terrain)
    return reference, LongWaves(of_edge, layer_waves(thinned, degree))


def write_blocks(path: Path, masses: Masses) -> None:
    side, blocks = 2**masses.shared_level, masses.shared_blocks()
    lattice = masses.dem.lattice.blocks(side, side)
    storage.write_grids(path, {name: Grid(lattice, blocks[..., k]) for k, name in enumerate(masses.moments)})


def load_blocks(path: Path) -> Blocks:
    """The bands of a file, along the last axis."""
    return np.stack([grid.values for grid in storage.read_grids(path).values()], axis=-1)
