"""The settings of the computation, and the methods, each of which is a set of defaults for them."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from quasigeoid.config.sources import Density, Section
from quasigeoid.fit.choices import Interpolation, TrendName
from quasigeoid.stokes.choices import Continuation, Integrator
from quasigeoid.units import ROCK_DENSITY, plate_gradient

Method = Literal["rtm", "paper", "faye"]

FAYE_NEEDS_GROUND = (
    "Faye anomalies hold on the ground, so `faye` cannot use airborne gravity: "
    "take `method: rtm`, or leave the flight out"
)

METHOD_DEFAULTS: dict[str, dict[str, dict[str, Any]]] = {
    "rtm": {},
    "paper": {
        "terrain": {"reduction": "topography", "cell_m": 300.0, "radius_km": 167.0},
        "gridding": {"method": "triangulation", "spacing_km": 1.0},
        "stokes": {"kernel": "stokes", "cap_deg": 1.9785, "meissl": False, "continuation": "sea_level"},
    },
    "faye": {"terrain": {"reduction": "faye", "radius_km": 167.0}},
}


class Terrain(Section):
    """The terrain reduction."""

    reduction: Literal["residual", "topography", "faye"] = "residual"
    """Masses between the DEM and a reference surface, all topography, or terrain corrections."""
    density: Density = ROCK_DENSITY
    """In kg/m³."""
    cell_m: float | None = Field(None, ge=10)
    """Average a finer DEM to cells of about this size. By default, only cells under 20 m are averaged, to 30 m."""
    radius_km: float | None = Field(None, ge=10, le=500)
    """Sum masses to this distance only. By default every point sums the whole DEM."""
    dem_bias: Literal["estimate", "none"] = "estimate"
    """Whether to correct for a DEM that the stations' heights show to lie off the ground, as under a canopy."""
    tile_cells: int = Field(10240, ge=16)
    """The side of one job's tile, in DEM cells. One with over 300,000 points is divided. It changes no result."""

    @model_validator(mode="after")
    def _corrections_have_a_radius(self) -> Self:
        if self.reduction == "faye" and self.radius_km is None:
            raise ValueError("terrain corrections need a radius_km")
        return self

    @property
    def faye_plate(self) -> float:
        """2πGρ if the anomalies that are integrated hold the Bouguer plate, else 0."""
        return plate_gradient(self.density) if self.reduction == "faye" else 0.0


class Screening(Section):
    """The search for blunders among the stations."""

    exclude: bool = True
    """Leave out stations that disagree with their neighbours. They are listed either way."""
    threshold_mgal: float = Field(10.0, gt=0)
    """A smaller disagreement is never a blunder."""
    sigmas: float = Field(6.0, gt=0)
    """Nor is one below this multiple of the scatter nearby."""


class Gridding(Section):
    """From stations to a grid of residual anomalies."""

    method: Literal["auto", "triangulation", "collocation"] = "auto"
    """`auto` collocates if there are several sources or surveys, tracks or flights, or if that predicts better."""
    spacing_km: float = Field(2.25, ge=0.1)
    """The product's spacing is divided until its north-south step is at most this."""
    max_gap_km: float = Field(40.0, gt=0)
    """Longer triangle sides are not bridged, unless a source is that sparse throughout."""
    fade_km: float = Field(20.0, gt=0)
    """In a gap, the coverage reaches zero this far from the nearest station, and so does a triangulated residual."""


class Stokes(Section):
    """The integration."""

    integrator: Integrator = "spherical_fft"
    """How the integral is summed."""
    kernel: Literal["wong_gore", "stokes"] = "wong_gore"
    """Stokes's function without its low degrees, or whole."""
    taper: tuple[int, int] | None = None
    """The degrees over which Wong-Gore's removal fades. By default 50 to 120, scaled down for a model below 120."""
    meissl: bool = True
    """Shift the kernel to zero at the cap's rim."""
    cap_deg: float = Field(1.5, ge=0.1, le=10)
    """The cap's radius."""
    continuation: Continuation = "point"
    """The level to which anomalies are continued: each computation point's own, or sea level."""

    @model_validator(mode="before")
    @classmethod
    def _pizzetti_starts_at_sea_level(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("integrator") == "pizzetti":
            if given.get("continuation", "sea_level") != "sea_level":
                raise ValueError("pizzetti integrates anomalies at sea level, so it needs continuation: sea_level")
            return given | {"continuation": "sea_level"}
        return given

    @model_validator(mode="after")
    def _taper_rises(self) -> Self:
        if self.taper and not 2 <= self.taper[0] <= self.taper[1]:
            raise ValueError("taper needs two rising degrees, from 2 up")
        return self


class Fit(Section):
    """The fit to the benchmarks."""

    trend: TrendName = "plane"
    """Too few or too clustered benchmarks get a simpler one, with a warning."""
    interpolation: Interpolation = "collocation"
    """What carries the residuals of the trend between the benchmarks."""
    exclude_outliers: bool = True
    """Leave out benchmarks that disagree with the rest. They are listed either way."""
