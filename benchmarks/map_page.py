"""Opening map.html in a headless browser with no network."""

import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def installed_browser() -> str | None:
    return next(filter(None, map(shutil.which, _BROWSERS)), None)


@contextmanager
def opened_map(path: Path) -> Iterator[tuple[Any, list[str], float]]:
    """The page once it is drawn; a list that gathers its errors and its requests for other files; and the seconds."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=installed_browser(), args=_QUIET)
        page, faults = browser.new_context(offline=True, viewport={"width": 1300, "height": 760}).new_page(), []
        own = path.as_uri(), "data:", "blob:"
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        page.set_default_timeout(120_000)
        started = time.perf_counter()
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]")
        yield page, faults, time.perf_counter() - started
        browser.close()


def size_and_time(path: Path) -> dict[str, float]:
    figures = {"its map, MB": path.stat().st_size / 1e6}
    if installed_browser():
        with opened_map(path) as (_, _, seconds):
            figures["its map opens in, s"] = seconds
    return figures
