"""`quasigeoid run`: check the inputs, run Snakemake in the output folder, and say what came of it."""

import argparse
import hashlib
import json
import os
import shutil
import sys
import time
from pathlib import Path

from quasigeoid import storage
from quasigeoid.atomic import remove, replacing
from quasigeoid.cli.engine import run_snakemake
from quasigeoid.cli.verdict import verdict
from quasigeoid.config.loader import load_config
from quasigeoid.errors import InputError
from quasigeoid.paths import WORKFLOW_ROOT
from quasigeoid.steps.checks import Checks
from quasigeoid.workflow import lock
from quasigeoid.workflow.folder import PUBLISHED, check_for_cluster
from quasigeoid.workflow.job import ERRORS
from quasigeoid.workflow.plan import DEFAULT_CONFIG, Plan, content_digests, output_folder

_CONFIG, _CHECKED = Path("work/config.json"), Path("work/checked.json")
_PROFILES = WORKFLOW_ROOT / "workflow" / "profiles"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", nargs="?", type=Path, default=DEFAULT_CONFIG, help="the project's config")
    parser.add_argument(
        "--output", type=Path, metavar="DIR", help="by default the config's `output`, or results/<name>"
    )
    parser.add_argument("--cores", metavar="N", help="by default all")
    parser.add_argument("--profile", metavar="NAME", help="`slurm`, or the folder of a Snakemake profile")
    parser.epilog = "Arguments after -- go to Snakemake, whose own output is then shown in full."


def run(args: argparse.Namespace) -> int:
    started, config = time.perf_counter(), load_config(_find(args.config))
    output = args.output.resolve() if args.output else output_folder(config)
    if args.profile == "slurm":
        check_for_cluster(output)
    plan, options = Plan(config, output), _options(args)
    passed = _check(plan)
    held = lock.acquire(output)
    try:
        for name, text in ((_CONFIG, config.model_dump_json(exclude_unset=True)), (_CHECKED, json.dumps(passed))):
            with replacing(output / name) as path:
                path.write_text(text, encoding="utf-8")
        # No other run is alive, so a lock of Snakemake's own is a dead run's.
        for stale in (".snakemake/locks", ERRORS):
            remove(output / stale)
        before = _published(output)
        print(f"{plan.title}: building in {output}")
        failure = run_snakemake(output, ["--configfile", str(_CONFIG), *options], verbose=bool(args.snakemake))
    finally:
        os.close(held)
    if failure is not None:
        causes = dict.fromkeys(path.read_text(encoding="utf-8") for path in sorted((output / ERRORS).glob("*")))
        raise InputError("\nerror: ".join(causes) or failure)
    if _published(output) and (_published(output) != before or not args.snakemake):
        print("", *verdict(storage.read_record(output / "summary.json")), sep="\n")
        print(f"\nFinished in {time.perf_counter() - started:.0f} s. The report is {output / 'report.html'}")
    return 0


def _find(config: Path) -> Path:
    """A project's folder stands for its config, and the configs that come with the package go by name."""
    shipped = DEFAULT_CONFIG.with_name(f"{config.name}.yaml")
    if not config.exists() and len(config.parts) == 1 and shipped.exists():
        return shipped
    return config / "config.yaml" if config.is_dir() else config


def _options(args: argparse.Namespace) -> list[str]:
    options = [
        "--snakefile",
        str(WORKFLOW_ROOT / "Snakefile"),
        "--directory",
        ".",
        "--workflow-profile",
        str(_PROFILES / "default"),
    ]
    if args.cores and args.cores != "all" and not (args.cores.isdigit() and int(args.cores)):
        raise InputError(f"--cores takes a number from 1 up, or all, and not {args.cores!r}")
    if args.cores or not args.profile:
        options += ["--cores", args.cores or "all"]
    if args.profile == "slurm" and not shutil.which("sbatch"):
        raise InputError("--profile slurm needs sbatch: run it on the cluster's submit host")
    if args.profile:
        known = next(
            (path for path in (Path(args.profile), _PROFILES / args.profile) if (path / "config.yaml").exists()), None
        )
        options += ["--profile", str(known.resolve()) if known else args.profile]
    return [*options, "--rerun-incomplete", *args.snakemake]


def _check(plan: Plan) -> list[str]:
    """Refuse bad input before any work. Files that passed before, with the same config, are not read again."""
    checks, record = Checks(plan), plan.output / _CHECKED
    before, passed = json.loads(record.read_bytes()) if record.exists() else [], []
    for name, check in checks.all().items():
        digests = [content_digests(plan.sources[source]) for source in checks.groups()[name]]
        passed.append(hashlib.sha256(json.dumps([name, digests, plan.resolved]).encode()).hexdigest())
        for line in check() if passed[-1] not in before else ():
            if line.startswith("warning: "):
                print(line, file=sys.stderr)
    return passed


def _published(output: Path) -> int | None:
    return (output / PUBLISHED).stat().st_mtime_ns if (output / PUBLISHED).exists() else None
