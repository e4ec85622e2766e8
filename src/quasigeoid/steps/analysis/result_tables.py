"""Small result tables as CSV."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from quasigeoid.formats.tables.csv_writer import write_csv


def write_columns(path: Path, columns: Mapping[str, Any]) -> None:
    write_csv(path, columns, {name: 6 if name in ("lat", "lon") else 4 for name in columns})


def write_rows(path: Path, rows: list[dict[str, Any]]) -> None:
    write_columns(path, {name: [row[name] for row in rows] for name in rows[0]})
