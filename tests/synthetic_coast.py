"""The hard synthetic country in the mirror: its config, its truth, and changed copies of its files."""

import numpy as np
import pandas as pd
import rasterio


class Coast:
    def __init__(self, mirror):
        self.data = mirror / "synthetic-coast"
        self.truth = self.table("truth")

    def table(self, name):
        return pd.read_csv(self.data / f"{name}.csv")

    def gravity(self, **changes):
        """The five sources; `changes` holds further settings by a source's name."""
        names = ("modern", "old", "ship", "flight", "altimetry")
        sources = [
            {"name": name, "path": str(self.data / f"{name}.csv"), "airborne": name == "flight"} for name in names
        ]
        return [source | changes.get(source["name"], {}) for source in sources]

    def config(self, **changes):
        return {
            "name": "synthetic coast",
            "region": {"west": 22.333333, "east": 24.333333, "south": 43.5, "north": 45.5},
            "global_model": {"path": str(self.data / "model.gfc.gz")},
            "dem": [{"path": str(self.data / f"{name}.tif"), "bathymetry": name == "sea"} for name in ("land", "sea")],
            "gravity": self.gravity(),
            "benchmarks": {"path": str(self.data / "benchmarks.csv")},
        } | changes

    def changed_dem(self, path, change):
        """Write `change(land, sea)` of the two DEMs, which are masked arrays, as one file."""
        with rasterio.open(self.data / "land.tif") as land, rasterio.open(self.data / "sea.tif") as sea:
            heights = change(land.read(1, masked=True), sea.read(1, masked=True))
            with rasterio.open(path, "w", **land.profile) as file:
                file.write(np.ma.filled(heights, land.nodata).astype("i2"), 1)
        return str(path)

    def error(self, grid, column="zeta"):
        return grid.sample(self.truth.lat, self.truth.lon) - self.truth[column]

    def depression_error(self, zeta):
        """The mean error in the depression, less the mean 0.5 to 0.8 degrees from its centre."""
        truth, error = self.truth, self.error(zeta)
        lat, lon = truth[truth.zone == 2][["lat", "lon"]].mean()
        arc = np.hypot(truth.lat - lat, (truth.lon - lon) * np.cos(np.radians(lat)))
        return error[truth.zone == 2].mean() - error[arc.between(0.5, 0.8)].mean()
