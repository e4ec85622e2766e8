"""What the rules ask of a config: paths, settings, digests and how work is divided.

Snakemake reruns a job when its params change. So each rule's params hold the settings that it reads and a digest of
its code, and those of `fetch` hold the digests of the raw files.
"""

import json
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from quasigeoid.config.loader import config_in_folder, load_config, sources_of
from quasigeoid.config.schema import LAYER_KEYS, Config
from quasigeoid.config.sources import Source
from quasigeoid.downloads.local import local_files, sidecars
from quasigeoid.errors import InputError
from quasigeoid.files.digests import code_digest, file_digest
from quasigeoid.files.paths import MAP_SCRIPT, MAP_TEMPLATE, REPORT_TEMPLATE, WORKFLOW_ROOT
from quasigeoid.runtime.folder import check_apart
from quasigeoid.runtime.variants import (
    MAIN,
    PAPER_INTEGRATORS,
    STAGES,
    compared_name,
    plain,
    setting,
    slug,
    variants_of,
)

if TYPE_CHECKING:
    from quasigeoid.formats.edits import Edit

DEFAULT_CONFIG = WORKFLOW_ROOT / "config" / "config.yaml"
SYNTHETIC = "synthetic/"
SYNTHETIC_FILES = (
    *("model.gfc", "dem.tif", "home.csv", "abroad.dat", "benchmarks.csv"),
    *("astro.csv", "marks.csv", "sections.csv", "truth.tif", "truth_fitted.tif"),
)
OPTIONAL_FILES: dict[str, tuple[str, ...]] = {"coast": ("ship.csv", "flight.csv"), "lake": ("lake_depth.tif",)}

ForJob = Callable[[Any], Any]  # what Snakemake calls with a job's wildcards

_OUTPUT = "QUASIGEOID_RUN_FOLDER"
_BAND_WORK = 1e9  # parallels times degree squared, in one job of synthesis


def find_config(config: Path) -> Path:
    """A project's folder stands for its config, and the configs that come with the package go by name."""
    shipped = DEFAULT_CONFIG.with_name(f"{config.name}.yaml")
    if not config.exists() and len(config.parts) == 1 and shipped.exists():
        return shipped
    return config / "config.yaml" if config.is_dir() else config


def output_folder(config: Config) -> Path:
    name = config.name if config.name.replace("-", "").replace("_", "").isalnum() else slug(config.name)
    return Path(config.output or Path("results", name)).resolve()


def named_sources(config: Config) -> dict[str, Source]:
    """Every source by the name of its files. Gravity goes by its own name, so that reordering reruns no reduction."""
    return {
        f"gravity-{slug(getattr(source, 'name', ''))}" if key.startswith("gravity.") else key.replace(".", "-"): source
        for key, source in sources_of(config).items()
        if not key.endswith(".heights_from")  # it is fetched with the table that it serves
    }


def is_synthetic(source: Source) -> bool:
    return (source.source or "").startswith(SYNTHETIC)


def content_digests(source: Source) -> list[str]:
    """Of a source's own files, and those beside them that change their meaning."""
    files = local_files(source) if source.path else []
    if (other := getattr(source, "heights_from", None)) and other.path:
        files += local_files(other)
    return [f"{path.name} {file_digest(path)}" for file in files for path in (file, *sidecars(file))]


class Plan:
    """A config as the rules see it. Paths are relative to the output folder, which is Snakemake's working folder."""

    def __init__(self, config: Config, output: Path) -> None:
        self.config, self.output = config, output
        self.variants, self.sources = variants_of(config) if config.region else {MAIN: config}, named_sources(config)
        self.gravity = [name for name in self.sources if name.startswith("gravity-")]
        self.dems = [name for name in self.sources if name.startswith("dem-")]
        self.layers = {
            key: [name for name in self.sources if name.startswith(key)] for key in LAYER_KEYS if getattr(config, key)
        }
        generated: tuple[str, ...] = SYNTHETIC_FILES if config.synthetic else ()
        generated += sum((files for key, files in OPTIONAL_FILES.items() if getattr(config.synthetic, key, False)), ())
        for source in sources_of(config).values():
            if source.path:
                check_apart(output, Path(source.path), writes_points=bool(config.points))
        for name, source in self.sources.items():
            if is_synthetic(source) and str(source.source).removeprefix(SYNTHETIC) not in generated:
                more = (f", or with `{key}: true` of {', '.join(files)}" for key, files in OPTIONAL_FILES.items())
                files = f"one of {', '.join(SYNTHETIC_FILES)}{''.join(more)}"
                raise InputError(f"{name}: {source.source} needs a `synthetic` section, and is {files}")
        self.edits = _edits_of(config)
        self.variant_sharing = cache(self._variant_sharing)

    @classmethod
    def for_workflow(cls, workflow: Any) -> "Plan":
        """From Snakemake's `--configfile`, `--config` and `--directory`."""
        files = workflow.overwrite_configfiles or [DEFAULT_CONFIG]
        if len(files) > 1:
            raise InputError("give one --configfile, and any changes to it with --config")
        config = load_config(Path(files[0]), workflow.config_settings.config)
        # A cluster job parses the workflow again from another folder, so it is told the output's place.
        if workflow.is_main_process or _OUTPUT not in os.environ:
            os.environ[_OUTPUT] = str(Path.cwd() if workflow.overwrite_workdir else output_folder(config))
        return cls(config, Path(os.environ[_OUTPUT]))

    @classmethod
    def for_module(cls, workflow: Any, settings: Mapping[str, Any]) -> "Plan":
        """From the `config` of a `module` statement. The including workflow's working folder is the output folder."""
        if not settings:
            raise InputError("as a module, quasigeoid needs the project's settings: give them with `config:`")
        config, output = config_in_folder(settings, Path.cwd()), Path.cwd()
        paths = workflow.modifier.path_modifier
        if paths.modify("work/x") != "work/x" or Path(config.output or output).resolve() != output:
            cause = "as a module, quasigeoid builds in the working folder, and takes neither `prefix` nor `output`"
            raise InputError(f"{cause}: choose the folder with `workdir:`")
        return cls(config, output)

    def _variant_sharing(self, stage: str, variant: str) -> str:
        """The first variant whose settings give this stage the same result."""
        if variant == MAIN:
            return MAIN
        keys, wanted = STAGES[stage], self.variants[variant]
        return next(
            name
            for name, other in self.variants.items()
            if all(setting(other, key) == setting(wanted, key) for key in keys)
        )

    def config_for(self, wildcards: Any) -> Config:
        """The config of the variant that a job computes."""
        return self.variants[wildcards.get("variant", MAIN)]

    def stage_file(self, stage: str, name: str, variant: str = MAIN) -> str:
        """Where a variant finds one file of a stage: in the folder of the first variant with the same settings."""
        return f"work/{stage}/{self.variant_sharing(stage, variant)}/{name}"

    def stage_files(self, stage: str, *names: str) -> ForJob:
        """Files of an earlier stage, in the folder that this job's variant shares. A name may hold wildcards."""
        return lambda wildcards: [
            self.stage_file(stage, name.format(**wildcards), wildcards.get("variant", MAIN)) for name in names
        ]

    def layer_files(self, wildcards: Any) -> list[str]:
        """The config's layers on the cells of the mosaic."""
        return self.stage_files("dem", *(f"layers/{key}.tif" for key in self.layers))(wildcards)

    def source_records(self, *names: str) -> list[str]:
        """The records of those of the named sources that the config has."""
        return [f"work/sources/{name}.json" for name in names if name in self.sources]

    def code_digest(self, script: str) -> ForJob:
        """A digest of a script, named as `stage/rule`, and of all the code that it imports."""
        return lambda _: _script_digest(script)

    def settings(self, *keys: str, **more: Any) -> ForJob:
        """The named settings as JSON, and any more values, which may be functions of the wildcards."""

        def for_job(wildcards: Any) -> str:
            values = {key: setting(self.config_for(wildcards), key) for key in keys}
            values |= {key: plain(value(wildcards) if callable(value) else value) for key, value in more.items()}
            return json.dumps(values)

        return for_job

    def source_origin(self, wildcards: Any) -> dict[str, Any]:
        """Where a source lies and what it holds. A project can move together with its output folder."""
        source = self.sources[wildcards.source]
        where = source.model_dump(include={"path", "url", "sha256", "source"}, exclude_none=True)
        if is_synthetic(source):
            where = {"path": source.source}
        elif source.path:
            where["path"] = os.path.relpath(source.path, self.output)
        tiled = wildcards.source in self.dems and "source" in where
        widest = (
            max((each.area.data_bounds for each in self.variants.values()), key=lambda box: box.north)
            if tiled
            else None
        )
        other = getattr(source, "heights_from", None)
        also = other.model_dump(include={"url", "sha256", "source"}, exclude_none=True) if other else {}
        digests = content_digests(source)
        if source.source and not is_synthetic(source):
            from quasigeoid.downloads.resolve import catalogue_state

            digests += catalogue_state(source, widest)
        return {"where": where, "also": also, "digests": digests, "area": widest and vars(widest)}

    def synthetic_folder(self, wildcards: Any) -> list[str]:
        """The generated country as an input of `fetch`, if the job's source is one of its files."""
        return ["synthetic"] if is_synthetic(self.sources[wildcards.source]) else []

    def tile_files(self, checkpoints: Any, splitting_rule: str, points: str) -> ForJob:
        """The terrain effects at a set of points: one file for each tile that the splitting rule finds."""

        def for_job(wildcards: Any) -> list[str]:
            name, variant = points.format(**wildcards), wildcards.get("variant", MAIN)
            shared = self.variant_sharing("dem", variant)
            # A tile's job that is planned while the sea is pending would run even if no cell then changes.
            checkpoints.find_sea.get(variant=shared)
            tiles = read_tiles(getattr(checkpoints, splitting_rule).get(variant=shared, points=name).output.tiles)
            return [self.stage_file("masses", f"tiles/{name}/{tile}.parquet", variant) for tile in tiles]

        return for_job

    def settled_cells(self, checkpoint: Any) -> ForJob:
        """The file in which `find_sea` says what each cell is. Its name changes only if some cell does.

        So its time does not count. Only the answer is marked so: while the checkpoint is pending, a job must wait.
        """
        from snakemake.io import ancient

        def for_job(wildcards: Any) -> Any:
            found = checkpoint.get(variant=self.variant_sharing("dem", wildcards.get("variant", MAIN))).output
            return ancient(f"{found.folder}/{json.loads(Path(found.record).read_bytes())['file']}")

        return for_job

    def reading_options(self, wildcards: Any) -> dict[str, Any]:
        """A gravity source's settings without `offset`, which only the adjustment reads."""
        return dict(plain(self.sources[wildcards.points]), offset=None)

    def edits_of(self, source: str) -> dict[str, Any] | None:
        """Where one source's edits lie and what they do. With none it is None, so that others' rerun nothing of it."""
        effects, table = [edit.effect for edit in self.edits if edit.source == source], self.config.edits
        if not (table and effects):
            return None
        path = os.path.relpath(str(table.path), self.output)
        return {"path": path, "encoding": table.encoding, "source": source, "effects": effects}

    def gravity_edits(self, wildcards: Any) -> dict[str, Any] | None:
        return self.edits_of(getattr(self.sources[wildcards.points], "name", ""))

    @property
    def all_edits(self) -> list[dict[str, Any]]:
        """With their lines and reasons, for the steps that show them."""
        return [asdict(edit) for edit in self.edits]

    def collocated_parts(self, checkpoint: Any, suffix: str) -> ForJob:
        """One file of each collocated part of the working grid, as many as `combine_gravity` asks for."""

        def for_job(wildcards: Any) -> list[str]:
            count = json.loads(Path(checkpoint.get(variant=wildcards.variant).output.model).read_bytes())["parts"]
            return [f"work/grid/{wildcards.variant}/parts/{part}-of-{count}.{suffix}" for part in range(count)]

        return for_job

    def model_degree(self, wildcards: Any) -> int:
        """The model's degree, or the usual highest one where only the file can tell."""
        model = self.config_for(wildcards).global_model
        return (model and model.max_degree) or 2190

    def model_for_degree(self, wildcards: Any) -> list[str]:
        """The model as an input of a step that needs its degree alone, unless the config states that."""
        return (
            []
            if setting(self.config_for(wildcards), "global_model.max_degree")
            else self.stage_files("model", "model.parquet")(wildcards)
        )

    def band_files(self, wildcards: Any) -> list[str]:
        """The bands of parallels among which the synthesis is shared."""
        box, degree = self.config_for(wildcards).area.data_bounds, self.model_degree(wildcards)
        count = math.ceil((box.north - box.south) * degree / 60 * degree**2 / _BAND_WORK)
        return self.stage_files("model", *(f"bands/{band}-of-{count}.tif" for band in range(count)))(wildcards)

    def file_in_variants(self, variants: dict[str, str], stage: str, name: str) -> list[str]:
        """One file of each of several variants."""
        return [self.stage_file(stage, name, variant) for variant in variants.values()]

    @property
    def compared(self) -> dict[str, str]:
        """The compared variants by the user's names for them."""
        return {f"{MAIN} ({self.config.method})": MAIN} | {
            name: compared_name(name) for name in self.config.analysis.compare
        }

    @property
    def integrators(self) -> dict[str, str]:
        """The variants that run the paper's four integrators, by the integrators' names."""
        return {name: variant for name in PAPER_INTEGRATORS if (variant := f"integrator-{name}") in self.variants}

    @property
    def realisations(self) -> range:
        return range(setting(self.config, "analysis.error_budget.realisations") or 0)

    @property
    def realisation_settings(self) -> dict[str, Any]:
        """Without the count, so that asking for more realisations keeps those made."""
        budget = self.config.analysis.error_budget
        return budget.model_dump(exclude={"realisations"}) if budget else {}

    def result_folders(self, *names: str) -> list[str]:
        """The folders of results that this config asks for: all, or those among `names`."""
        config, surface = self.config, self.config.region is not None
        of_surface = ("product", "screening", "map", "profiles", "figures_gravimetric", "figures_product")
        wanted = dict.fromkeys(of_surface, surface)
        wanted |= dict.fromkeys(("levelling", "figures_levelling"), config.levelling is not None)
        wanted["deflections"] = config.deflections is not None
        wanted["points"] = config.points is not None
        wanted["error_budget"] = surface and config.analysis.error_budget is not None
        wanted["comparison"] = surface and bool(config.analysis.compare)
        return [f"work/{name}" for name in names or wanted if wanted[name]]

    @property
    def record_files(self) -> list[str]:
        """The files that say what each step found."""
        studies = self.result_folders("levelling", "points", "deflections", "profiles", "error_budget", "comparison")
        records = [f"{folder}.json" for folder in studies]
        if self.config.region:
            records += [self.stage_file("grid", "stations.parquet"), self.stage_file("stokes", "components.tif")]
            records += [self.stage_file("dem", "sea.json")]
            records += ["work/fit/benchmarks.parquet", "work/differences.json"]
        return records

    @property
    def title(self) -> str:
        return self.config.name + " (synthetic data)" * bool(self.config.synthetic)

    @property
    def resolved_config(self) -> dict[str, Any]:
        """The config with every default filled in."""
        return self.config.model_dump(mode="json", exclude={"output"})

    @property
    def credits(self) -> dict[str, dict[str, Any]]:
        """Each source's name, credit and licence, as the config states them."""
        return {
            name: {
                "source": getattr(source, "name", name),
                **source.model_dump(include={"credit", "licence"}, exclude_none=True),
            }
            for name, source in self.sources.items()
        }

    @property
    def template_digest(self) -> str:
        return file_digest(REPORT_TEMPLATE)

    @property
    def map_digests(self) -> list[str]:
        """Of all that the map's page is made of beside its data."""
        return [file_digest(MAP_TEMPLATE), file_digest(MAP_SCRIPT), version("bokeh")]


def _edits_of(config: Config) -> "list[Edit]":
    if not config.edits:
        return []
    from quasigeoid.formats.edits import BENCHMARKS, read_edits, refuse_unknown_sources

    path = Path(str(config.edits.path))
    edits, sources = read_edits(path, config.edits.encoding), [source.name for source in config.gravity]
    refuse_unknown_sources(edits, [*sources, BENCHMARKS] if config.benchmarks else sources, path)
    return edits


@cache
def _script_digest(script: str) -> str:
    return code_digest(WORKFLOW_ROOT / "scripts" / f"{script}.py")


def read_tiles(path: str) -> dict[str, dict[str, int]]:
    """The tiles of a set of points, each with its count of points and of DEM cells."""
    return dict(json.loads(Path(path).read_text(encoding="utf-8"))["tiles"])
