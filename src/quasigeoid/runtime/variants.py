"""The settings that a run computes side by side, and which stages they share."""

import hashlib
import re
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from quasigeoid.config.schema import Config, Variant
from quasigeoid.config.sources import Source
from quasigeoid.errors import InputError

MAIN = "main"
PAPER_INTEGRATORS = ("polar", "polar_planar", "pizzetti", "planar")

# All that a variant can change and that a stage or any stage before it depends on.
_MODEL = ("bounds", "global_model")
_DEM = ("bounds", "terrain.cell_m", "terrain.tile_cells")
_MASSES = (*_DEM, "terrain", "global_model")
STAGES = {
    "model": _MODEL,
    "dem": _DEM,
    "masses": _MASSES,
    "grid": (*_MASSES, "gridding"),
    "stokes": (*_MASSES, "gridding", "stokes"),
}
_GEOMETRY: dict[str, Callable[[Config], Any]] = {
    "region_bounds": lambda config: config.area.lattice.bounds,
    "bounds": lambda config: config.area.data_bounds,
    "nodes": lambda config: config.area.lattice,
    "working": lambda config: config.working_lattice,
}


def slug(name: str) -> str:
    """A name as part of a path that no shell or wildcard can misread. Different names stay different."""
    plain = re.sub("[^a-z0-9_]+", "_", name.lower()).strip("_")[:40]
    return plain if plain == name else f"{plain}_{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def setting(config: Config, key: str) -> Any:
    """A dotted key's value as JSON holds it. A few more keys name the boxes and lattices that the region implies."""
    if key in _GEOMETRY:
        return asdict(_GEOMETRY[key](config))
    value: Any = config
    for name in key.split("."):
        value = getattr(value, name, None)
    return plain(value)


def plain(value: Any) -> Any:
    """JSON's types. A source keeps how it is read; where it lies and whose it is change no result."""
    if isinstance(value, BaseModel):
        fields = {name: plain(item) for name, item in value}
        if isinstance(value, Source):
            fields |= dict.fromkeys(Source.model_fields) | {
                "path": Path(value.path or value.url or str(value.source)).name
            }
        if other := getattr(value, "heights_from", None):  # the reader finds this one itself
            fields["heights_from"] |= other.model_dump(include={"path", "url", "sha256", "source"})
        return fields
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


def compared_name(name: str) -> str:
    return f"compare-{slug(name)}"


def variants_of(config: Config) -> dict[str, Config]:
    """The main settings first, then those compared with them, by the names of their folders."""
    variants = {MAIN: config}
    for name, variant in config.analysis.compare.items():
        variants[compared_name(name)] = _changed(config, variant, name)
    for name in PAPER_INTEGRATORS if config.analysis.compare_integrators else ():
        stokes = config.stokes.model_copy(update={"integrator": name, "continuation": "sea_level"})
        variants[f"integrator-{name}"] = config.model_copy(update={"stokes": stokes})
    return variants


def _changed(config: Config, variant: Variant, name: str) -> Config:
    tree, changes = config.model_dump(exclude_unset=True), variant.model_dump(exclude_unset=True, exclude_none=False)
    if variant.method:
        kept = {
            key: value for key, value in tree.get("terrain", {}).items() if key in ("density", "dem_bias", "tile_cells")
        }
        tree |= {"method": variant.method, "terrain": kept, "gridding": {}, "stokes": {}}
    if variant.max_degree:
        tree["global_model"]["max_degree"] = variant.max_degree
    for section in ("terrain", "gridding", "stokes"):
        tree[section] = tree.get(section, {}) | (changes.get(section) or {})
    try:
        return Config.model_validate(tree)
    except ValidationError as error:
        raise InputError(f"analysis.compare.{name}: {error.errors()[0]['msg'].removeprefix('Value error, ')}") from None
