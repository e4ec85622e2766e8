"""Write a commented starter project."""

import argparse
import shlex
from pathlib import Path

from quasigeoid.errors import InputError
from quasigeoid.files.paths import WORKFLOW_ROOT


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="the project's folder; made if it does not exist")


def run(args: argparse.Namespace) -> int:
    from quasigeoid.config.reference import schema_text  # slow to import

    folder = args.folder.expanduser()
    config = folder / "config.yaml"
    starter = (WORKFLOW_ROOT / "resources" / "starter" / config.name).read_text("utf-8")
    _write_new({config: starter, folder / "config.schema.json": schema_text()})
    print(f"Wrote {config}. Set the region and name your data in it, then:")
    for command in ("check", "run"):
        print(f"  quasigeoid {command} {shlex.quote(str(config))}")
    return 0


def _write_new(texts: dict[Path, str]) -> None:
    """Create all of the files or none."""
    created = []
    try:
        for path, text in texts.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("x", encoding="utf-8") as file:
                created.append(path)
                file.write(text)
    except OSError as error:
        for own in created:
            own.unlink()
        exists = isinstance(error, FileExistsError)
        cause = "already exists, and nothing is overwritten" if exists else f"cannot be written ({error.strerror})"
        raise InputError(f"{cause}: choose another folder", error.filename or path) from None
