"""Whether a vertical system has normal or orthometric heights. PROJ's database does not say, so its name has to."""

import re
from pathlib import Path
from typing import Any, Literal

from quasigeoid.errors import InputError

HeightKind = Literal["normal", "orthometric"]

# Systems of normal-orthometric heights, such as AHD and CGVD28, are of neither kind and go with either surface.
_NAMES: dict[HeightKind, str] = {
    "normal": r"normal(?!.orthometric)|EVRF|Baltic|DHHN(92|2016)|SNN|NGF-IGN|RH(70|2000)|N2000|NN2000|EH2000"
    r"|Latvia 2000|LAS07|BGS2005|Yellow Sea",
    "orthometric": r"(?<!normal.)orthometric|NAVD88|NAPGD|CGVD2013|PRVD02|VIVD09|GUVD04|NMVD03|ASVD02|EGM(84|96|2008)"
    r"|LHN95|N60|DVR90|JGD20\d\d|SRVN16|Alicante|Cascais|Genoa|TUDKA|KVD1964|TWVD",
}


def height_kind(definition: Any) -> HeightKind | None:
    """Of a vertical or a compound system; None if it is neither, or is not known."""
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(definition)
    except pyproj.exceptions.CRSError:
        return None
    name = next((part.name for part in crs.sub_crs_list or [crs] if part.is_vertical), "")
    return next((kind for kind, pattern in _NAMES.items() if re.search(pattern, name, re.IGNORECASE)), None)


def refuse_contradiction(definition: Any, kinds: list[HeightKind], key: str, path: Path | None = None) -> None:
    """`kinds` are those of the benchmarks' heights, and `key` the setting that names the system."""
    if (kind := height_kind(definition)) and kind not in kinds:
        role = "orthometric_height" if kind == "orthometric" else "height"
        cause = f"{key} ({definition}) has {kind} heights, and the benchmarks were read as {kinds[0]} ones"
        raise InputError(f"{cause}: correct the system, or name their column with `columns: {{{role}: HEADER}}`", path)
