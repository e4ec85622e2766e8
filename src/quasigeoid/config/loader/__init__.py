"""From a config file to a `Config` whose paths are absolute."""

import json
import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

from pydantic import BaseModel, ValidationError

from quasigeoid.config.loader.document import Document, Place, read_document
from quasigeoid.config.loader.faults import Fault, explain, refusal
from quasigeoid.config.loader.values import dotted, interpret
from quasigeoid.config.schema import Config
from quasigeoid.config.sources import Source
from quasigeoid.errors import InputError


def load_config(path: Path, overrides: Mapping[str, Any] | None = None) -> Config:
    """Read YAML or JSON. `overrides` are merged in key by key, and their paths too are relative to the file."""
    document = read_document(Path(path))
    if not isinstance(document.tree, dict):
        raise InputError("holds no `key: value` settings: `quasigeoid init DIR` writes a config to start from", path)
    document.tree.pop("$schema", None)  # how JSON names its schema to an editor
    _override(document.tree, overrides or {}, (), document)
    return _validated(document)


def config_in_folder(settings: Mapping[str, Any], folder: Path) -> Config:
    """From settings that are in memory, with paths relative to a folder."""
    return _validated(Document(folder / "config", json.loads(json.dumps(dict(settings), default=str))))


def _validated(document: Document) -> Config:
    _check_version(document)
    try:
        config = Config.model_validate(interpret(document.tree, Config))
    except ValidationError as error:
        raise refusal(explain(error, document.tree, Config), document) from None

    def anchored(source: Source, place: Place) -> Source:
        if source.path is None:
            return source
        return source.model_copy(update={"path": _absolute(source.path, (*place, "path"), document)})

    config = _map_sources(config, (), anchored)
    if config.output is not None:
        config = config.model_copy(update={"output": _absolute(config.output, ("output",), document)})
    return config


def sources_of(config: Config) -> dict[str, Source]:
    """Every source by its dotted key, such as `dem.0` or `levelling.marks`."""
    found: dict[str, Source] = {}
    _map_sources(config, (), lambda source, place: found.setdefault(dotted(place), source))
    return found


def _map_sources(value: Any, place: Place, change: Callable[[Source, Place], Source]) -> Any:
    """A copy with `change` applied to every source. Which fields count as set stays the same."""
    if isinstance(value, Source):
        value = change(value, place)
    if isinstance(value, BaseModel):
        fields = _map_sources(dict(value), place, change)
        return value.model_copy(update={name: fields[name] for name in value.model_fields_set})
    if isinstance(value, dict):
        return {key: _map_sources(item, (*place, key), change) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(_map_sources(item, (*place, at), change) for at, item in enumerate(value))
    return value


def _override(tree: dict[str, Any], overrides: Mapping[str, Any], place: Place, document: Document) -> None:
    for key, value in overrides.items():
        here = (*place, str(key))
        if isinstance(value, Mapping) and isinstance(tree.get(str(key)), dict):
            _override(tree[str(key)], value, here, document)
        else:
            tree[str(key)] = value
            document.lines = {other: line for other, line in document.lines.items() if other[: len(here)] != here}


def _check_version(document: Document) -> None:
    given, known = str(document.tree.get("format_version")), Config.model_fields["format_version"].default
    if re.fullmatch(r"\d+(\.\d+)?", given) and float(given) > known:
        cause = f"the file has format {given}, and this quasigeoid reads format {known}: upgrade quasigeoid"
        raise refusal([Fault(("format_version",), cause)], document)


def _absolute(text: str, place: Place, document: Document) -> str:
    def refuse(cause: str) -> InputError:
        return refusal([Fault(place, cause)], document)

    if not text.strip():
        raise refuse("is empty: give a path")
    if re.search(r"[\x00-\x1f\x85\u2028\u2029]", text):
        raise refuse(f"{text!r} holds a control character: between double quotes, write / for each backslash")
    if re.match(r"\w{2,}://", text):
        raise refuse(f"{text!r} is an address, not a path: a source takes it as `url`, with its `sha256`")
    if os.name != "nt" and not text.startswith("/"):
        if PureWindowsPath(text).is_absolute():
            raise refuse(f"{text} is a Windows path: give the file's place on this system, or relative to the config")
        text = text.replace("\\", "/")
    try:
        parts = list(Path(text).expanduser().parts)
    except RuntimeError:
        raise refuse(f"{text!r} starts in a home folder that does not exist: write the path in full") from None
    folder = document.path.parent.resolve()
    while parts[:1] == [".."]:  # a later `..` may follow a link, so it stays
        folder, parts = folder.parent, parts[1:]
    return str(folder.joinpath(*parts))
