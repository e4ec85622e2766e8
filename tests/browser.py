"""map.html in a real headless browser with no network."""

import os
from contextlib import contextmanager

import pytest

from benchmarks.map_page import installed_browser, opened_map


@contextmanager
def reviewing(path):
    """The page, which must end with no error in its console and no request beyond its own file. CI needs a browser."""
    if not installed_browser():
        reason = "no browser: install Chromium, as with `apt-get install chromium`"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    with opened_map(path) as (page, faults, _):
        yield page
    assert faults == []


def view(page):
    """West, east, south and north."""
    return page.evaluate("[state.plot.x_range, state.plot.y_range].flatMap((range) => [range.start, range.end])")


def point_at(page, lat, lon):
    """Move the mouse to a place on the map, and give its pixels."""
    west, east, south, north = view(page)
    frame = page.evaluate(
        "(({x0, y0, width, height}) => [x0, y0, width, height])(Bokeh.index.get_one(state.plot).frame.bbox)"
    )
    corner = page.locator("#map").bounding_box()
    x = corner["x"] + frame[0] + frame[2] * (lon - west) / (east - west)
    y = corner["y"] + frame[1] + frame[3] * (north - lat) / (north - south)
    page.mouse.move(x, y)
    return x, y


def details(page):
    cells = page.locator("#details td").all_text_contents()
    return dict(zip(cells[::2], cells[1::2], strict=True))


def click(page, lat, lon, title):
    page.mouse.click(*point_at(page, lat, lon))
    page.get_by_role("heading", name=title, exact=True).wait_for()
    return details(page)
