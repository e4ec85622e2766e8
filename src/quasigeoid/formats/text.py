"""From bytes to lines and words, in whatever encoding they came."""

import codecs
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from quasigeoid.errors import InputError
from quasigeoid.units import Mask

Lines = NDArray[np.int64]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A Latin code page shows even in a few letters, if all belong to one language. The rest is charset-normalizer's work.
_ALPHABETS = (
    ("cp1250", "ąćęłńóśźż"),
    ("cp1250", "áčďéěíňóřšťúůýžäľĺôŕ"),
    ("cp1250", "áéíóöőúüű"),
    ("cp1252", "àâçéèêëîïôùûüœ"),
    ("cp1252", "äöüßåæøé"),
    ("cp1252", "áéíóúñãõçâêôàüº"),
    ("iso8859-2", "ąćęłńóśźż"),
    ("cp852", "ąćęłńóśźż"),
)
_OTHER_SCRIPTS = (
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
    "koi8_r",
    "cp866",
    "cp932",
    "gb18030",
    "cp949",
    "big5",
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1254", "cp1257", "cp852", "cp850", *_OTHER_SCRIPTS)
_SYMBOLS = "°µ²±–—’“”„\xa0"


@dataclass(frozen=True)
class Text:
    """Decoded text whose lines end in a line feed. `guessed` says that the encoding is a guess."""

    text: str
    encoding: str
    guessed: bool = False


def decode(
    data: bytes, path: Path, encoding: str | None = None, *, partial: bool = False, expected: Sequence[str] = ()
) -> Text:
    """Decode by the byte-order mark, else `encoding`, else UTF-8, else the likeliest code page.

    `partial` allows the data to stop within a character. `expected` words may tell its code page.
    """
    stated = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None) or encoding or _wide(data)
    name, guessed = stated or "utf-8", False
    try:
        text = codecs.getincrementaldecoder(name)().decode(data, final=not partial)
    except LookupError:
        raise InputError(f"{name!r} is not a known encoding: use a name such as cp1250 or utf-8", path) from None
    except UnicodeError as error:
        if stated:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"the text is not valid {name}: set `encoding` to the file's", path, line) from None
        name, guessed = _code_page(data, expected, partial), True
        text = data.decode(name, errors="replace")
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Text(text, name, guessed)


def is_binary(text: str) -> bool:
    return re.match("(?:[^\x00-\x08]*+[\x00-\x08]){3}", text[:65_536]) is not None


def refuse_web_page(text: str, path: Path) -> None:
    if re.match(r"\s*<(!doctype html|html|head|body)", text[:200], re.IGNORECASE):
        raise InputError("this is a web page, not data: download the file itself", path)


def split_lines(text: str) -> pa.Array:
    return pc.split_pattern(pa.array([text], pa.large_string()), "\n").flatten()


def split_words(lines: pa.Array, first_line: int = 1) -> tuple[pa.Array, Lines]:
    """The words of each line that has any, and the numbers of those lines."""
    lines = pc.utf8_trim_whitespace(lines)
    filled = np.flatnonzero(pc.binary_length(lines).to_numpy())
    return pc.utf8_split_whitespace(lines.take(filled)), filled + first_line


def widths(rows: pa.Array) -> NDArray[np.int64]:
    return np.asarray(pc.list_value_length(rows).to_numpy(), dtype=np.int64)


def column_of(rows: pa.Array, place: int) -> pa.Array:
    """One cell of each row; empty where the row is too short."""
    counts = widths(rows)
    places = pa.array(np.cumsum(counts) - counts + place, mask=counts <= place)
    return rows.flatten().take(places).fill_null("")


def matches(cells: pa.Array, pattern: str) -> Mask:
    return np.asarray(pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False), dtype=bool)


def _wide(data: bytes) -> str | None:
    """UTF-16 with no byte-order mark shows in every other byte being zero."""
    even, odd = data[0:2000:2], data[1:2000:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > 0.7 * len(high) and 0 not in low:
            return name
    return None


def _code_page(data: bytes, expected: Sequence[str], hurried: bool) -> str:
    as_utf8 = data.decode(errors="replace")
    broken = as_utf8.count("\ufffd")
    if len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) >= 3 * broken:  # only a few stray bytes
        return "utf-8"
    if hurried and is_binary(as_utf8):
        return "latin-1"
    counts = Counter(data.translate(None, bytes(range(128)))[:100_000])

    def fit(candidate: tuple[str, str]) -> int:
        name, letters = candidate
        return sum(
            n for byte, n in counts.items() if bytes([byte]).decode(name, "replace").lower() in letters + _SYMBOLS
        )

    latin, foreign = max(_ALPHABETS, key=fit), [word for word in expected if not word.isascii()]
    for name in (latin[0], *_CODE_PAGES) if foreign else ():
        if all(word in data[:65_536].decode(name, "replace") for word in foreign):
            return name
    other_script = re.search(rb"[\xc0-\xff]{5}", data[:100_000])
    if hurried or (fit(latin) == counts.total() and not other_script):
        return latin[0]
    from charset_normalizer import from_bytes

    lines = b"\n".join([line for line in data[:1_000_000].splitlines() if not line.isascii()][:500])
    pages = [name for name in _CODE_PAGES if (name in _OTHER_SCRIPTS) == bool(other_script)]
    found = list(from_bytes(lines, cp_isolation=pages))
    if not found or not (other_script or fit(latin) < 0.9 * counts.total()):
        return latin[0]
    # A few words show no language. Then the commoner code page is taken, unless it gives a clearly worse mess.
    tidy = [each for each in found if each.chaos < min(other.chaos for other in found) + 0.1]
    return max(
        tidy, key=lambda each: (round(each.coherence, 1), -[*pages, each.encoding].index(each.encoding))
    ).encoding
