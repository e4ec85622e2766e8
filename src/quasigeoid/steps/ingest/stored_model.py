"""The global model and its synthesised field, to and from the workflow's files."""

from pathlib import Path

import numpy as np

from quasigeoid import storage
from quasigeoid.harmonics.model import GlobalModel
from quasigeoid.harmonics.synthesis import ModelField

_FACTS = ("name", "gm", "radius", "degree", "tide_system", "degree_errors", "asked_degree", "cut_size")


def write_model(path: Path, model: GlobalModel) -> None:
    storage.write_table(path, {"c": model.c, "s": model.s}, {name: getattr(model, name) for name in _FACTS})


def load_model(path: Path) -> GlobalModel:
    columns = storage.read_table(path)
    return GlobalModel(**storage.read_record(path), c=columns["c"], s=columns["s"])


def load_field(path: Path) -> ModelField:
    levels = list(storage.read_grids(path).values())
    return ModelField(levels[0].lattice, np.array([level.values for level in levels]), storage.read_record(path)["w0"])


def degree_in_use(stated: int | None, path: Path | None) -> int:
    """The degree that the config states, or else that of the stored model."""
    return stated or int(storage.read_record(path or "")["degree"])
