"""The whole config."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from quasigeoid.config import limits
from quasigeoid.config.deflections import Deflections
from quasigeoid.config.levelling import Levelling
from quasigeoid.config.method import (
    FAYE_NEEDS_GROUND,
    METHOD_DEFAULTS,
    Fit,
    Gridding,
    Method,
    Screening,
    Stokes,
    Terrain,
)
from quasigeoid.config.sources import (
    BenchmarkSource,
    DemSource,
    EditsSource,
    GravitySource,
    GridSource,
    ModelSource,
    PointSource,
    Section,
    Source,
    SurfaceSource,
    TideSystems,
    Year,
)
from quasigeoid.datums import TideSystem
from quasigeoid.grid import Bounds, Lattice
from quasigeoid.units import DEGREE

DEFAULT_MARGIN = 2.0
LAYER_KEYS = ("lake_depth", "ice_thickness", "rock_density")


class Region(Section):
    """The outermost nodes of the product, in degrees. Across the 180th meridian, `east` may be less than `west`."""

    west: float = Field(ge=-180, le=360)
    east: float = Field(ge=-180, le=360)
    south: float = Field(ge=-90, le=90)
    north: float = Field(ge=-90, le=90)
    spacing_arcmin: float = Field(1.0, gt=0, le=60)
    """The step in latitude and in longitude. If it does not divide the region, the north and east edges move out."""
    margin_deg: float | None = Field(None, ge=0.1, le=10)
    """How far beyond the region gravity and terrain are read. By default 2, or the cap if that is larger."""

    @model_validator(mode="after")
    def _is_a_box(self) -> Self:
        if self.north <= self.south:
            raise ValueError("north must exceed south")
        if not 0 < (self.east - self.west) % 360 <= 180:
            raise ValueError("east must lie east of west, by at most 180 degrees")
        return self

    @property
    def lattice(self) -> Lattice:
        west = (self.west + 180) % 360 - 180 if self.west >= 180 else self.west
        box = Bounds(west, west + (self.east - self.west) % 360, self.south, self.north)
        return Lattice.spanning(box, self._step(box.north - box.south), self._step(box.east - box.west))

    def _step(self, span: float) -> float:
        """A spacing that was rounded, such as 0.3333, is taken as the one that divides the span."""
        step = self.spacing_arcmin / 60
        count = max(round(span / step), 1)
        return span / count if 1e-9 < abs(span / step - count) < min(0.25, 1e-3 * count) else step

    @property
    def data_bounds(self) -> Bounds:
        """The region with its margin."""
        return self.lattice.bounds.widened(self.margin_deg or DEFAULT_MARGIN)


class Product(Section):
    """What the published grids say about themselves, and their extent."""

    crs: str = "EPSG:4979"
    """The geographic system of the GNSS coordinates, such as `EPSG:9701` for ETRF2000-PL."""
    vertical_crs: str | None = None
    """The system of the benchmarks' heights, such as `EPSG:9651`. It labels the surface for their kind of height."""
    height_datum: str | None = None
    """The height datum's name; by default that of `vertical_crs`. It also chooses among the benchmarks' datums."""
    epoch: Year | None = None
    """The decimal year for which the levelled heights, and so the product, hold."""
    tide_system: TideSystem | TideSystems | None = None
    """That of the heights which the product converts: one for both, or one for each. By default the benchmarks'."""
    credit: str | None = None
    """Who publishes the product."""
    border: Source | None = None
    """A vector file. Nodes that no point inside its polygons needs are left empty."""
    formats: list[Literal["gravsoft", "xyz", "ngs", "byn", "ggf"]] = Field(default_factory=list)
    """Grids to write beside GeoTIFF, GTX and ISG: GRAVSOFT's, xyz, NGS's .bin, Canada's .byn and Trimble's .ggf."""
    text_formats: list[Literal["gravsoft", "xyz"]] = Field(default_factory=list)
    """The same as `formats`, for these two."""


class ProfileLine(Section):
    """A straight profile."""

    name: str
    start: tuple[float, float]
    """Latitude and longitude."""
    end: tuple[float, float]
    """Latitude and longitude."""


class ErrorBudget(Section):
    """A Monte Carlo study of what errors in the DEM and the anomalies do."""

    realisations: int = Field(8, ge=2, le=1000)
    """One job each."""
    seed: int = Field(1, ge=0)
    dem_error_m: tuple[float, float, float] | None = None
    """DEM error below 200 m, to 700 m and above. By default the RMS of station height less DEM height."""
    anomaly_error_mgal: tuple[float, float] = (0.7, 2.3)
    """Error of gridded anomalies below and above 200 m."""


class Variant(Section):
    """Other settings to compare with the main ones. A variant with a `method` starts from that method's defaults."""

    method: Method | None = None
    max_degree: int | None = Field(None, ge=20, le=limits.MAX_DEGREE)
    """Another degree of the global model."""
    terrain: Terrain | None = None
    gridding: Gridding | None = None
    stokes: Stokes | None = None


class Analysis(Section):
    """Studies beside the product."""

    profiles: list[ProfileLine] | Source = Field(default_factory=list)
    """Lines, or a vector file of them, along which each component's influence on interpolation is tabulated."""
    compare_integrators: bool = False
    """Run the paper's four integrators too, and tabulate their differences along the profiles."""
    benchmark_distance_km: float = Field(30.0, gt=0)
    """The distance between benchmarks that the map of interpolation error assumes."""
    error_budget: ErrorBudget | None = None
    compare: dict[str, Variant] = Field(default_factory=dict)
    """Named variants, scored on the benchmarks beside the main settings."""


class Synthetic(Section):
    """Generate a country with a known quasi-geoid over the region. Sources name its files as `synthetic/<file>`."""

    seed: int = Field(1, ge=0)
    stations: int = Field(12_000, ge=500)
    """Home and abroad together."""
    benchmarks: int = Field(40, ge=1)
    relief_m: float = Field(1600.0, ge=0, le=4000)
    """About the height of the highest summit."""
    coast: bool = False
    """Give it a sea, rough mountains and a dry depression, and the files ship.csv and flight.csv too."""
    lake: bool = False
    """Give it a lake with no stations on it, and the file lake_depth.tif."""


class Config(Section):
    """A quasigeoid project."""

    format_version: Literal[1] = 1
    """The version of this format."""
    name: str = Field(min_length=1, max_length=120)
    """The product's name."""
    output: str | None = None
    """The output folder, relative to the config. By default `results/<name>` in the current folder."""
    region: Region | None = None
    """Needed unless the project is levelling alone."""
    method: Method = "rtm"
    """A set of defaults for `terrain`, `gridding` and `stokes`."""
    global_model: ModelSource | None = None
    w0: float | None = Field(None, gt=62_636_000, lt=62_638_000)
    """The potential of the height datum in m²/s²; by default GRS80's U0."""
    tide_system: TideSystem | None = None
    """The tide system of the gravimetric surface; by default the global model's."""
    dem: list[DemSource] = Field(default_factory=list)
    """Finest first."""
    sea: GridSource | None = None
    """Polygons of the sea, or a mask with 1 for sea and 0 for land. By default the DEM and the stations tell."""
    lake_depth: GridSource | list[GridSource] | None = None
    """One grid or several, in metres from the DEM's surface down to the lake's floor."""
    ice_thickness: GridSource | list[GridSource] | None = None
    """One grid or several, in metres from the DEM's surface down to the bottom of the ice."""
    rock_density: GridSource | list[GridSource] | None = None
    """One grid or several, best first, in kg/m³ or g/cm³. Where none has a value, `terrain.density` holds."""
    gravity: list[GravitySource] = Field(default_factory=list)
    """Best first, since the first is held as the datum; may be empty."""
    benchmarks: BenchmarkSource | None = None
    edits: EditsSource | None = None
    """Decisions that overrule the screening of stations and benchmarks."""
    points: PointSource | None = None
    """Points at which to evaluate the field. The results go to points.csv."""
    official_model: SurfaceSource | None = None
    """A published surface to compare with."""
    previous_release: SurfaceSource | None = None
    """The last published product, to compare with."""
    terrain: Terrain = Field(default_factory=Terrain)
    screening: Screening = Field(default_factory=Screening)
    gridding: Gridding = Field(default_factory=Gridding)
    stokes: Stokes = Field(default_factory=Stokes)
    fit: Fit = Field(default_factory=Fit)
    product: Product = Field(default_factory=Product)
    deflections: Deflections | None = None
    levelling: Levelling | None = None
    analysis: Analysis = Field(default_factory=Analysis)
    synthetic: Synthetic | None = None

    @model_validator(mode="before")
    @classmethod
    def _method_defaults(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        given = {key: value for key, value in given.items() if value is not None or key not in cls.model_fields}
        for section, defaults in METHOD_DEFAULTS.get(str(given.get("method", "rtm")), {}).items():
            if isinstance(given.get(section, {}), dict):
                given[section] = defaults | given.get(section, {})
        return given

    @field_validator("gravity")
    @classmethod
    def _distinct_names(cls, sources: list[GravitySource]) -> list[GravitySource]:
        names = [source.name for source in sources]
        if repeated := {name for name in names if names.count(name) > 1}:
            raise ValueError(f"two sources are named {min(repeated)!r}")
        return sources

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        needed = {"region": self.region, "global_model": self.global_model, "dem": self.dem}
        missing = [key for key, value in needed.items() if not value]
        if self.levelling and len(missing) == len(needed):
            if self.benchmarks or self.points or self.deflections or self.synthetic:
                raise ValueError("benchmarks, points, deflections and synthetic need region, global_model and dem")
        elif missing:
            raise ValueError(f"a quasi-geoid needs {', '.join(missing)}")
        else:
            self._check_size()
        if self.region and self.terrain.reduction == "faye" and any(source.airborne for source in self.gravity):
            raise ValueError(FAYE_NEEDS_GROUND)
        if layers := ", ".join(f"`{key}`" for key in LAYER_KEYS if getattr(self, key)):
            if not self.region:
                raise ValueError(f"levelling alone cannot use {layers}: that needs region, global_model and dem")
            if self.terrain.reduction == "faye":
                raise ValueError(
                    f"`faye` knows rock of one density alone, so it cannot use {layers}: take `method: rtm`"
                )
        if self.benchmarks and self.benchmarks.uplift and not self.product.epoch:
            raise ValueError("`benchmarks.uplift` needs `product.epoch`, the year for which the levelled heights hold")
        if self.edits and any(source.name == "benchmarks" for source in self.gravity):
            raise ValueError("in `edits`, benchmarks means the benchmarks: give that source of gravity another name")
        if self.points and self.terrain.reduction == "faye":
            raise ValueError("`faye` gives the field on the grid alone, so `points` needs `method: rtm`")
        return self

    def _check_size(self) -> None:
        box, margin = self.area.data_bounds, self.area.margin_deg
        if max(-box.south, box.north) > limits.MAX_LATITUDE:
            raise ValueError(f"the region with its margin passes the limit of latitude {limits.MAX_LATITUDE:g}")
        if self.gravity and margin is not None and margin < self.stokes.cap_deg:
            raise ValueError(f"region.margin_deg ({margin:g}) is less than stokes.cap_deg ({self.stokes.cap_deg:g})")
        if (nodes := self.working_lattice.size) > limits.MAX_PRODUCT_NODES:
            raise ValueError(
                f"the region with its margin has {nodes:,} nodes, past the limit of {limits.MAX_PRODUCT_NODES:,}: "
                "raise region.spacing_arcmin"
            )

    def layer_sources(self, key: str) -> list[GridSource]:
        """The sources under one of `LAYER_KEYS`, whether the config gives one or a list."""
        given = getattr(self, key) or []
        return given if isinstance(given, list) else [given]

    @property
    def area(self) -> Region:
        """The region, with its margin settled."""
        if self.region is None:
            raise ValueError("this project is levelling alone")
        margin = self.region.margin_deg or max(DEFAULT_MARGIN, self.stokes.cap_deg)
        return self.region.model_copy(update={"margin_deg": margin})

    @property
    def working_lattice(self) -> Lattice:
        """The lattice of residual anomalies: it holds the product's nodes and spans the margin."""
        product = self.area.lattice
        parts = -int(-product.dlat * DEGREE // (self.gridding.spacing_km * 1000))
        return product.refined(parts, parts).covering(self.area.data_bounds)
