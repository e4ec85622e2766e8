"""report.html: one file, with its figures inside."""

import base64
from pathlib import Path
from typing import Any

import jinja2

from quasigeoid.files.paths import REPORT_TEMPLATE


def number(value: float | None, decimals: int = 1, scale: float = 1.0) -> str:
    if value is None or isinstance(value, jinja2.Undefined):
        return "–"
    return f"{round(value * scale, decimals) + 0:,.{decimals}f}".replace("-", "−")


def render(summary: dict[str, Any], figures: list[Path], benchmarks: list[dict[str, Any]]) -> str:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"number": number, "cm": lambda metres, decimals=1: number(metres, decimals, 100)}
    images = {path.stem: base64.b64encode(path.read_bytes()).decode() for path in figures}
    template = environment.from_string(REPORT_TEMPLATE.read_text(encoding="utf-8"))
    return template.render(summary, images=images, worst_benchmarks=benchmarks)
