"""Words beside a column's name that change what its numbers mean. Most functions take a header's `words`."""

import re
from itertools import pairwise
from typing import Literal

_ELLIPSOID = re.compile(r"(wgs|etrs|etrf|itrf|igs|grs|nad|gda|rgf|sirgas|euref)\d*|gps|gnss|hae|ell?|ell?ips\w*")
_HELMERT = re.compile(r"(navd|cgvd|egm)\d*|orth?o\w*|helmert")
_SEA_LEVEL = re.compile(r"(evrf|ngvd|dhhn|kron)\w*|a?msl|m?asl|m?npm|m?snm|nh?n|nh|ahd|norm\w*|sea|geoid|level\w*")
_OLD_DATUM = re.compile(
    r"nad27|ed50|ed79|osgb\d*|pulkovo\d*|tokyo|dhdn|mgi|sk42|sk95|s42|agd\d*|sad69|psad56|ntf|lv03|ch1903|jtsk|rt90|kkj"
    r"|bessel|hayford|clarke|kras+ov\w*|krasowski\w*|ferro|paris"
)
_PACKED = re.compile(r"[dg]{1,3}mm(ss)?[ms]*|dms|gms|dm|packed|sexagesimal")
_SECONDS = re.compile(r"\b(d+|g+|deg) (m+|min) s\b")
_DECIMALS_OF_SECONDS = re.compile(r"(?i)((?:mm?|(?<![a-z]))(?:ss?|sec))[.,]s+(?![a-z])")
_SIDES = {
    "N": "n north northern nord norte noord degn degnorth",
    "S": "s south southern sud sued sur sul zuid degs degsouth",
    "E": "e east eastern est este leste ost oost dege degeast",
    "W": "w west western oeste ouest ovest degw degwest",
    "O": "o",  # west in the Romance languages, and east in German and Dutch
}
SIDE_OF = {word: side for side, spellings in _SIDES.items() for word in spellings.split()}


def height_said(words: list[str]) -> Literal["ellipsoidal_height", "orthometric_height"] | None:
    """The kind of height that they name, if not a normal one. Beside a sea level, a frame is that of the position."""
    if any(map(_HELMERT.fullmatch, words)):
        return "orthometric_height"
    levelled = any(map(_SEA_LEVEL.fullmatch, words))
    return "ellipsoidal_height" if any(map(_ELLIPSOID.fullmatch, words)) and not levelled else None


def says_levelled(words: list[str]) -> bool:
    return any(_SEA_LEVEL.fullmatch(word) or _HELMERT.fullmatch(word) for word in words) or bool(
        re.search(r"norm|msl|sealevel|^hn$", "".join(words))
    )


def old_datum(words: list[str]) -> str | None:
    pairs = [first + second for first, second in pairwise(words)]
    return next(filter(_OLD_DATUM.fullmatch, words + pairs), None)


def says_packed(words: list[str]) -> bool:
    """Whether they announce degrees, minutes and seconds, which may be packed into one number."""
    joined = "".join(words)
    return any(map(_PACKED.fullmatch, words)) or bool(re.search(r"[dg]{2}mm|degmin", joined))


def side_said(words: list[str], hemispheres: str) -> str | None:
    """The one hemisphere that they name, of `NS` or of `EW`. The s of `d m s` or `deg min s` is seconds."""
    sides = {SIDE_OF.get(word) for word in _SECONDS.sub("", " ".join(words)).split()}
    sides &= {*hemispheres, *["O"] * (hemispheres == "EW")}
    return sides.pop() if len(sides) == 1 else None


def without_decimals(header: str) -> str:
    """The header without the decimals in a pattern of digits, such as the last S of `DDMMSS.S`."""
    return _DECIMALS_OF_SECONDS.sub(r"\1", header)
