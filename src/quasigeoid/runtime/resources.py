"""Memory, time and threads of jobs, from the size of their work. Memory and time double at each retry.

The factors of memory are about twice what the national benchmarks need, and those of time are far more.
"""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from quasigeoid.runtime.plan import Plan, read_tiles

Size = Callable[[Any, Any], float]  # of a job's wildcards and inputs


def sized(memory_mb: float, minutes: float, size: Size = lambda *_: 0.0, most_mb: float = math.inf) -> dict[str, Any]:
    """A rule's resources: a base for start-up, plus `memory_mb` and `minutes` for each unit of `size`.

    `most_mb` is for steps that stream their input.
    """

    def scaled(base: float, factor: float, most: float) -> Callable[..., int]:
        return lambda wildcards, input, attempt: (
            math.ceil(min(base + factor * size(wildcards, input), most)) << attempt - 1
        )

    return {"mem_mb": scaled(800, memory_mb, most_mb), "runtime": scaled(10, minutes, math.inf)}


def input_megabytes(*names: str) -> Size:
    """The size of the named inputs. Snakemake asks again once they exist."""
    return lambda _, input: sum(_megabytes(Path(path)) for name in names for path in _listed(input.get(name)))


def source_megabytes(_: Any, input: Any) -> float:
    """The size of the raw files that the input `source` records."""
    records = [Path(path) for path in _listed(input.get("source"))]
    return sum(json.loads(path.read_bytes())["bytes"] for path in records if path.exists()) / 2**20


def million_nodes(plan: Plan) -> Size:
    return lambda wildcards, _: plan.config_for(wildcards).working_lattice.size / 1e6


def million_coefficients(plan: Plan) -> Size:
    return lambda wildcards, _: plan.model_degree(wildcards) ** 2 / 2e6


def nodes_and_stations(plan: Plan) -> Size:
    """Millions of nodes, with a station counted as three: a million stations fill 100 MB."""
    return lambda wildcards, input: (
        million_nodes(plan)(wildcards, input) + input_megabytes("stations")(wildcards, input) / 33
    )


def fit_size(plan: Plan) -> Size:
    """Gigabytes: of the benchmarks, which are fitted in patches, and of the grids."""
    return lambda wildcards, input: (
        min(source_megabytes(wildcards, input), 1) + million_nodes(plan)(wildcards, input) / 5
    )


def _tiles(input: Any) -> dict[str, dict[str, int]]:
    path = _listed(input.tiles)[0]
    return read_tiles(path) if Path(path).exists() else {}


def _tile(wildcards: Any, input: Any) -> dict[str, int]:
    return _tiles(input).get(wildcards.tile, {"points": 0, "cells": 0})


def tile_size(wildcards: Any, input: Any) -> float:
    """In units of 50 MB of coarse blocks, 100,000 points or 100 million DEM cells."""
    tile = _tile(wildcards, input)
    return input_megabytes("blocks")(wildcards, input) / 50 + (tile["points"] + tile["cells"] / 1000) / 1e5


def tile_threads(wildcards: Any, input: Any) -> int:
    """Many tiles fill the cores as separate jobs; one or two share their points out among threads."""
    return 1 if len(_tiles(input)) > 2 else min(16, 1 + _tile(wildcards, input)["points"] // 50_000)


def _listed(paths: Any) -> list[str]:
    return [paths] if isinstance(paths, str) else list(paths or [])


def _megabytes(path: Path) -> float:
    if path.is_dir():
        return sum(map(_megabytes, path.iterdir()))
    return path.stat().st_size / 2**20 if path.is_file() else 0.0
