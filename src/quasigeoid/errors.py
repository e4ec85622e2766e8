"""The one exception that stands for a fault in what the user supplied, and the wording of its messages."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from typing import Any, get_args


class InputError(ValueError):
    """A fault in what the user supplied. The command prints it as `file, line N: cause`, with no traceback.

    Parameters
    ----------
    cause
        What is wrong, and if possible how to mend it.
    path
        The file that holds the fault.
    line
        The line of that file, counted from 1.

    Examples
    --------
    >>> import quasigeoid as qg
    >>> print(qg.InputError("the height is empty", "stations.csv", 12))
    stations.csv, line 12: the height is empty
    """

    def __init__(self, cause: str, path: str | PathLike[str] | None = None, line: int | None = None) -> None:
        self.cause, self.path, self.line = cause, path, line
        place = f"{path}, line {line}" if line is not None else path
        super().__init__(cause if path is None else f"{place}: {cause}")


@contextmanager
def located(path: str | PathLike[str], line: int | None = None) -> Iterator[None]:
    """Give a file and a line to the errors of code that knows no files."""
    try:
        yield
    except InputError as error:
        if error.path is not None:
            raise
        raise InputError(error.cause, path, line) from None


def listed(names: Iterable[Any], most: int = 8) -> str:
    """The first few names with commas between them, and a count of the rest."""
    names = [str(name) for name in names]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def check_choice(name: str, value: object, choices: Any) -> None:
    """Refuse a value that is not one of a `Literal` type's, and name the nearest one."""
    if value not in (allowed := get_args(choices)):
        nearest = difflib.get_close_matches(str(value).lower(), allowed, 1)
        hint = f"; did you mean {nearest[0]!r}?" if nearest else ""
        raise InputError(f"{name} must be one of {', '.join(allowed)}, and not {value!r}{hint}")
