"""The formats in which the surface is published, by their names in `product.formats`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from quasigeoid.formats.grids import byn, ggf, ngs_bin, products
from quasigeoid.grid import Grid, Lattice


@dataclass(frozen=True)
class ProductFormat:
    """`refuse_lattice` is None for a format that holds any nodes."""

    suffix: str
    write: Callable[[Path, Grid, products.ProductLabel], None]
    refuse_lattice: Callable[[Lattice], None] | None = None


_ALWAYS = (
    ProductFormat("tif", products.write_geotiff),
    ProductFormat("gtx", products.write_gtx),
    ProductFormat("isg", products.write_isg),
)
_ON_REQUEST = {
    "gravsoft": ProductFormat("gri", products.write_gravsoft),
    "xyz": ProductFormat("xyz", products.write_xyz),
    "ngs": ProductFormat("bin", ngs_bin.write_ngs_bin, ngs_bin.refuse_lattice),
    "byn": ProductFormat("byn", byn.write_byn, byn.refuse_lattice),
    "ggf": ProductFormat("ggf", ggf.write_ggf),
}


def published_formats(formats: Iterable[str]) -> list[ProductFormat]:
    """Those that every product has, and then each that is named, once."""
    return [*_ALWAYS, *(_ON_REQUEST[name] for name in dict.fromkeys(formats))]


def refuse_unwritable(formats: Iterable[str], lattice: Lattice) -> None:
    """Raise an `InputError` with advice if one of the named formats cannot hold these nodes exactly."""
    for each in published_formats(formats):
        if each.refuse_lattice:
            each.refuse_lattice(lattice)
