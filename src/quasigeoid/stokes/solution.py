"""Molodensky's problem to first order: continue the anomalies to a level surface, integrate, return to the terrain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from quasigeoid.ellipsoid import gaussian_radius, local_scale, normal_gravity
from quasigeoid.errors import InputError, check_choice
from quasigeoid.grid import Grid, Lattice
from quasigeoid.stokes.choices import Continuation, Integrator
from quasigeoid.stokes.gradient import vertical_gradient
from quasigeoid.stokes.kernel import Kernel
from quasigeoid.stokes.planar import pizzetti, planar
from quasigeoid.stokes.polar import polar, zones
from quasigeoid.stokes.spherical import stokes_fft, vening_meinesz
from quasigeoid.terrain.dem import low_pass
from quasigeoid.units import Array


@dataclass(frozen=True, eq=False)
class Anomalies:
    """Residual gravity anomalies on the terrain, for Molodensky's problem to first order (Moritz 1980b).

    Parameters
    ----------
    grid
        The anomalies in m/s², with no void. They must reach one cap beyond the nodes at which ζ is wanted.
    height
        The normal heights in metres at which they hold, in the same shape.
    continuation
        The level to which they are continued: "point" for each computation point's own, "sea_level", or "none".
    plate
        2πGρ in 1/s² for Faye anomalies, which still hold the Bouguer plate, and 0 for others. The vertical gradient
        is that of the anomalies without it.

    Examples
    --------
    >>> import numpy as np
    >>> import quasigeoid as qg
    >>> nodes = qg.Lattice(49, 15.5, 0.02, 0.03, 101, 101)
    >>> sea_level = qg.Grid(nodes, np.zeros(nodes.shape))
    >>> anomalies = qg.Anomalies(qg.Grid(nodes, np.full(nodes.shape, 10 * qg.MGAL)), sea_level.values)
    >>> float(abs(anomalies.gradient).max().round(15))  # an even field does not change with height
    0.0
    """

    grid: Grid
    height: Array
    continuation: Continuation = "point"
    plate: float = 0.0

    def __post_init__(self) -> None:
        check_choice("continuation", self.continuation, Continuation)

    @property
    def radius(self) -> float:
        return gaussian_radius(self.grid.lattice.bounds.centre[0])

    @cached_property
    def gradient(self) -> Array:
        if self.continuation == "none":
            return np.zeros(self.grid.lattice.shape)
        without_plate = Grid(self.grid.lattice, self.grid.values - self.plate * self.height)
        return vertical_gradient(without_plate, self.radius).values

    def _fields(self, with_gradient: bool) -> Array:
        """Δg* = Δg − H ∂Δg/∂h at sea level, and the gradient."""
        return np.array([self.grid.values - self.gradient * self.height, self.gradient][: 1 + with_gradient])

    def zeta(
        self,
        surface: Grid,
        kernel: Kernel,
        integrator: Integrator = "spherical_fft",
        helpers: Sequence[Grid] = (),
    ) -> Grid:
        """The height anomaly by Stokes's integral, St (Trojanowicz 2008, equations 11 to 27).

        With Δg* the anomalies at sea level, it is St[Δg*] + H St[∂Δg/∂h] at a point's own level, and St[Δg*] − Δg* H/γ
        from sea level. The H² term of Faye anomalies is `h_squared_term`, and is not included.

        Parameters
        ----------
        surface
            The normal heights in metres of the computation points. Its nodes must be among the anomalies'.
        kernel
            The cap and the modifications.
        integrator
            "spherical_fft", or one of the paper's: "polar", "polar_planar", "pizzetti" or "planar".
        helpers
            For the polar integrators, the anomalies on each of `helper_lattices`.

        Returns
        -------
        Grid
            ζ in metres, on the nodes of `surface`.

        Examples
        --------
        An even 10 mGal over a cap of radius r gives about Δg r/γ, or 0.57 m for half a degree:

        >>> import numpy as np
        >>> import quasigeoid as qg
        >>> nodes = qg.Lattice(49, 15.5, 0.02, 0.03, 101, 101)
        >>> sea_level = qg.Grid(nodes, np.zeros(nodes.shape))
        >>> anomalies = qg.Anomalies(qg.Grid(nodes, np.full(nodes.shape, 10 * qg.MGAL)), sea_level.values)
        >>> zeta = anomalies.zeta(sea_level, qg.Kernel(np.radians(0.5)))
        >>> print(f"{zeta.sample(50, 17):.2f} m")
        0.58 m
        """
        check_choice("integrator", integrator, Integrator)
        if integrator in ("polar", "polar_planar") and not helpers:
            raise InputError(f"the integrator {integrator} needs `helpers`: the anomalies on each of `helper_lattices`")
        lattice, nodes = self.grid.lattice, surface.lattice
        kernel = replace(kernel, planar=integrator in ("polar_planar", "pizzetti", "planar"))
        own_level = self.continuation == "point" and not self.plate and integrator != "pizzetti"
        fields = self._fields(own_level)
        if integrator == "pizzetti":
            sums = pizzetti(fields[0], lattice, nodes, kernel, self.radius, surface.values)[None]
        elif integrator in ("polar", "polar_planar"):
            sums = polar([self._on_helper(fields, helper) for helper in helpers], nodes, kernel, self.radius)
        else:
            sums = (planar if integrator == "planar" else stokes_fft)(fields, lattice, nodes, kernel, self.radius)
        sums = sums * local_scale(nodes.lat[:, None], lattice.bounds.centre[0])
        if own_level:
            potential = sums[0] + surface.values * sums[1]
        else:
            potential = sums[0] + self._return_to_terrain(fields[0], surface, kernel, integrator == "pizzetti")
        return Grid(nodes, potential / normal_gravity(nodes.lat[:, None], surface.values))

    def _on_helper(self, fields: Array, helper: Grid) -> list[Grid]:
        lat, lon = helper.lattice.mesh()
        parts = [
            np.nan_to_num(Grid(self.grid.lattice, part).sample(lat, lon))
            for part in (fields[0] - self.grid.values, *fields[1:])
        ]
        return [Grid(helper.lattice, part) for part in (parts[0] + helper.values, *parts[1:])]

    def _return_to_terrain(self, continued: Array, surface: Grid, kernel: Kernel, above: bool) -> Array:
        """−Δg* H. With `above`, the integral was taken at the terrain and holds that term for all of Δg*.

        A modified kernel leaves the long waves to the global model, which holds those of this term and of the H² term
        too. They are taken out, or they would count twice.
        """
        lattice, nodes = self.grid.lattice, surface.lattice
        carried = (continued - self.plate * self.height) * (self.continuation != "none")
        term = -Grid(lattice, carried - above * continued).on(nodes).values * surface.values
        if kernel.modified:
            height_terms = Grid(lattice, -carried * self.height - self.plate * self.height**2 / 2)
            term -= low_pass(height_terms, lambda degree: 1 - kernel.response(degree)).on(nodes).values
        return np.asarray(term)

    def deflections(
        self, kernel: Kernel, nodes: Lattice, integrate: Callable[[Grid], tuple[Array, Array]] | None = None
    ) -> dict[str, Grid]:
        """ξ and η at sea level, and their change for each metre of height, by Vening Meinesz or by `integrate`."""
        fields, lattice = self._fields(with_gradient=True), self.grid.lattice
        if integrate is None:
            gravity = normal_gravity(nodes.lat[:, None])
            xi, eta = (part / gravity for part in vening_meinesz(fields, lattice, nodes, kernel))
        else:
            xi, eta = np.swapaxes([integrate(Grid(lattice, field)) for field in fields], 0, 1)
        parts = {"xi": xi[0], "eta": eta[0], "xi_per_metre": xi[1], "eta_per_metre": eta[1]}
        return {name: Grid(nodes, part) for name, part in parts.items()}


def helper_lattices(nodes: Lattice, cap: float) -> list[Lattice]:
    """Where the polar integrators want the anomalies triangulated."""
    return [zone.lattice(nodes) for zone in zones(cap)]


def h_squared_term(lat: Array, height: Array, plate: float) -> Array:
    """−πGρH²/γ, which completes the height anomaly from Faye anomalies."""
    return -plate * height**2 / 2 / normal_gravity(lat, height)
