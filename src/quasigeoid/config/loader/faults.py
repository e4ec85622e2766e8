"""Pydantic's errors in the words of the config: one cause and its fix for each entry."""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any, NamedTuple, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from quasigeoid.config.loader.document import Bare, Document, Place
from quasigeoid.config.loader.values import (
    NULLS,
    alternatives,
    choices_in,
    containers_in,
    dotted,
    fields_of,
    member,
    model_in,
    sections,
)
from quasigeoid.config.sources import Source
from quasigeoid.errors import InputError

_MOST_SHOWN = 10
_KINDS = {float: "a number", int: "a whole number", bool: "true or false", str: "text", dict: "`key: value` pairs"}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


class Fault(NamedTuple):
    place: Place
    cause: str


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known word most like `word`, whatever its letter case, if any is close."""
    by_lower = {name.lower(): name for name in known}
    close = get_close_matches(word.lower(), by_lower, n=1, cutoff=cutoff)
    return by_lower[close[0]] if close else None


def refusal(faults: list[Fault], document: Document) -> InputError:
    """One error for all faults, led by the first."""
    lines = [document.line(fault.place) for fault in faults]
    texts = [f"{dotted(place)}: {cause}" if place else cause for place, cause in faults]
    rest = [f"line {line}: {text}" if line else text for line, text in zip(lines[1:], texts[1:], strict=True)]
    if len(rest) > _MOST_SHOWN:
        rest[_MOST_SHOWN:] = [f"and {len(rest) - _MOST_SHOWN} more"]
    return InputError("\n  ".join([texts[0], *rest]), document.path, lines[0])


def explain(error: ValidationError, tree: Any, root: type[BaseModel]) -> list[Fault]:
    """The faults behind a failed validation of `tree`. Unknown keys come first, since they cause others."""
    unknown: dict[Place, str] = {}
    others: dict[Place, str] = {}
    for details in error.errors():
        place, given, annotation, holder = _follow(details, tree, root)
        if details["type"] == "extra_forbidden":
            unknown[place] = _unknown_key(place, holder, root)
        elif details["type"] in ("value_error", "assertion_error"):
            others[place] = str(details["ctx"]["error"])  # outranks what a union's other members say
        elif details["type"] != "missing":
            others.setdefault(place, _cause(details, given, annotation))
        elif isinstance(given, dict):
            key = details["loc"][-1]
            others[(*place, key)] = "is missing: add it"
        else:
            others.setdefault(place, _mismatch(given, annotation))
    # A union fails once for each alternative. The one that got furthest is the one that was meant.
    inner = {place[:end] for place in [*unknown, *others] for end in range(len(place))}
    misspelt = {(*place[:-1], key) for place, cause in unknown.items() for key in re.findall(r"mean `(\w+)`", cause)}
    kept = {place: cause for place, cause in others.items() if place not in inner | misspelt}
    return [Fault(*fault) for fault in (unknown | kept).items()]


def _follow(details: ErrorDetails, tree: Any, root: type[BaseModel]) -> tuple[Place, Any, Any, Any]:
    """An error's place less the labels of union members, the value there, its annotation and its holder's."""
    place: Place = ()
    annotation: Any = root
    holder: Any = None
    labelled = False
    for step in details["loc"]:
        if labelled:
            labelled = False
            continue
        if step in (tree if isinstance(tree, Mapping) else range(len(tree)) if isinstance(tree, list) else ()):
            place, tree, holder, annotation = (*place, step), tree[step], annotation, member(annotation, step)
            labelled = len(alternatives(annotation)) > 1
    return place, tree, annotation, holder


def _unknown_key(place: Place, holder: Any, root: type[BaseModel]) -> str:
    key, model = str(place[-1]), model_in(holder)
    known = list(fields_of(model)) if model else []
    homes = [home for home, section in sections(root) if key in fields_of(section)]
    if close := nearest(key, known, cutoff=0.85 if homes else 0.75):
        return f"unknown key; did you mean `{close}`?"
    if longer := [name for name in known if name.startswith(f"{key}_")]:
        return f"unknown key; did you mean `{longer[0]}`?"
    if not homes and (close := nearest(key, {name for _, other in sections(root) for name in fields_of(other)}, 0.85)):
        key, homes = close, [home for home, section in sections(root) if close in fields_of(section)]
    if not homes:
        return f"unknown key: the keys here are {', '.join(known)}"
    homes = [home for home in homes if place[:1] == home[:1] != ()] or sorted(homes, key=len)
    where = " or ".join(f"under `{dotted(home)}`" if home else "at the top level" for home in homes[:3])
    return f"unknown key here; `{key}` belongs {where}: move it, or check its indentation"


def _cause(details: ErrorDetails, given: Any, annotation: Any) -> str:
    kind, context = details["type"], details.get("ctx", {})
    if details["loc"][-1:] == ("[key]",):
        return f"unknown key: use {context.get('expected', 'another')}"
    if kind.startswith(("greater_than", "less_than")):
        ((bound, limit),) = context.items()
        return f"must be {_BOUNDS[bound]} {limit:.10g}, not {given}: check the value and its unit"
    if kind == "string_pattern_mismatch" and details["loc"][-1] == "sha256":
        return f"{given!r} is not a checksum: give the 64 hexadecimal digits that sha256sum prints"
    if kind.endswith(("too_short", "too_long", "pattern_mismatch")) and tuple not in containers_in(annotation):
        return "must" + details["msg"].partition(" should")[2].replace(" after validation", "")
    return _mismatch(given, annotation)


def _mismatch(given: Any, annotation: Any) -> str:
    wanted = " or ".join(dict.fromkeys(map(_describe, alternatives(annotation))))
    if given is None or (isinstance(given, Bare) and given in ("", *NULLS)):
        return f"has no value: give {wanted}, or remove it"
    if isinstance(given, dict):
        dash = ": start each entry with `- `" if list in containers_in(annotation) else ""
        return f"must be {wanted}, not `key: value` pairs{dash}"
    if isinstance(given, list):
        return f"must be {wanted}, not a list of {len(given)}"
    return f"must be {wanted}, not {given!r}{_hint(str(given), annotation)}"


def _describe(kind: Any) -> str:
    origin = get_origin(kind)
    if choices := choices_in(kind):
        return ("one of " if len(choices) > 1 else "") + ", ".join(map(repr, choices))
    if origin is tuple and ... not in get_args(kind):
        return f"a list of {len(get_args(kind))} values"
    return "a list" if origin in (list, tuple) else _KINDS.get(origin or kind, _KINDS[dict])


def _hint(text: str, annotation: Any) -> str:
    if close := nearest(text, [choice for choice in choices_in(annotation) if isinstance(choice, str)]):
        return f"; did you mean `{close}`?"
    if {float, int} & set(alternatives(annotation)):
        if re.fullmatch(r"[-+]?[\d.]+,\d+([eEdD][-+]?\d+)?", text):
            return ": write decimals with a point, and thousands with no mark"
        if re.match(r"[-+]?\d+\s*[:°]", text):
            return ": write decimal degrees, such as 45.5 for 45°30′"
        if re.match(r"[-+]?[\d.]+\s*[^\d.]", text):
            return ": write the number alone, with no unit or spaces"
    for model, form in ((model_in(annotation), "{}"), (model_in(member(annotation, 0)), "[{}]")):
        if model and issubclass(model, Source):
            return f": write {form.format(f'{{path: {text}}}')}, or `source` in place of `path` for a catalogue name"
    return ""
