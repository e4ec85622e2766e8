"""Config entries that name a file and say how to read it."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from quasigeoid.config.limits import MAX_DEGREE
from quasigeoid.datums import DATUM_SHIFTS, OLD_FORMULAS, Conventions, Formula, Quantity, TideSystem
from quasigeoid.tides import HeightTides
from quasigeoid.units import MGAL, ROCK_DENSITY

DENSITY_RANGE = 1000, 3500  # kg/m³, from pumice and wet peat to the mantle's rock
Density = Annotated[float, Field(ge=DENSITY_RANGE[0], le=DENSITY_RANGE[1])]
Year = Annotated[float, Field(ge=1900, le=2200)]
Shift = Annotated[float, Field(ge=-100_000, le=100_000)]  # m; four cells of the coarsest DEM that is of use


GridFormat = Literal["gdal", "gravsoft", "gdf", "isg", "xyz", "ign", "rednap", "ngs", "gsi", "ausgeoid", "pgm"]
GRID_FORMATS = get_args(GridFormat)


class Section(BaseModel):
    """A part of the config. An unknown key is an error, and a field's docstring is its reference entry."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        use_attribute_docstrings=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )


class Source(Section):
    """Where a file comes from: `path`, or `url` with `sha256`, or `source`."""

    path: str | None = None
    """A file, relative to the config. A DEM may give a pattern such as `tiles/*.hgt`."""
    url: str | None = None
    """An http or https address."""
    sha256: str | None = Field(None, pattern="^[0-9a-fA-F]{64}$")
    """The file's checksum; required with `url`."""
    source: str | None = None
    """A name in the catalogue; or `mirror/NAME` with `sha256`, for a file that only the mirror holds."""
    credit: str | None = None
    """Who made the data, for the report."""
    licence: str | None = None
    """The data's terms, for the report."""

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if sum(origin is not None for origin in (self.path, self.url, self.source)) != 1:
            raise ValueError("give exactly one of path, url and source")
        if self.url is not None and self.sha256 is None:
            raise ValueError("a url needs its sha256")
        return self


class TableFile(Source):
    """A table, and how it is read."""

    columns: list[str] | dict[str, str] | None = None
    """Roles by position (`skip` ignores a column), or a map from role to header. Usual headers need none."""
    crs: str | None = None
    """The coordinates' system, such as `EPSG:2180`; needed for `x` and `y` unless the file states it."""
    units: dict[str, str] = Field(default_factory=dict)
    """Units by role, such as `{gravity: m/s2}`, where the headers do not state them. Else m, mGal, arcsec."""
    encoding: str | None = None
    """The code page, such as `cp1250`, of a file that is not UTF-8 or UTF-16."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the numbers leave it open."""
    layer: str | None = None
    """The sheet, layer or archive member, where the file has several."""
    nodata: float | None = None
    """A number that stands for a missing value, beside any that the file declares. A position needs it twice."""
    where: dict[str, str | list[str]] = Field(default_factory=dict)
    """The rows to keep, as a map from a header to one value or several."""


class TableSource(TableFile):
    """A table of points."""

    heights_from: TableFile | None = None
    """Another table, which gives heights by `id` to the rows that lack them."""


class GridSource(TableSource):
    """A grid. The table options apply to xyz text."""

    format: GridFormat | None = None
    """Told from the content by default."""


class DemSource(GridSource):
    """A terrain model, with heights above sea level."""

    bathymetry: bool | None = None
    """Whether this source holds sea floor. With `false` its negative heights are dry; else each basin is judged."""
    gaps_are_sea: bool = False
    """Take voids and missing tiles as sea level."""
    shift_m: tuple[Shift, Shift] = (0.0, 0.0)
    """Metres east and north by which to move a DEM that is out of register. A run warns with the values to give."""


class ModelSource(Source):
    """A global gravity field model in ICGEM's format, or bare `n m C S` lines.

    Parameters
    ----------
    path, url, sha256, source, credit, licence
        Where the file comes from, as for any source.
    max_degree, epoch
        The highest degree to read, and the decimal year for time-variable terms.
    gm, radius, tide_system
        In m³/s² and metres, for a file that does not state them.

    Examples
    --------
    >>> import quasigeoid as qg
    >>> qg.ModelSource(path="EGM2008.gfc", max_degree=360).max_degree
    360
    """

    max_degree: int | None = Field(None, ge=20, le=MAX_DEGREE)
    """The highest degree used; by default the file's. EGM2008 and its like are used whole if cut near their top."""
    gm: float | None = Field(None, gt=3.98e14, lt=3.99e14)
    """GM in m³/s², for a file with no header."""
    radius: float | None = Field(None, gt=6.37e6, lt=6.39e6)
    """The reference radius in metres, for a file with no header."""
    tide_system: TideSystem | None = None
    """The coefficients' tide system, where the file does not state it."""
    epoch: Year | None = None
    """The decimal year at which time-variable terms are evaluated."""


class GravityConventions(Section):
    """What gravity values mean."""

    datum: Literal["igsn71", "potsdam"] | float = "igsn71"
    """A named datum, or the mGal to add to reach IGSN71: -14 for Potsdam, 980000 for gravity written less that."""
    normal_gravity: Formula = "grs80"
    """The formula that the anomalies refer to."""
    density: Density = ROCK_DENSITY
    """Density of the source's Bouguer plate and terrain corrections, in kg/m³."""
    atmosphere: Literal["add", "included"] | None = None
    """Whether to add the atmospheric correction. By default anomalies hold it, unless their formula predates 1967."""
    free_air_gradient: float | None = Field(None, ge=0.3, le=0.32)
    """The constant gradient in mGal/m that the anomalies were made with, such as 0.3086. By default the exact one."""
    tide_system: TideSystem | None = None
    """The values' tide system. If it is not given they are used as they are."""

    @field_validator("datum", "normal_gravity", mode="before")
    @classmethod
    def _any_spelling(cls, value: Any) -> Any:
        if isinstance(value, str) and value[:1].isalpha():
            return "".join(letter for letter in value.lower() if letter.isalnum())
        return value

    def conventions(self, quantity: Quantity) -> Conventions:
        shift = DATUM_SHIFTS[self.datum] if isinstance(self.datum, str) else self.datum * MGAL
        usually_lacking = quantity == "gravity" or self.normal_gravity in OLD_FORMULAS
        add_atmosphere = self.atmosphere == "add" or (self.atmosphere is None and usually_lacking)
        gradient = self.free_air_gradient and self.free_air_gradient * MGAL
        return Conventions(
            quantity, shift, self.normal_gravity, self.density, add_atmosphere, self.tide_system, gradient
        )


class GravitySource(GravityConventions, GridSource):
    """Gravity as points or as a grid."""

    name: str = Field(min_length=1, max_length=80)
    """Its name in reports; each source needs its own."""
    quantity: Quantity | None = None
    """What a raster holds (free-air anomalies, unless it says disturbances), or which column of a table to use."""
    values: Literal["points", "block_means"] | None = None
    """Point values or means over a grid's cells. For a grid, the default is the one that fits the DEM better."""
    terrain_corrected: bool = False
    """Whether Bouguer anomalies hold a terrain correction: the `terrain_correction` column, or else the DEM's."""
    offset: Literal["estimate", "none"] | None = None
    """By default the first source is held and the others get an offset. With `none`, its lines get none either."""
    airborne: bool | None = None
    """Whether the heights are a flight's. By default they are if nearly all lie over 200 m above the DEM."""

    def holds_terrain_correction(self, quantity: Quantity) -> bool:
        return quantity == "faye" or (quantity == "bouguer" and self.terrain_corrected)


class TideSystems(Section):
    """The tide system of each kind of height."""

    ellipsoidal_height: TideSystem
    """ITRF, ETRS89 and most other frames are `tide_free`."""
    height: TideSystem
    """Of the normal or orthometric heights. Levelling with no tidal correction is `mean_tide`."""


def height_tides(stated: TideSystems | TideSystem | None) -> HeightTides | None:
    """From a setting that names one system for both heights, or one for each."""
    if isinstance(stated, TideSystems):
        return HeightTides(stated.ellipsoidal_height, stated.height)
    return HeightTides(stated, stated) if stated else None


class PointSource(TableSource):
    """Points at which the field is wanted: on the ground, or at an `ellipsoidal_height` or a normal `height`."""

    epoch: Year | None = None
    """The decimal year of the GNSS heights, for rows that have none in a column `epoch`."""


class BenchmarkSource(TableSource):
    """GNSS/levelling points: `zeta`, `geoid_height`, or `ellipsoidal_height` with a height or a mark's `id`."""

    tide_system: TideSystem | TideSystems | None = None
    """One for both heights, or one for each. By default the product's; with neither, nothing is converted."""
    epoch: Year | None = None
    """The decimal year of the GNSS heights, for rows that have none in a column `epoch`."""
    uplift: GridSource | None = None
    """A grid of the land's rise in mm a year. It brings the GNSS heights to `product.epoch`."""


class SurfaceSource(GridSource):
    """A geoid or a quasi-geoid to compare the product with."""

    kind: Literal["geoid", "quasigeoid"] | None = None
    """For a file that does not say. By default it is taken to be for the benchmarks' kind of height."""


class EditsSource(Source):
    """A CSV table of `source`, `id` or `lat` and `lon` or `survey`, `action` (`exclude` or `keep`) and `reason`."""

    encoding: str | None = None
    """The code page, such as `cp1250`, of a file that is not UTF-8 or UTF-16."""

    @model_validator(mode="after")
    def _is_at_hand(self) -> Self:
        if self.path is None:
            raise ValueError("the edits belong with the config, so give their path")
        return self


class AstroSource(TableSource):
    """Points with observed deflections, or with astronomical and geodetic coordinates; or bare points to predict."""
