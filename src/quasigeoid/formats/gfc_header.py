"""What a global model's file says about itself, joined with what the config says."""

import re
from dataclasses import dataclass
from pathlib import Path

from quasigeoid.config import limits
from quasigeoid.config.sources import ModelSource
from quasigeoid.datums import TideSystem
from quasigeoid.errors import InputError
from quasigeoid.formats.packed import Content
from quasigeoid.formats.text import refuse_web_page

NEEDS_EPOCH = "the coefficients differ from one interval of time to the next: set `epoch`, such as 2010.0"

_FIRST_TERM = re.compile(r"\s*(gfct?\s+)?\d+\s+\d+(\s+[-+]?[\d.]+([ed][-+]?\d+)?){2,}\s*$", re.IGNORECASE)
_KEYS = {
    "modelname",
    "product_type",
    "gravity_constant",
    "radius",
    "max_degree",
    "norm",
    "tide_system",
    "format",
    "key",
}
_TIDES: dict[str, TideSystem | None] = {
    "tidefree": "tide_free",
    "zerotide": "zero_tide",
    "meantide": "mean_tide",
    "unknown": None,
}


@dataclass(frozen=True)
class ModelHeader:
    """`lines` precede the first coefficient. `normalised` and `degree` are None if the file does not say."""

    name: str
    gm: float
    radius: float
    degree: int | None
    tide_system: TideSystem | None
    normalised: bool | None
    intervals: bool
    lines: int


def read_header(content: Content, options: ModelSource) -> ModelHeader:
    path = content.path
    keys, count = _keywords(content)

    def word(key: str, default: str = "") -> str:
        return re.sub("[^a-z0-9]", "", keys[key][0].lower()) if key in keys else default

    if not word("product_type", "gravityfield").startswith("gravityfield"):
        cause = f"this is a model of {keys['product_type'][0]}: give one of the gravity field"
        raise InputError(cause, path, keys["product_type"][1])
    if not word("norm", "fully").startswith(("fully", "unnormali", "normali")):
        raise InputError("the norm must be fully_normalized or unnormalized", path, keys["norm"][1])
    tide = next((system for name, system in _TIDES.items() if word("tide_system", "unknown").startswith(name)), False)
    if tide is False and not options.tide_system:
        cause = f"the tide system {keys['tide_system'][0]!r} is unknown: set `tide_system`"
        raise InputError(cause, path, keys["tide_system"][1])
    if tide and options.tide_system not in (None, tide):
        cause = f"the file is {tide}, but `tide_system` says {options.tide_system}: remove it from the model's entry"
        raise InputError(cause, path, keys["tide_system"][1])
    degree = int(_number(keys, "max_degree", path)) if "max_degree" in keys else None
    if degree is not None:
        check_degree(degree, options, path, keys["max_degree"][1])
    if "t1" in word("key") and options.epoch is None:
        raise InputError(NEEDS_EPOCH, path, keys["key"][1])
    return ModelHeader(
        name=keys["modelname"][0] if "modelname" in keys else Path(content.name).stem,
        gm=_constant(keys, "gravity_constant", "gm", options.gm, (3.98e14, 3.99e14), path),
        radius=_constant(keys, "radius", "radius", options.radius, (6.37e6, 6.39e6), path),
        degree=degree,
        tide_system=options.tide_system or tide or None,  # type: ignore[arg-type]
        normalised=not word("norm").startswith("un") if "norm" in keys else None,
        intervals=word("format").startswith("icgem2") or "t1" in word("key"),
        lines=count,
    )


def check_degree(available: int, options: ModelSource, path: Path, line: int | None = None) -> None:
    if (options.max_degree or 0) > available:
        cause = f"the model ends at degree {available}, before the {options.max_degree} asked for"
        raise InputError(f"{cause}: lower `max_degree` or give a fuller model", path, line)
    if not 2 <= (options.max_degree or available) <= limits.MAX_DEGREE:
        raise InputError(
            f"degree {available} is outside the limits of 2 to {limits.MAX_DEGREE}: set `max_degree`", path, line
        )


def _keywords(content: Content) -> tuple[dict[str, tuple[str, int]], int]:
    """Each keyword's value and line, and the number of lines before the coefficients."""
    text = content.head(2**19).removeprefix(b"\xef\xbb\xbf").decode("latin-1")
    refuse_web_page(text, content.path)
    lines = text.split("\n")
    end = next((place + 1 for place, line in enumerate(lines) if line.lstrip().lower().startswith("end_of_head")), None)
    if end is None:
        end = next((place for place, line in enumerate(lines) if _FIRST_TERM.match(line)), None)
    if end is None:
        raise InputError("no coefficients were found: give an ICGEM .gfc file, or lines of `n m C S`", content.path)
    keys: dict[str, tuple[str, int]] = {}
    for number, line in enumerate(lines[:end], 1):
        key, *value = line.split() or [""]
        key = key.lower().removeprefix("earth_")
        if key == "begin_of_head":  # what came before is prose
            keys.clear()
        elif key in _KEYS and value:
            keys[key] = " ".join(value), number
    return keys, end


def _number(keys: dict[str, tuple[str, int]], key: str, path: Path) -> float:
    text, line = keys[key]
    if not re.fullmatch(r"\+?(\d+\.?\d*|\.\d+)(e[-+]?\d\d?\d?)?", number := text.split()[0].lower().replace("d", "e")):
        raise InputError(f"{key} is {text!r}, which is not a number: correct the header", path, line)
    return float(number)


def _constant(
    keys: dict[str, tuple[str, int]], key: str, option: str, given: float | None, span: tuple[float, float], path: Path
) -> float:
    if key not in keys:
        if given is None:
            raise InputError(f"no header gives the model's {key}: set `gm`, `radius` and `tide_system`", path)
        return given
    value = _number(keys, key, path)
    if not span[0] < value < span[1]:
        raise InputError(
            f"{key} is {value:.10g}, which is not the Earth's in SI: correct the header", path, keys[key][1]
        )
    if given is not None and abs(given / value - 1) > 1e-12:
        cause = f"the file has {key} {value:.12g}, but `{option}` says {given:.12g}: remove `{option}`"
        raise InputError(cause, path, keys[key][1])
    return value
