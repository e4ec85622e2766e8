"""What the product's heights are: as the config states it, and as the fit has left it in its record."""

from dataclasses import asdict, replace
from typing import Any

from quasigeoid.config.schema import Product
from quasigeoid.config.sources import height_tides
from quasigeoid.datums import TideSystem
from quasigeoid.errors import InputError
from quasigeoid.references.reference import GEOCENTRIC, Fact, GnssFrame, HeightKind, Reference
from quasigeoid.references.systems import of_system
from quasigeoid.tides import HeightTides

_SOURCE = "the product"


def stated_reference(settings: Product) -> Reference:
    names_a_frame = settings.crs != Product.model_fields["crs"].default  # the default spares the import of PROJ
    tides = height_tides(settings.tide_system)
    return replace(
        of_system(settings.vertical_crs, "`product.vertical_crs`").only("kind", "datum"),
        frame=of_system(settings.crs, "`product.crs`").frame if names_a_frame else None,
        epoch=Fact(settings.epoch, "`product.epoch`") if settings.epoch else None,
        tides=Fact(tides, "`product.tide_system`") if tides else None,
    )


def refuse_other_kind(stated: Reference, kinds: list[HeightKind]) -> None:
    """A system must have one of the `kinds` of height that the benchmarks hold."""
    if stated.kind and stated.height_kind not in (None, *kinds):
        role = "orthometric_height" if stated.height_kind == "orthometric" else "height"
        cause = (
            f"{stated.kind.source} has {stated.height_kind} heights, and the benchmarks were read as {kinds[0]} ones"
        )
        raise InputError(f"{cause}: correct the system, or name their column with `columns: {{{role}: HEADER}}`")


def reference_to_record(reference: Reference) -> dict[str, Any]:
    """The keys that the fit's record, and so summary.json, has for it."""
    return {
        "frame": reference.frame and asdict(reference.frame.value),
        "epoch": reference.epoch and reference.epoch.value,
        "vertical_datum": reference.datum.value if reference.datum and not reference.datum.assumed else None,
        "product_tides": reference.tides and asdict(reference.tides.value),
    }


def record_to_reference(record: dict[str, Any], system: TideSystem | None = None) -> Reference:
    """With no benchmarks the product is geocentric, and by default in the gravimetric surface's tide `system`."""
    tides = record["product_tides"] and Fact(HeightTides(**record["product_tides"]), _SOURCE)
    if not record["used"]:
        return replace(GEOCENTRIC, tides=tides or (Fact(HeightTides(system, system), _SOURCE) if system else None))
    datum = record["vertical_datum"] and Fact(record["vertical_datum"], _SOURCE)
    if record["height_datums"] and not datum:  # a name of the user's own cannot be compared with a system's
        datum = Fact(record["height_datums"][0]["name"], _SOURCE, assumed=True)
    return Reference(
        frame=record["frame"] and Fact(GnssFrame(**record["frame"]), _SOURCE),
        epoch=record["epoch"] and Fact(record["epoch"], _SOURCE),
        datum=datum,
        tides=tides,
    )
