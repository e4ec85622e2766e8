"""The product's files."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from quasigeoid import storage
from quasigeoid.config.schema import Product
from quasigeoid.datums import TideSystem
from quasigeoid.formats.grids import products
from quasigeoid.grid import Grid

_TEXT_WRITERS = {"gravsoft": ("quasigeoid.gri", products.write_gravsoft), "xyz": ("quasigeoid.xyz", products.write_xyz)}


def product_label(name: str, settings: Product, tide_system: TideSystem | None) -> products.ProductLabel:
    system = settings.tide_system or tide_system
    return products.ProductLabel(
        name, settings.crs, settings.vertical_crs, settings.height_datum, system, settings.credit
    )


def export(
    folder: Path,
    components: dict[str, Grid],
    fit: dict[str, Grid],
    name: str,
    settings: Product,
    tide_system: TideSystem | None,
    fitted: bool,
    border: Path | None,
) -> None:
    """A surface that no benchmark ties to the height datum does not name that datum."""
    zeta = Grid(components["zeta"].lattice, components["zeta"].values + fit["correction"].values)
    keep = np.ones(zeta.lattice.shape)
    if border:
        from quasigeoid.formats.vectors import mask_to_border

        keep = mask_to_border(Grid(zeta.lattice, keep), border).values

    def masked(values: np.ndarray) -> Grid:
        return Grid(zeta.lattice, values * keep)

    bare = products.ProductLabel(name, settings.crs, tide_system=tide_system, credit=settings.credit, fitted=False)
    label = product_label(name, settings, tide_system) if fitted else bare
    writers = {
        "quasigeoid.tif": products.write_geotiff,
        "quasigeoid.gtx": products.write_gtx,
        "quasigeoid.isg": products.write_isg,
    }
    for file, write in (writers | dict(_TEXT_WRITERS[kind] for kind in settings.text_formats)).items():
        write(folder / file, masked(zeta.values), label)
    products.write_geotiff(
        folder / "gravimetric.tif", masked(components["zeta"].values), replace(bare, name=f"{name}, gravimetric")
    )
    geoid = replace(bare, name=f"{name}, geoid for Helmert orthometric heights", fitted=fitted)
    products.write_geotiff(folder / "geoid.tif", masked(zeta.values + components["separation"].values), geoid)
    crs = label.systems()[0].to_2d().to_wkt()
    for file, band, grid in (
        ("uncertainty.tif", "sigma", fit["sigma"]),
        ("coverage.tif", "coverage", components["coverage"]),
    ):
        single = Grid(zeta.lattice, masked(grid.values).values.astype("f4"))
        storage.write_grids(folder / file, {band: single}, {"name": name}, crs=crs)
    for path in folder.glob("*.tif"):
        storage.verify_raster(path)
