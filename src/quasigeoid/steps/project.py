"""A whole run: check the inputs, run Snakemake in the output folder, and say what came of it."""

import hashlib
import json
import os
import shutil
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from quasigeoid import storage
from quasigeoid.config.loader import load_config
from quasigeoid.errors import InputError
from quasigeoid.files.atomic import remove, replacing
from quasigeoid.files.paths import WORKFLOW_ROOT
from quasigeoid.runtime import lock
from quasigeoid.runtime.engine import run_snakemake, starting_snakemake
from quasigeoid.runtime.folder import PUBLISHED, check_for_cluster
from quasigeoid.runtime.job import ERRORS
from quasigeoid.runtime.plan import DEFAULT_CONFIG, Plan, content_digests, find_config, output_folder
from quasigeoid.steps.checks import Checks
from quasigeoid.steps.publish.verdict import verdict

_CONFIG, _CHECKED = Path("work/config.json"), Path("work/checked.json")
_LARGEST_CHECKED = 2 * 2**20  # bytes
_PROFILES = WORKFLOW_ROOT / "workflow" / "profiles"


def run(
    config: str | os.PathLike[str] = DEFAULT_CONFIG,
    output: str | os.PathLike[str] | None = None,
    *,
    cores: int | str | None = None,
    profile: str | None = None,
    snakemake_arguments: Sequence[str] = (),
) -> Path:
    """Build a project, as `quasigeoid run` does. Only what has changed is computed again.

    Progress, the scores and the warnings are printed.

    Parameters
    ----------
    config
        The project's config or its folder, or the name of a config that comes with the package. By default the
        synthetic demo.
    output
        The output folder. By default the config's `output`, or results/<name>.
    cores
        How many cores to use. By default all.
    profile
        "slurm", or the folder of a Snakemake profile.
    snakemake_arguments
        Further arguments for Snakemake, whose own output is then shown in full.

    Returns
    -------
    Path
        The output folder. Its summary.json holds the scores and the warnings.

    Raises
    ------
    InputError
        If an input cannot be used or a step fails. The earlier product then stays as it was.

    Examples
    --------
    A project of one levelled section:

    >>> from pathlib import Path
    >>> import quasigeoid as qg
    >>> _ = Path("marks.csv").write_text("id,lat,lon,free_air\\nA,50,17,0\\nB,50,17.02,0\\n")
    >>> _ = Path("sections.csv").write_text("from,to,dh,length_km\\nA,B,10,1.5\\n")
    >>> _ = Path("line.yaml").write_text(
    ...     "name: line\\n"
    ...     "levelling: {marks: {path: marks.csv}, sections: {path: sections.csv}, fixed: {A: {height: 100}}}"
    ... )
    >>> folder = qg.run("line.yaml")
    line: building in ...
    >>> print((folder / "levelling/marks.csv").read_text())
    id,geopotential_number,normal_height,...
    B,107.915...,110.0000...
    """
    started, verbose = time.perf_counter(), bool(snakemake_arguments)
    with starting_snakemake(verbose) as snakemake:
        settings = load_config(find_config(Path(config)))
        folder = Path(output).resolve() if output else output_folder(settings)
        if profile == "slurm":
            check_for_cluster(folder)
        plan, options = Plan(settings, folder), _snakemake_options(None if cores is None else str(cores), profile)
        passed = _check(plan)
        held = lock.acquire(folder)
        try:
            _prepare(plan, passed)
            before = _published(folder)
            print(f"{plan.title}: building in {folder}")
            arguments = ["--configfile", str(_CONFIG), *options, *snakemake_arguments]
            gridding = settings.gridding.method
            may_collocate = gridding == "collocation" or (gridding == "auto" and len(settings.gravity) > 1)
            failure = run_snakemake(snakemake, folder, arguments, verbose, may_collocate)
        finally:
            os.close(held)
    if failure is not None:
        causes = dict.fromkeys(path.read_text(encoding="utf-8") for path in sorted((folder / ERRORS).glob("*")))
        raise InputError("\nerror: ".join(causes) or failure)
    if _published(folder) and (_published(folder) != before or not snakemake_arguments):
        print("", *verdict(storage.read_record(folder / "summary.json")), sep="\n")
        print(f"\nFinished in {time.perf_counter() - started:.0f} s. The report is {folder / 'report.html'}")
    return folder


def _prepare(plan: Plan, passed: list[str]) -> None:
    """Leave the config and the passed checks in the locked folder."""
    for name, text in ((_CONFIG, plan.config.model_dump_json(exclude_unset=True)), (_CHECKED, json.dumps(passed))):
        with replacing(plan.output / name) as path:
            path.write_text(text, encoding="utf-8")
    # No other run is alive, so a lock of Snakemake's own is a dead run's.
    for stale in (".snakemake/locks", ERRORS):
        remove(plan.output / stale)


def _snakemake_options(cores: str | None, profile: str | None) -> list[str]:
    options = [
        "--snakefile",
        str(WORKFLOW_ROOT / "Snakefile"),
        "--directory",
        ".",
        "--workflow-profile",
        str(_PROFILES / "default"),
    ]
    if cores and cores != "all" and not (cores.isdigit() and int(cores)):
        raise InputError(f"--cores takes a number from 1 up, or all, and not {cores!r}")
    if cores or not profile:
        options += ["--cores", cores or "all"]
    if profile == "slurm" and not shutil.which("sbatch"):
        raise InputError("--profile slurm needs sbatch: run it on the cluster's submit host")
    if profile:
        folder = next((path for path in (Path(profile), _PROFILES / profile) if (path / "config.yaml").exists()), None)
        options += ["--profile", str(folder.resolve()) if folder else profile]
    return [*options, "--rerun-incomplete"]


def _check(plan: Plan) -> list[str]:
    """Refuse bad input before any work. Files that passed before, with the same config, are not read again.

    What would be read twice for nothing is left to its job, which refuses the same as soon: a large file of gravity,
    and the benchmarks if nothing else has changed.
    """
    checks, record = Checks(plan, _LARGEST_CHECKED), plan.output / _CHECKED
    before, keys = json.loads(record.read_bytes()) if record.exists() else [], {}
    for name, sources in checks.groups().items():
        digests = [content_digests(plan.sources[source]) for source in sources]
        keys[name] = hashlib.sha256(json.dumps([name, digests, plan.resolved_config]).encode()).hexdigest()
    changed = [name for name, key in keys.items() if key not in before]
    for name in () if changed == ["benchmarks"] and _published(plan.output) else changed:
        for line in checks.all()[name]():
            if line.startswith("warning: "):
                print(line, file=sys.stderr)
    return list(keys.values())


def _published(output: Path) -> int | None:
    return (output / PUBLISHED).stat().st_mtime_ns if (output / PUBLISHED).exists() else None
