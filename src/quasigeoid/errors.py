"""The one exception that stands for a fault in what the user supplied."""

from os import PathLike


class InputError(ValueError):
    """Bad input. The command line prints it as `file, line N: cause`, with no traceback."""

    def __init__(self, cause: str, path: str | PathLike[str] | None = None, line: int | None = None) -> None:
        self.cause, self.path, self.line = cause, path, line
        place = f"{path}, line {line}" if line is not None else path
        super().__init__(cause if path is None else f"{place}: {cause}")
