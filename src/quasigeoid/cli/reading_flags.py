"""Between the flags of `quasigeoid heights` and the config's options for reading a file."""

import argparse
import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from quasigeoid.errors import InputError

_PLAIN = ("crs", "encoding", "decimal", "layer", "nodata", "format")


def reading_options(args: argparse.Namespace, prefix: str) -> dict[str, Any]:
    """From the flags for the points, or with the prefix `grid_` from those for the grid."""
    given = {name: getattr(args, prefix + name, None) for name in (*_PLAIN, "columns", "units")}
    options, flag = {name: value for name, value in given.items() if value is not None}, f"--{prefix.replace('_', '-')}"
    if columns := options.get("columns"):
        options["columns"] = _pairs(f"{flag}columns", columns) if "=" in columns else columns.replace(",", " ").split()
    if units := options.pop("units", None):
        options["units"] = _pairs(f"{flag}units", units)
    if "format" in options:
        from quasigeoid.config.sources import GRID_FORMATS

        if options["format"] not in GRID_FORMATS:
            raise InputError(f"{flag}format {options['format']!r} is none of {', '.join(GRID_FORMATS)}")
    return options


def _pairs(flag: str, text: str) -> dict[str, str]:
    """A comma parts two pairs only before `role=`, so a header may hold one."""
    items = [item.partition("=") for item in re.split(r",(?=\s*\w+\s*=)", text)]
    if not all(role.strip() and value.strip() for role, _, value in items):
        raise InputError(f"{flag} {text!r} is not understood: write ROLE=VALUE, with commas between")
    return {role.strip(): value.strip() for role, _, value in items}


def as_flags(message: str, prefix: str) -> str:
    """Turn advice on the config, such as `columns: {x: Y, y: X}`, into this command's `--columns x=Y,y=X`."""

    def flag(advice: re.Match[str]) -> str:
        value = (advice[2] or advice[3] or "").replace(": ", "=").replace(", ", ",")
        return f"`--{prefix}{advice[1]} {shlex.quote(value)}`" if value else f"`--{prefix}{advice[1]}`"

    return re.sub(rf"`(columns|units|epoch|{'|'.join(_PLAIN)})(?:: (?:[{{\[](.*?)[}}\]]|([^`]*)))?`", flag, message)


@contextmanager
def advice_as_flags(prefix: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(as_flags(error.cause, prefix), error.path, error.line) from None
