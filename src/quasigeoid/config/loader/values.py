"""Giving the config's text the types that the schema asks for."""

import os
import re
from collections.abc import Iterator, Mapping
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from quasigeoid.config.loader.document import Bare, Place
from quasigeoid.config.sources import Source

NULLS = {"null", "Null", "NULL", "~"}
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NUMBER = re.compile(r"[-+]?(\d+(_\d{3})*\.?\d*|\.\d+)(e[-+]?\d+)?")


def dotted(place: Place) -> str:
    return ".".join(map(str, place))


def alternatives(annotation: Any) -> list[Any]:
    """The types that an annotation allows, less None."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return alternatives(arguments[0])
    if origin in (Union, UnionType):
        return [kind for argument in arguments for kind in alternatives(argument)]
    return [] if annotation is NoneType else [annotation]


def containers_in(annotation: Any) -> list[Any]:
    """Which of list, tuple and dict an annotation allows, among other origins."""
    return [get_origin(kind) for kind in alternatives(annotation)]


def model_in(annotation: Any) -> type[BaseModel] | None:
    """The section that an annotation allows, if any."""
    kinds = [kind for kind in alternatives(annotation) if isinstance(kind, type) and not get_origin(kind)]
    return next((kind for kind in kinds if issubclass(kind, BaseModel)), None)


def choices_in(annotation: Any) -> list[Any]:
    return [choice for kind in alternatives(annotation) if get_origin(kind) is Literal for choice in get_args(kind)]


def fields_of(model: type[BaseModel]) -> dict[str, Any]:
    """The annotation of each key."""
    return {field.alias or name: field.annotation for name, field in model.model_fields.items()}


def member(annotation: Any, key: str | int) -> Any:
    """The annotation of a key's value or of a list's item, or `Any` where the schema has none."""
    if isinstance(key, str) and (model := model_in(annotation)):
        return fields_of(model).get(key, Any)
    for kind in alternatives(annotation):
        origin, arguments = get_origin(kind), get_args(kind)
        if origin is dict and isinstance(key, str):
            return arguments[1]
        if origin in (list, tuple) and isinstance(key, int):
            return arguments[0 if arguments[-1] is ... else min(key, len(arguments) - 1)]
    return Any


def sections(annotation: Any, place: Place = ()) -> Iterator[tuple[Place, type[BaseModel]]]:
    """Every section under an annotation, outer ones first. `N` stands for a position, `NAME` for a free key."""
    keys: dict[str | int, str] = {0: "N", "NAME": "NAME"}
    if model := model_in(annotation):
        yield place, model
        keys = {0: "N"} | {key: key for key in fields_of(model)}
    for key, label in keys.items():
        if (inner := member(annotation, key)) is not Any:
            yield from sections(inner, (*place, label))


def interpret(value: Any, annotation: Any) -> Any:
    """Make numbers and booleans of text only where the schema wants them. What does not fit is left to validation."""
    if isinstance(value, Mapping):
        return {str(key): interpret(item, member(annotation, str(key))) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [interpret(item, member(annotation, at)) for at, item in enumerate(value)]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Bare) and value in NULLS:
        return None
    if isinstance(value, Bare) and not value:
        return _blank(annotation)
    return _scalar(str(value), annotation) if isinstance(value, str) else value


def _blank(annotation: Any) -> Any:
    """A key with nothing after it: an empty section or list, or else a value that validation refuses."""
    origins = containers_in(annotation)
    if list in origins or dict in origins:
        return [] if list in origins else {}
    if model := model_in(annotation):
        needs_keys = issubclass(model, Source) or any(field.is_required() for field in model.model_fields.values())
        return None if needs_keys else {}
    return ...


def _scalar(text: str, annotation: Any) -> Any:
    def letters(word: Any) -> str:
        return re.sub(r"[-_ ]", "", str(word).lower())

    kinds = alternatives(annotation)
    for choice in choices_in(annotation):
        if text == str(choice) or (text[:1].isalpha() and letters(text) == letters(choice)):
            return choice
    if bool in kinds and text.lower() in _BOOLEANS:
        return _BOOLEANS[text.lower()]
    if str in kinds and float not in kinds and int not in kinds:
        return text
    number = text.strip().lower().replace("−", "-").replace("d", "e")  # a typeset minus, Fortran's exponent
    if _NUMBER.fullmatch(number):
        return int(number) if re.fullmatch(r"[-+]?[\d_]{1,18}", number) else float(number)
    return text
