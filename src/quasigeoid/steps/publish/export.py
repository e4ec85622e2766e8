"""The product's files, and what each says about itself."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from quasigeoid import storage
from quasigeoid.config.schema import Product
from quasigeoid.datums import TideSystem
from quasigeoid.formats.grids import products
from quasigeoid.formats.grids.product_formats import published_formats
from quasigeoid.formats.grids.products import ProductLabel
from quasigeoid.grid import Grid
from quasigeoid.references.reference import HeightKind, Reference
from quasigeoid.steps.fit.product_reference import refuse_other_kind, stated_reference


def product_labels(
    name: str,
    settings: Product,
    kinds: list[HeightKind],
    found: Reference | None,
    system: TideSystem | None,
    credits: tuple[str, ...] = (),
) -> dict[str, ProductLabel]:
    """By the files' names. `kinds` are those of the benchmarks' heights, and `system` the gravimetric tide system.

    `found` is the product's reference as the fit has settled it, from the settings and the benchmarks.
    With no benchmarks a surface is geocentric and on no height datum, so it names neither a national frame nor a datum.
    """
    gravimetric = ProductLabel(
        f"{name}, gravimetric", tide_system=system, credit=settings.credit, source_credits=credits, fitted=False
    )
    both = replace(gravimetric, name=name)
    stated, found = stated_reference(settings), found or Reference()
    if kinds:
        frame = found.frame.value.definition if found.frame and not stated.frame else None
        both = replace(both, crs=settings.crs, tide_system=None, fitted=True, frame=frame, epoch=settings.epoch)
    if tides := found.tides and found.tides.value:
        differs = tides.ellipsoidal_height != tides.height
        both = replace(both, tide_system=tides.height, gnss_tide_system=tides.ellipsoidal_height if differs else None)
    labels = {
        "quasigeoid": both,
        "geoid": replace(both, name=f"{name}, geoid for Helmert orthometric heights", heights="orthometric"),
    }
    if kinds:
        refuse_other_kind(stated, kinds)
        official = "quasigeoid" if (stated.height_kind or kinds[0]) == "normal" else "geoid"
        datum = settings.height_datum or (found.datum.value if found.datum and not settings.vertical_crs else None)
        labels[official] = replace(labels[official], vertical_crs=settings.vertical_crs, height_datum=datum)
    return labels | {"gravimetric": gravimetric}


def source_credits(records: list[Path], stated: dict[str, dict[str, str]]) -> tuple[str, ...]:
    """Of the sources with these records, as the config states them or else the catalogue."""
    credits = (stated[path.stem].get("credit") or storage.read_record(path)["credit"] for path in records)
    return tuple(dict.fromkeys(filter(None, credits)))


def export(
    folder: Path,
    components: dict[str, Grid],
    fit: dict[str, Grid],
    labels: dict[str, ProductLabel],
    settings: Product,
    border: Path | None,
) -> None:
    """The error is that of a value interpolated from the grid, as every user's is."""
    nodes, gravimetric = components["zeta"].lattice, components["zeta"].values
    keep = Grid(nodes, np.ones(nodes.shape))
    if border:
        from quasigeoid.formats.vectors import mask_to_border

        keep = mask_to_border(keep, border)
    zeta = gravimetric + fit["correction"].values
    formats = published_formats([*settings.formats, *settings.text_formats])
    for name, values in (("quasigeoid", zeta), ("geoid", zeta + components["separation"].values)):
        for each in formats:
            each.write(folder / f"{name}.{each.suffix}", Grid(nodes, values * keep.values), labels[name])
    products.write_geotiff(folder / "gravimetric.tif", Grid(nodes, gravimetric * keep.values), labels["gravimetric"])
    label = labels["quasigeoid"]
    if credits := [text for text in (label.credit, *label.source_credits) if text]:  # for formats with no room for them
        (folder / "quasigeoid.credits.txt").write_text("\n\n".join(credits) + "\n", encoding="utf-8")
    for file, band, values in (
        ("uncertainty.tif", "sigma", np.hypot(fit["sigma"].values, components["interpolation_sigma"].values)),
        ("coverage.tif", "coverage", components["coverage"].values),
    ):
        single = Grid(nodes, (values * keep.values).astype("f4"))
        storage.write_grids(
            folder / file, {band: single}, {"name": label.name}, crs=label.systems()[0].to_2d().to_wkt()
        )
    if "uplift" in fit:  # `quasigeoid heights` finds it beside the surface
        storage.write_grid(folder / "uplift.tif", Grid(nodes, (1000 * fit["uplift"].values).astype("f4")), "mm/year")
    for path in folder.glob("*.tif"):
        storage.verify_raster(path)
