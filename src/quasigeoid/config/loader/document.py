"""YAML or JSON as a tree of dicts, lists and text, with the line of every entry.

No value is interpreted here. YAML's own guesses turn `NO` into false, `007` into 7 and `45:30` into 2730.
"""

import json
import re
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from quasigeoid.errors import InputError

Place = tuple[str | int, ...]
"""The keys and list positions that lead to an entry."""

_MAX_BYTES = 4 * 2**20
_MAX_ENTRIES = 200_000  # with aliases expanded
_MAX_DEPTH = 30

_NOT_UNICODE = "is not UTF-8 or UTF-16 text: save the file as UTF-8"
_SYNTAX_FIXES = {
    "unknown escape": "write a path with forward slashes or in single quotes",
    "escape sequence": "write a path with forward slashes or in single quotes",
    "mapping values are not allowed": "check the indentation here and above, and quote a value that holds ': '",
    "alias": "quote a value that starts with *",
    "'`'": "remove the Markdown fence",
    "cannot start any token": "put the value in quotes",
    "single document": "remove the second ---",
    "quoted scalar": "close the quote",
    "flow": "close the bracket, and quote a value that holds any of , : ? [ ] { }",
    "simple key": "write `key: value`, with a space after the colon",
    "": "check the indentation, and quote a value that starts with punctuation",
}


class Bare(str):
    """A value written without quotes."""


@dataclass
class Document:
    """A file's content and where each entry stands in it."""

    path: Path
    tree: Any = None
    lines: dict[Place, int] = field(default_factory=dict)

    def line(self, place: Place) -> int | None:
        """The line of an entry, or of the nearest one that holds it."""
        return next((self.lines[place[:end]] for end in range(len(place), 0, -1) if place[:end] in self.lines), None)


def read_document(path: Path) -> Document:
    """Parse a file, refusing bad syntax, repeated keys and numbers that a decimal comma splits."""
    text = _decode(path)
    text = _json_as_yaml(text, path) if path.suffix.lower() == ".json" or _is_json(text) else _without_tabs(text, path)
    document = Document(path)
    try:
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, path) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError("holds a control character: save the config as plain UTF-8 text", path, line) from None
    except RecursionError:
        raise InputError("is nested too deeply to be a config: check its brackets", path) from None
    if root is not None:
        document.tree = _convert(root, (), document)
    return document


def _decode(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(_MAX_BYTES + 1)
    except OSError as error:
        fix = "name a config file, or write one with `quasigeoid init DIR`"
        raise InputError(f"cannot be read ({error.strerror}): {fix}", path) from None
    if len(raw) > _MAX_BYTES:
        raise InputError(f"is larger than {_MAX_BYTES >> 20} MiB: name the config, not a data file", path)
    # Bytes of a legacy code page do no harm in a comment. In a value, `_convert` refuses them.
    text = raw.decode(json.detect_encoding(raw), errors="replace").lstrip("\ufeff")
    return re.sub(r"\r\n?", "\n", text).rstrip("\x1a")


def _is_json(text: str) -> bool:
    try:
        return isinstance(json.loads(text), dict)
    except (ValueError, RecursionError):
        return False


def _json_as_yaml(text: str, path: Path) -> str:
    """JSON on the same lines, less what YAML reads otherwise: tabs, surrogate pairs and raw line separators."""

    def escaped(string: re.Match[str]) -> str:
        return '"' + json.loads(string[0]).encode("unicode_escape").decode().replace('"', r"\"") + '"'

    if "\ufffd" in text:
        raise InputError(_NOT_UNICODE, path, text.count("\n", 0, text.index("\ufffd")) + 1)
    try:
        json.loads(text)
    except json.JSONDecodeError as error:
        cause = f"not valid JSON ({error.msg}, column {error.colno}): check the commas and quotes; no comments"
        raise InputError(cause, path, error.lineno) from None
    except RecursionError:
        pass  # the YAML parser meets it too
    return re.sub(r'"(?:\\.|[^"\\])*"', escaped, text).replace("\t", " ")


def _without_tabs(text: str, path: Path) -> str:
    if indented := re.search(r"^ *\t[ \t]*[^\s#]", text, re.MULTILINE):
        raise InputError("indented with a tab: use spaces", path, text.count("\n", 0, indented.start()) + 1)
    # Text pasted from a web page is indented with no-break spaces.
    text = re.sub(r"(?m)^[ \xa0]+|(?<=[:,-])\xa0|\xa0+$", lambda spaces: " " * len(spaces[0]), text)
    return text.replace("\t", " ")


def _syntax_error(error: yaml.MarkedYAMLError, path: Path) -> InputError:
    problem = ", ".join(filter(None, [error.context, error.problem]))
    fix = next(fix for sign, fix in _SYNTAX_FIXES.items() if sign in problem)
    # An open bracket or quote is noticed only further down.
    unclosed = re.search("flow (map|seq)|simple key|a quoted scalar", error.context or "")
    mark = error.context_mark if unclosed else error.problem_mark
    return InputError(f"not valid YAML ({problem}): {fix}", path, mark.line + 1 if mark else None)


def _refusal(cause: str, node: yaml.Node, document: Document) -> InputError:
    return InputError(cause, document.path, node.start_mark.line + 1)


def _convert(node: yaml.Node, place: Place, document: Document) -> Any:
    if len(place) > _MAX_DEPTH or len(document.lines) > _MAX_ENTRIES:
        raise _refusal("too many or too deeply nested entries: check the aliases", node, document)
    if not re.fullmatch("tag:yaml.org,2002:(str|int|float|bool|null|seq|map)", node.tag):
        raise _refusal(f"the tag {node.tag} is not supported: write the value itself", node, document)
    if isinstance(node, yaml.ScalarNode):
        if "\ufffd" in node.value:
            raise _refusal(f"{node.value!r} {_NOT_UNICODE}", node, document)
        if re.search(r"[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]", node.value):
            fix = "remove it, or between double quotes write / for each backslash"
            raise _refusal(f"{node.value!r} holds a control character: {fix}", node, document)
        return node.value if node.style else Bare(node.value)
    if isinstance(node, yaml.SequenceNode):
        _check_commas(node, document)
        entries: dict[Any, tuple[yaml.Node, yaml.Node]] = {at: (item, item) for at, item in enumerate(node.value)}
    else:
        entries = _entries(node, document)
    tree = {}
    for key, (start, value) in entries.items():
        document.lines[(*place, key)] = start.start_mark.line + 1
        tree[key] = _convert(value, (*place, key), document)
    return list(tree.values()) if isinstance(node, yaml.SequenceNode) else tree


def _entries(node: yaml.Node, document: Document, depth: int = 0) -> dict[str, tuple[yaml.Node, yaml.Node]]:
    """A mapping's key and value nodes, with those that `<<` merges in."""
    if not isinstance(node, yaml.MappingNode) or depth > _MAX_DEPTH:
        raise _refusal("`<<` must name another mapping, as in `<<: *defaults`", node, document)
    own: dict[str, tuple[yaml.Node, yaml.Node]] = {}
    previous = None
    for key, value in node.value:
        if not isinstance(key, yaml.ScalarNode):
            raise _refusal("a key must be plain text: remove the extra brackets, or quote the value", key, document)
        if node.flow_style and value.value == "" and not value.style:
            if previous is not None and _splits_number(previous, key):
                raise _decimal_comma(previous, key, document)
            if key.end_mark.index == value.start_mark.index or ":" in key.value:
                fix = "write `key: value` with a space after the colon, and quote a value that holds a comma"
                raise _refusal(f"{key.value!r} stands alone between braces: {fix}", key, document)
        name = str(_convert(key, (), document))
        if name in own:
            first = own[name][0].start_mark.line + 1
            raise _refusal(f"the key {name!r} is already given on line {first}: keep one of them", key, document)
        own[name], previous = (key, value), value
    if merged := own.pop("<<", None):
        for other in merged[1].value if isinstance(merged[1], yaml.SequenceNode) else [merged[1]]:
            own = _entries(other, document, depth + 1) | own
    return own


def _splits_number(left: yaml.Node, right: yaml.Node) -> bool:
    """Whether only a comma parts two values that would make one number."""
    bare = all(isinstance(node, yaml.ScalarNode) and not node.style for node in (left, right))
    touching = right.start_mark.index == left.end_mark.index + 1
    return bare and touching and bool(re.fullmatch(r"[-+]?\d+,\d+([eEdD][-+]?\d+)?", f"{left.value},{right.value}"))


def _check_commas(node: yaml.SequenceNode, document: Document) -> None:
    """Refuse `[1,5, 2]`. With no space after any comma, as in `[50,120]`, each one parts two items."""
    pairs = list(pairwise(node.value))
    if any(right.start_mark.index > left.end_mark.index + 1 for left, right in pairs):
        for left, right in pairs:
            if _splits_number(left, right):
                raise _decimal_comma(left, right, document)


def _decimal_comma(left: yaml.Node, right: yaml.Node, document: Document) -> InputError:
    cause = f"the comma splits {left.value},{right.value} in two: write decimals with a point"
    return _refusal(f"{cause} ({left.value}.{right.value}), and thousands with no mark", left, document)
