"""The `levelling` section."""

from typing import Literal, Self

from pydantic import Field, model_validator

from quasigeoid.config.sources import GravityConventions, Section, TableSource


class MarkSource(GravityConventions, TableSource):
    """Levelling marks: `id`, `lat`, `lon`, and `gravity`, `free_air`, `bouguer` or none of them."""

    atmosphere: Literal["add", "included"] | None = None
    """`included` takes the atmospheric correction out of the values. Otherwise they are taken to lack it."""


class FixedMark(Section):
    """A mark whose level is given: `height` or `geopotential_number`."""

    height: float | None = Field(None, ge=-4000, le=9000)
    """The normal height in metres."""
    geopotential_number: float | None = Field(None, ge=-4000, le=9000)
    """In g.p.u. (10 m²/s²)."""
    sigma: float | None = Field(None, gt=0, le=1)
    """The level's standard error in metres. With it the mark is weighted, and not held."""

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        if (self.height is None) == (self.geopotential_number is None):
            raise ValueError("give exactly one of height and geopotential_number")
        return self


class Levelling(Section):
    """A levelling network, adjusted in geopotential numbers."""

    marks: MarkSource
    sections: TableSource
    """Levelled sections: `from`, `to`, `dh`, `length_km`, and optionally `line` and `sigma`."""
    fixed: dict[str, FixedMark] = Field(default_factory=dict)
    """The marks that are held, by id. Each connected part of the network needs one."""
    free: bool = False
    """Hold no mark: the sections alone give the shape, and the marks in `fixed` keep their mean level."""
    assume_normal_gravity: bool = False
    """Take normal gravity at marks that have none, which gives normal-orthometric heights."""
    sigma_mm_per_root_km: float = Field(0.75, gt=0, le=100)
    """The a priori error of levelling, for sections with no `sigma`. The default is that of first order."""
    loop_tolerance_mm_per_root_km: float = Field(2.0, gt=0)
    """A loop may miss closing by this, times the root of its length in km."""
    gravity_sigma_mgal: float = Field(0.1, ge=0, le=100)
    """The error of measured gravity, for marks with no `sigma`."""
    anomaly_sigma_mgal: float = Field(1.0, ge=0, le=100)
    """The error of an anomaly, for marks with no `sigma`. Interpolation adds 0.5 mGal a km to the nearest station."""
    underground_gradient_mgal_per_m: float = Field(0.22, ge=0, le=0.4)
    """Carries measured gravity to an `underground` mark. Above ground the gradient is 0.3086."""
    max_station_distance_km: float = Field(10.0, gt=0)
    """Warn of a mark whose gravity is interpolated with no station this near."""
    split_tolerance_mm: float = Field(0.2, gt=0)
    """Warn of a section that may be wrong by more than this for lack of intermediate points."""
