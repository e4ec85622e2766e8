"""`quasigeoid check`: read every input without computing or downloading anything."""

import argparse
from pathlib import Path

from quasigeoid.config.loader import load_config
from quasigeoid.errors import InputError
from quasigeoid.runtime.plan import Plan, find_config, output_folder
from quasigeoid.steps.checks import Checks


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, help="the project's config or its folder, or a shipped config's name")


def run(args: argparse.Namespace) -> int:
    config = load_config(find_config(args.config))
    print(f"{config.name}: the config is valid")
    if config.region:
        nodes = config.area.lattice
        print(f"region: {nodes.rows} × {nodes.cols} nodes, {nodes.bounds}; with its margin, {config.area.data_bounds}")
    faults = []
    for name, check in Checks(Plan(config, output_folder(config))).all().items():
        try:
            for line in check():
                print(f"{name}: {line}")
        except InputError as error:
            print(f"{name}: cannot be used")
            faults.append(str(error))
    if faults:
        raise InputError("\nerror: ".join(faults))
    print("no fault found")
    return 0
