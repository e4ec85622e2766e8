"""Synthetic ground with a lake, an ice cap, a fjord and five kinds of rock, and its layers as Harmonica's prisms."""

import numpy as np
from scipy import ndimage

from quasigeoid.grid import Grid, Lattice
from quasigeoid.terrain.dem import Dem
from quasigeoid.terrain.ground import Cell, Ground

LAKE_LEVEL = 400.0
DENSITIES = {"lake_depth": 1000, "ice_thickness": 917, "sea": 1030}


class Layered:
    """The lake lies in the south, the ice in the north, and the fjord in the west."""

    def __init__(self, step=1 / 240, shape=(150, 220), south=46.0, west=8.0, seed=0):
        rng, self.cells = np.random.default_rng(seed), Lattice(south, west, step, step, *shape)
        y, x = np.indices(shape) / np.reshape(shape, (2, 1, 1))

        def noise(cells):
            values = ndimage.gaussian_filter(rng.standard_normal(shape), cells)
            return values / values.std()

        shore = ((y - 0.3 - 0.3 * (x - 0.6)) / 0.1) ** 2 + ((x - 0.6) / 0.25) ** 2
        cap = ((y - 0.72) / 0.15) ** 2 + ((x - 0.6) / 0.2) ** 2
        mountains = np.abs(700 + 1500 * y + 300 * noise(8) + 40 * noise(2))
        land = LAKE_LEVEL + mountains * np.clip((shore - 1) / 3, 0, 1)
        self.heights = np.minimum(land, 14_000 * (x - 0.15 + 0.01 * noise(6))).clip(-700).astype("f4")
        self.grids = {
            "lake_depth": 300 * np.clip(1 - shore, 0, 1) ** 0.7,
            "ice_thickness": 500 * np.clip(1 - cap, 0, 1) ** 0.7,
            "rock_density": np.array([2350, 2550, 2670, 2750, 2900])[np.digitize(noise(10), [-1.1, -0.4, 0.4, 1.2])],
        }
        self.grids = {key: values.astype("f4") for key, values in self.grids.items()}
        is_dry = (self.heights > 0) & (shore > 1)
        self.zones = {"shore": is_dry & (shore < 1.3), "lake": shore < 1, "ice": cap < 1, "fjord": self.heights < 0}
        self.zones["land"] = is_dry & (cap > 1)

    def ground(self, *keys):
        def reader(values):
            return Dem.from_grid(Grid(self.cells, values)).read

        cells = np.where(self.heights < 0, Cell.SEA, Cell.LAND).astype(np.uint8)
        grids = {key: reader(self.grids[key]) for key in keys}
        return Ground(self.cells, reader(self.heights), reader(cells), True, grids)

    def places(self, zone, count):
        """The centres of some cells."""
        chosen = np.random.default_rng(1).choice(np.flatnonzero(self.zones[zone]), count, replace=False)
        return tuple(part.flat[chosen] for part in self.cells.mesh())


def prism_field(cells, bodies, lat, lon, height, radius):
    """Harmonica's potential in m²/s² and attraction in mGal at one point, of (bottom, top, density) on some cells.

    Each prism is laid out along the true distance and azimuth, lowered by the Earth's curvature, and as much wider
    as its height makes it.
    """
    import harmonica

    p, q = np.radians(cells.mesh())
    p0, across = np.radians(lat), q - np.radians(lon)
    r = radius + height
    x, y = r * np.cos(p) * np.sin(across), r * (np.sin(p) * np.cos(p0) - np.cos(p) * np.sin(p0) * np.cos(across))
    drop, dx, dy = (x * x + y * y) / (2 * r), r * np.cos(p) * np.radians(cells.dlon) / 2, r * np.radians(cells.dlat) / 2
    prisms, densities = [], []
    for bottom, top, density in bodies:
        bottom, top, density = np.broadcast_arrays(bottom, top, density)
        own = (top > bottom) & (density != 0)
        prisms.append(np.stack([x - dx, x + dx, y - dy, y + dy, bottom - drop, top - drop], axis=-1)[own])
        densities.append((density * ((radius + (top + bottom) / 2) / r) ** 2)[own])
    arguments = ([0.0], [0.0], [height]), np.vstack(prisms), np.concatenate(densities)
    return [harmonica.prism_gravity(*arguments, field, parallel=False)[0] for field in ("potential", "g_z")]
