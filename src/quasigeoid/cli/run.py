"""`quasigeoid run`: build a project."""

import argparse
from pathlib import Path

from quasigeoid.runtime.plan import DEFAULT_CONFIG
from quasigeoid.steps.project import run as run_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", nargs="?", type=Path, default=DEFAULT_CONFIG, help="the project's config")
    parser.add_argument(
        "--output", type=Path, metavar="DIR", help="by default the config's `output`, or results/<name>"
    )
    parser.add_argument("--cores", metavar="N", help="by default all")
    parser.add_argument("--profile", metavar="NAME", help="`slurm`, or the folder of a Snakemake profile")
    parser.epilog = "Arguments after -- go to Snakemake, whose own output is then shown in full."


def run(args: argparse.Namespace) -> int:
    run_project(args.config, args.output, cores=args.cores, profile=args.profile, snakemake_arguments=args.snakemake)
    return 0
