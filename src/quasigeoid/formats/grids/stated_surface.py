"""All that the grid of a geoid or a quasi-geoid states about itself, in its system, its tags and its header."""

from dataclasses import replace
from typing import cast, get_args

from quasigeoid.config.sources import GridSource
from quasigeoid.datums import TideSystem
from quasigeoid.errors import InputError, located
from quasigeoid.formats.grids.reader import GridFile, open_grid
from quasigeoid.references.reference import GEOCENTRIC, Fact, HeightKind, Reference
from quasigeoid.references.systems import of_system
from quasigeoid.storage import FORMAT_TAG
from quasigeoid.tides import HeightTides

_OF_A_GEOID = "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"  # PROJ's TYPE


def surface_reference(grid: GridFile) -> Reference:
    """Refuses a grid that says it is something else. Readers put what a text header states under the GeoTIFF's tags.

    Some of the product's formats have no room for a label, so the GeoTIFF beside such a file speaks for it.
    """
    _refuse_other_grids(grid)
    twin = grid.path.with_suffix(".tif")
    if grid.path.stem in ("quasigeoid", "geoid") and twin != grid.path and twin.exists():
        beside = open_grid(twin, GridSource(path=str(twin)))
        grid = beside if FORMAT_TAG in beside.tags else grid
    tags, source = grid.tags, f"the grid {grid.path.name}"
    code = tags.get("target_crs_epsg_code")
    with located(grid.path):
        stated = of_system(f"EPSG:{code}" if code else tags.get("target_crs_wkt"), source, lenient=True)
        labelled = Reference(
            kind=Fact(kind, f"the label of {grid.path.name}") if (kind := _labelled_kind(tags)) else None
        )
        # The product's own label is exact, where an earlier release may have attached a system of the other kind.
        if FORMAT_TAG in tags:
            reference = labelled.or_else(stated.only("kind", "datum"))
        else:
            reference = labelled.agreeing_with(stated.only("kind", "datum"), "correct the grid's tags")
        frame = of_system(tags.get("frame") or grid.crs, source, lenient=True).frame
    reference = replace(reference, frame=frame, epoch=_epoch(grid, source), tides=_tides(tags, source))
    if tags.get("model_type") == "gravimetric" and frame is None:
        reference = reference.or_else(GEOCENTRIC)
    return reference.or_else(Reference(kind=Fact("levelled", source)))


def _refuse_other_grids(grid: GridFile) -> None:
    kind, band = grid.tags.get("TYPE", ""), grid.tags.get("band_description", "")
    is_proj_type = kind.isupper() and ("OFFSET" in kind or kind in ("VELOCITY", "DEFORMATION_MODEL"))
    if (is_proj_type and kind != _OF_A_GEOID) or band == "vertical_offset":
        says = f"TYPE={kind}" if is_proj_type and kind != _OF_A_GEOID else f"its band is {band}"
        holds = "joins two systems of levelled heights" if "vertical" in says.lower() else "is no surface of heights"
        raise InputError(f"the grid {holds} ({says}), and has nothing of the ellipsoid: give a geoid's", grid.path)


def _labelled_kind(tags: dict[str, str]) -> HeightKind | None:
    if tags.get("height_kind") in get_args(HeightKind):
        return cast(HeightKind, tags["height_kind"])
    if FORMAT_TAG in tags and "model_type" in tags:  # release 1 says it in the description alone
        is_geoid = "geoid for Helmert orthometric heights" in tags.get("TIFFTAG_IMAGEDESCRIPTION", "")
        return "orthometric" if is_geoid else "normal"
    return None


def _epoch(grid: GridFile, source: str) -> Fact[float] | None:
    try:
        return Fact(float(grid.tags["epoch"]), source) if "epoch" in grid.tags and "model_type" in grid.tags else None
    except ValueError:
        raise InputError(
            f"the grid's epoch is {grid.tags['epoch']!r}: write a year, such as 2024.5", grid.path
        ) from None


def _tides(tags: dict[str, str], source: str) -> Fact[HeightTides] | None:
    levelled = tags.get("tide_system")
    ellipsoidal = tags.get("ellipsoidal_height_tide_system", levelled)
    if {levelled, ellipsoidal} <= set(get_args(TideSystem)):
        return Fact(HeightTides(cast(TideSystem, ellipsoidal), cast(TideSystem, levelled)), source)
    return None
