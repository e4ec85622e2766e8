"""The `quasigeoid` command."""

import argparse
import atexit
import gc
import importlib
import io
import sys

from quasigeoid import __version__
from quasigeoid.errors import InputError

_COMMANDS = {
    "run": "build a project's product; with no config, the synthetic demo",
    "check": "say how each of a project's files is read, and what is wrong",
    "init": "write a starter project",
    "heights": "turn ellipsoidal heights into normal or orthometric ones, or back",
    "azimuths": "turn astronomical azimuths into geodetic ones and grid bearings",
}


def main(argv: list[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    atexit.register(gc.freeze)  # a last collection through the imported libraries would only delay the exit
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    own = argv[: argv.index("--")] if argv[:1] == ["run"] and "--" in argv else argv
    parser = argparse.ArgumentParser(prog="quasigeoid", description="Rebuild a quasi-geoid from raw data.")
    parser.add_argument("--version", action="version", version=f"quasigeoid {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, purpose in _COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        if argv[:1] == [name]:  # only the chosen command pays for its imports
            module = importlib.import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            command.set_defaults(action=module.run, snakemake=argv[len(own) + 1 :])
    args = parser.parse_args(own)
    try:
        return int(args.action(args))
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("stopped; the same command carries on from here", file=sys.stderr)
        return 130
