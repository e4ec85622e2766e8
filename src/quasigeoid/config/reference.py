"""The config's JSON Schema and reference page. `python -m quasigeoid.config.reference` rewrites both in docs/."""

import inspect
import json
from typing import Any

from pydantic import BaseModel

from quasigeoid.config.loader.values import alternatives, dotted, fields_of, sections
from quasigeoid.config.method import METHOD_DEFAULTS
from quasigeoid.config.schema import Config
from quasigeoid.files.paths import WORKFLOW_ROOT

Schema = dict[str, Any]

_TYPES = {"string": "text", "number": "number", "integer": "whole number", "boolean": "`true` or `false`"}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}

_INTRODUCTION = """\
# Configuration

<!-- Generated from the code by `python -m quasigeoid.config.reference`. -->

A project is one YAML or JSON file, in UTF-8 or UTF-16. `quasigeoid init DIR` writes one to start from, with
[the schema](config.schema.json) that gives an editor completion and checks. [Sources](sources.md) covers downloads.

- Paths are relative to the config. `~` is the home folder, and a backslash reads as a slash.
- An unknown or repeated key is an error. A key with no value is one too, unless it holds a section or a list.
- Numbers take a decimal point, and angles are decimal degrees: `1,5` and `45:30` are refused.
- Names and ids stay as written, so `007`, `NO` and `1.10` need no quotes.
- Choices match in any letter case. YAML's anchors and `<<` work.

Below, `N` stands for a position in a list and `NAME` for a key that you choose.
"""


def schema_text() -> str:
    """The JSON Schema, as editors read it."""
    schema = Config.model_json_schema()
    for section in schema["$defs"].values():
        section["description"] = _prose(section["description"])
    schema["properties"] = {"$schema": {"type": "string"}} | schema["properties"]
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(dialect | schema, indent=2, ensure_ascii=False) + "\n"


def reference_text() -> str:
    """The reference page: a table for each kind of section, holding the keys that it adds to its bases."""
    places: dict[type[BaseModel], list[str]] = {}
    for place, model in sections(Config):
        places.setdefault(model, []).append(f"`{dotted(place)}`" if place else "the top level")
    for model in list(places):
        for base in _bases(model):
            places.setdefault(base, [])
    return "\n".join([_INTRODUCTION, *(_section(model, at) for model, at in places.items()), _methods()])


def _bases(model: type[BaseModel]) -> list[type[BaseModel]]:
    models = [base for base in model.__mro__[1:] if issubclass(base, BaseModel) and base is not BaseModel]
    return [base for base in models if base.model_fields]


def _prose(docstring: str) -> str:
    """A section's docstring, less the parts that are for Python programmers."""
    return inspect.cleandoc(docstring).partition("\n\nParameters\n")[0]


def _link(name: str) -> str:
    return f"[{name}](#{name.lower()})"


def _section(model: type[BaseModel], places: list[str]) -> str:
    lines = [f"## {model.__name__}", "", _prose(model.__doc__ or ""), ""]
    notes = [f"Used at {', '.join(places)}."] if places else []
    if bases := _bases(model):
        notes.append(f"Takes the keys of {', '.join(_link(base.__name__) for base in bases)}.")
    lines += [" ".join(notes), ""] if notes else []
    schema = model.model_json_schema()
    rows = []
    for (name, field), key in zip(model.model_fields.items(), fields_of(model), strict=True):
        if any(name in base.model_fields and name not in inspect.get_annotations(model) for base in bases):
            continue
        entry = schema["properties"][key]
        default = "required" if field.is_required() else _code(entry.get("default"))
        rows.append([f"`{key}`", _kind(entry), default, field.description or _summary(field.annotation)])
    return "\n".join(lines + (_table(["key", "value", "default", "meaning"], rows) if rows else []))


def _summary(annotation: Any) -> str:
    """The first line of a section's docstring, for a key that has none of its own."""
    models = [kind for kind in alternatives(annotation) if inspect.isclass(kind) and issubclass(kind, BaseModel)]
    return inspect.cleandoc(models[0].__doc__ or "").partition("\n")[0] if models else ""


def _kind(entry: Schema) -> str:
    if "$ref" in entry:
        return _link(entry["$ref"].rpartition("/")[2])
    if "anyOf" in entry:
        return " or ".join(_kind(option) for option in entry["anyOf"] if option.get("type") != "null")
    if "enum" in entry or "const" in entry:
        return ", ".join(map(_code, entry.get("enum") or [entry["const"]]))
    if "prefixItems" in entry:
        return f"[{', '.join(map(_kind, entry['prefixItems']))}]"
    if entry.get("type") == "array":
        return f"list of {_kind(entry['items'])}"
    if entry.get("type") == "object":
        return f"map to {_kind(entry['additionalProperties'])}"
    bounds = ", ".join(f"{sign} {entry[bound]:.10g}" for bound, sign in _BOUNDS.items() if bound in entry)
    return f"{_TYPES[entry['type']]} {bounds}".strip()


def _code(value: Any) -> str:
    return "" if value is None else f"`{value if isinstance(value, str) else json.dumps(value)}`"


def _table(header: list[str], rows: list[list[str]]) -> list[str]:
    cells = [[" ".join(cell.split()).replace("|", r"\|") for cell in row] for row in rows]
    return [f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *cells)] + [""]


def _methods() -> str:
    rows = []
    for method, defaults in METHOD_DEFAULTS.items():
        changes = [f"`{name}.{key}` {_code(value)}" for name, keys in defaults.items() for key, value in keys.items()]
        rows.append([f"`{method}`", ", ".join(changes) or "none"])
    return "\n".join(["## Methods", "", *_table(["method", "defaults that differ from those above"], rows)])


def pages() -> dict[str, str]:
    """The generated files of docs/, by name."""
    return {"config.schema.json": schema_text(), "configuration.md": reference_text()}


if __name__ == "__main__":
    for file_name, text in pages().items():
        (WORKFLOW_ROOT / "docs" / file_name).write_text(text, "utf-8")
