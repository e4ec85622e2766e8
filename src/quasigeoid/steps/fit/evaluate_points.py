"""The field at single points, from the global model, the terrain and the residuals at each, with no grid between."""

from dataclasses import dataclass, replace

import numpy as np

from quasigeoid import storage
from quasigeoid.datums import Conventions, TideSystem
from quasigeoid.ellipsoid import normal_gravity
from quasigeoid.errors import listed
from quasigeoid.formats.tables.table import Table
from quasigeoid.grid import Grid
from quasigeoid.harmonics.synthesis import ModelField
from quasigeoid.levelling.gravity import values_to_gravity
from quasigeoid.levelling.heights import convert_height, height_to_number
from quasigeoid.levelling.separation import cover_corrections
from quasigeoid.references.conversion import Heights, convert
from quasigeoid.references.reference import GEOCENTRIC, Fact, Reference
from quasigeoid.steps.fit.point_input import rise_to_product
from quasigeoid.steps.fit.residual_field import residual_field
from quasigeoid.stokes.kernel import Kernel
from quasigeoid.stokes.solution import Anomalies
from quasigeoid.storage import Columns
from quasigeoid.terrain.layers import top_density
from quasigeoid.tides import HeightTides, levelled_height_shift
from quasigeoid.units import ARCSEC, GPU, MGAL, Array, plate_gradient

IHRS_W0 = 62_636_853.4  # m²/s², the potential of the International Height Reference System
_DEM_TOLERANCE = 50.0  # m under the DEM, beyond its relief there, to which a point may still be on the ground
DECIMALS = {"lat": 8, "lon": 8, "potential": 3, "gravity": 2, "free_air": 2, "xi": 2, "eta": 2}


@dataclass(frozen=True, eq=False)
class PointField:
    """All that the field is made of. `fit` holds the product's `correction` and `sigma`, and any `uplift`."""

    model: ModelField
    anomalies: Anomalies
    kernel: Kernel
    fit: dict[str, Grid]
    system: TideSystem | None
    """The gravimetric surface's tide system."""
    product: Reference
    """Its tide systems are also those of the points' heights."""

    def table(self, points: Table, terrain: Columns) -> tuple[Columns, list[str]]:
        """points.csv in its own units, and warnings. `terrain` holds the effects at `terrain_points`."""
        given = storage.select(points.columns, points["inside"])
        rise = rise_to_product(points, self.product, self.fit["uplift"].sample if "uplift" in self.fit else None)
        given["ellipsoidal_height"] = given["ellipsoidal_height"] + rise.values
        values, status, warnings = self._values(given, terrain)
        values["ellipsoidal_height"] -= rise.values  # as the points have it
        table = {name: points[name] for name in ("id", "lat", "lon")}
        for name, column in values.items():
            table[name] = np.full(len(points), np.nan)
            table[name][points["inside"]] = np.where(status == "under the ground", np.nan, column)
        table["status"] = np.full(len(points), "outside", object)
        table["status"][points["inside"]] = status
        if (buried := status == "under the ground").any():
            warnings.append(f"these points lie well under the DEM and get no values: {listed(given['id'][buried])}")
        return table, [*points.warnings, *rise.warnings, *warnings]

    def _values(self, points: Columns, terrain: Columns) -> tuple[Columns, Array, list[str]]:
        lat, lon, count = points["lat"], points["lon"], len(points["lat"])
        on_dem, aloft = storage.select(terrain, slice(count)), storage.select(terrain, slice(count, None))
        height = np.where(np.isnan(aloft["height"]), on_dem["dem_height"], aloft["height"])
        step = height - on_dem["dem_height"]
        # Within the DEM's error a point is on the real ground. A plate makes up the difference, as for a station.
        in_air = step > 5 + on_dem["relief"] / 2
        effect = {
            name: np.where(in_air, aloft[name], on_dem[name]) for name in ("potential", "terrain_anomaly", "xi", "eta")
        }
        effect["potential"] -= ~in_air * on_dem["terrain_anomaly"] * step
        ice, lake = (on_dem.get(f"{name}_thickness", np.zeros(count)) for name in ("ice", "lake"))
        effect["terrain_anomaly"] += ~in_air * plate_gradient(1) * top_density(on_dem, afloat=lake > ice) * step
        of_terrain = (
            effect["potential"] / normal_gravity(lat, height),
            effect["terrain_anomaly"],
            effect["xi"],
            effect["eta"],
        )
        of_model = *self.model.zeta_and_anomaly(lat, lon, height), *self.model.deflections(lat, lon, height)
        of_residuals = residual_field(self.anomalies, self.kernel, lat, lon, height)
        gravimetric, free_air, xi, eta = np.array(of_model) + np.array(of_terrain) + of_residuals
        zeta = gravimetric + self.fit["correction"].sample_smooth(lat, lon)

        def gravity_at(normal_height: Array) -> Array:
            return values_to_gravity(free_air, lat, normal_height, Conventions("free_air"), holds_atmosphere=True)

        of_covers = cover_corrections(height, ice, lake)[1]
        from_helmert = convert_height(height, "orthometric", "normal", lat, gravity_at(height) + of_covers)
        normal = np.where(np.isnan(points["height"]) & np.isfinite(points["orthometric_height"]), from_helmert, height)
        normal = np.where(np.isnan(points["ellipsoidal_height"]), normal, points["ellipsoidal_height"] - zeta)
        gravity = gravity_at(normal)
        potential, warnings = self._mean_tide_potential(lat, lon, normal + zeta, gravimetric)
        values = {
            "ellipsoidal_height": normal + zeta,
            "normal_height": normal,
            "orthometric_height": np.where(
                in_air, np.nan, convert_height(normal, "normal", "orthometric", lat, gravity + of_covers)
            ),
            "zeta": zeta,
            "zeta_gravimetric": gravimetric,
            "potential": potential,
            "geopotential_number": (IHRS_W0 - potential) / GPU,
            "gravity": gravity / MGAL,
            "free_air": free_air / MGAL,
            "xi": xi / ARCSEC,
            "eta": eta / ARCSEC,
            "sigma": self.fit["sigma"].sample(lat, lon, clamp=True),
        }
        buried = step < -_DEM_TOLERANCE - on_dem["relief"]
        return values, np.select([buried, in_air], ["under the ground", "in the air"], "ok"), warnings

    def _mean_tide_potential(self, lat: Array, lon: Array, above: Array, gravimetric: Array) -> tuple[Array, list[str]]:
        """W = W₀ − γ̄ (h − ζ), with the gravimetric ζ and a geocentric h: the fit to a national datum plays no part."""
        system = self.system or "zero_tide"
        of_gnss = Fact(HeightTides("tide_free", "tide_free"), "the custom of GNSS", assumed=True)
        given = self.product.or_else(Reference(Fact("ellipsoidal", "the product"), tides=of_gnss))
        target = replace(GEOCENTRIC, tides=Fact(HeightTides(system, system), "the global model"))
        geocentric = convert(Heights(lat, lon, above, given), target)
        warnings = [f"for the potential, {warning}" for warning in geocentric.warnings]
        if self.system is None:
            warnings.append(
                "the global model states no tide system, so the potential may be off by up to 6 cm of height"
            )
        height = geocentric.values - gravimetric + levelled_height_shift(lat, system, "mean_tide")
        return self.model.w0 - height_to_number(height, "normal", lat), warnings
