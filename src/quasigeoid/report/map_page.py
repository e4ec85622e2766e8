"""map.html: one file, with its data, its script and the plotting library inside."""

import json
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import jinja2

from quasigeoid.files.paths import MAP_SCRIPT, MAP_TEMPLATE

_BOKEH_FILES = ("bokeh.min.js", "bokeh-api.min.js")


def render(title: str, gravimetric_json: str, product: dict[str, Any]) -> str:
    """The gravimetric part stays the text that it was stored as, since new benchmarks leave it alone."""
    # Only Bokeh's JavaScript is used, so its Python, which takes a second to import, is never loaded.
    folder = Path(str(distribution("bokeh").locate_file("bokeh/server/static/js")))
    scripts = [(folder / name).read_text(encoding="utf-8") for name in _BOKEH_FILES]
    data = {"gravimetric": gravimetric_json, "product": json.dumps(product, allow_nan=False)}
    return (
        jinja2.Environment(autoescape=True)
        .from_string(MAP_TEMPLATE.read_text(encoding="utf-8"))
        .render(
            title=title,
            scripts=[*scripts, MAP_SCRIPT.read_text(encoding="utf-8")],
            data={
                name: text.replace("<", "\\u003c") for name, text in data.items()
            },  # so that no id can end the element
        )
    )
