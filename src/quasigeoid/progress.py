"""How a long computation tells how far it has come. A job passes that on; elsewhere it is a silent log record."""

import logging
from collections.abc import Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")
LOGGER = logging.getLogger("quasigeoid.progress")


def report(task: str, share: float) -> None:
    """`share` of the task is done, from 0 to 1."""
    LOGGER.info("%s, %d %% done", task, 100 * share, extra={"task": task, "share": share})


def reported(task: str, items: Sequence[Item]) -> Iterator[Item]:
    """The items, with a report before each. They should take about equal times."""
    for done, item in enumerate(items):
        report(task, done / len(items))
        yield item


def duration(seconds: float) -> str:
    """In the unit that suits it, with no more digits than a forecast deserves."""
    if seconds < 90:
        return f"{max(1, round(seconds))} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
