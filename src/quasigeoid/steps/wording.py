"""Pieces of messages."""

from collections.abc import Iterable
from typing import Any


def listed(names: Iterable[Any], most: int = 8) -> str:
    names = [str(name) for name in names]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
