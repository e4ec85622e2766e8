"""The notices that the terrain's providers prescribe reach the products whole."""

import numpy as np
import pytest
import rasterio

from quasigeoid import storage
from quasigeoid.config.schema import Product
from quasigeoid.downloads.catalogue import look_up
from quasigeoid.grid import Grid, Lattice
from quasigeoid.steps.publish.export import export, product_labels, source_credits

COPERNICUS = ("produced using Copernicus WorldDEM", "all rights reserved", "do not incur any liability")
TERRAIN_TILES = ("Mapzen", "Geological Survey", "ETOPO1", "EU-DEM", "ArcticDEM", "Geoscience Australia", "Österreich")
TERRAIN_TILES += ("Canada", "INEGI", "New Zealand", "Kartverket", "Environment Agency")


@pytest.mark.parametrize(
    ("name", "words"), [("copernicus-glo90", COPERNICUS), ("copernicus-glo30", COPERNICUS), ("srtm", TERRAIN_TILES)]
)
def test_a_catalogued_dem_is_credited(tmp_path, name, words):
    storage.write_json(record := tmp_path / "dem-0.json", {"credit": look_up(name).credit})
    settings, grid = Product(credit="The agency"), Grid(Lattice(50, 16, 1, 1, 2, 2), np.ones((2, 2)))
    labels = product_labels("a", settings, [], None, None, source_credits([record], {"dem-0": {}}))
    grids = dict.fromkeys(("zeta", "separation", "coverage", "interpolation_sigma", "correction", "sigma"), grid)
    export(tmp_path, grids, grids, labels, settings, None)
    with rasterio.open(tmp_path / "geoid.tif") as file:
        texts = file.tags()["TIFFTAG_COPYRIGHT"], (tmp_path / "quasigeoid.credits.txt").read_text(encoding="utf-8")
    assert all(text.startswith("The agency") and word in text for text in texts for word in words)
