"""The `deflections` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from quasigeoid.config.sources import AstroSource, Section


class Deflections(Section):
    """Deflections of the vertical. An empty section asks for the grids alone."""

    points: AstroSource | None = None
    """Astro-geodetic points. Their `crs` also names the datum that their deflections refer to."""
    integrator: Literal["vening_meinesz", "template"] = "vening_meinesz"
    """What sums the residual anomalies: Vening Meinesz's integral by FFT, or the ring-and-sector template."""
    template_radius_km: float = Field(161.2, ge=1.5, le=1000)
    """How far the template reaches. Its last ring is cut there."""
    isoline_interval_arcsec: float = Field(1.0, ge=0.05)
    """The step between isolines of ξ, η and the Laplace correction."""
    profiles: dict[str, Annotated[list[str], Field(min_length=2)]] = Field(default_factory=dict)
    """Astro-geodetic profiles by name, each the ids of observed points in their order along it."""

    @model_validator(mode="after")
    def _profiles_have_points(self) -> Self:
        if self.profiles and self.points is None:
            raise ValueError("profiles list the ids of observed points, so they need points")
        return self
