"""One HTTP download, with progress and retries."""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlsplit

import requests
import urllib3
from tqdm import tqdm

from quasigeoid import __version__
from quasigeoid.downloads.content import BadContent, is_web_page
from quasigeoid.errors import InputError

PAUSES = (1.0, 3.0, 9.0, 27.0)
"""Seconds before each further attempt."""

_TIMEOUTS = (20, 60)  # to connect, and between two packets
_PASSING_STATUSES = (408, 425, 429)  # beside 5xx
_BY_HAND = "or put the file in the folder that QUASIGEOID_MIRROR names"


class _BadStatus(Exception):
    """Any reply but the whole file: its status and reason."""


def refuse_if_offline(url: str, others: int = 0) -> None:
    """For a file that would have to be downloaded, with so many `others`."""
    if os.environ.get("QUASIGEOID_OFFLINE", "") not in ("", "0"):
        also = f", nor are {others} more," if others else ","
        raise InputError(f"is not on disk{also} and QUASIGEOID_OFFLINE forbids downloads: unset it, {_BY_HAND}", url)


def transfer(url: str, target: Path, check: Callable[[Path], object], *, needs_length: bool = False) -> None:
    """Write `url` to `target` until `check` accepts it. `needs_length` refuses a reply whose end is not marked."""
    refuse_if_offline(url)
    bad_contents = 0
    for attempt, pause in enumerate((*PAUSES, None), start=1):
        try:
            _receive(url, target, needs_length)
            check(target)
            return
        except BadContent as error:
            bad_contents += 1
            cause, hopeless = str(error), bad_contents > 1
        except _BadStatus as error:
            status, reason = error.args
            cause = f"the server answered {status} {reason}"
            hopeless = status < 500 and status not in _PASSING_STATUSES
        except requests.exceptions.SSLError as error:
            cause, hopeless = f"no secure connection ({error}); REQUESTS_CA_BUNDLE names other certificates", False
        except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
            cut = isinstance(error, urllib3.exceptions.ProtocolError)
            cause = "the transfer was cut short" if cut else f"the connection failed ({type(error).__name__})"
            hopeless = isinstance(error, ValueError)  # a malformed address
        if hopeless or pause is None:
            tries = f" after {attempt} attempts" if attempt > 1 else ""
            raise InputError(f"download failed{tries}: {cause}. Check the address and the network, {_BY_HAND}", url)
        print(f"{url}: {cause}; trying again in {pause:g} s", file=sys.stderr)
        time.sleep(pause)


def _receive(url: str, target: Path, needs_length: bool) -> None:
    headers = {"Accept-Encoding": "identity", "User-Agent": f"quasigeoid/{__version__}"}
    with requests.get(url, headers=headers, stream=True, timeout=_TIMEOUTS) as reply:
        length = reply.raw.length_remaining  # urllib3 raises if fewer bytes arrive
        if reply.status_code != 200:
            raise _BadStatus(reply.status_code, reply.reason)
        if needs_length and length is None and not reply.raw.chunked:
            raise BadContent("the server states no length, so a cut transfer would pass unseen")
        name, interval = Path(urlsplit(url).path).name, 0.2 if sys.stderr.isatty() else 10
        bar = tqdm(desc=name, total=length, unit="B", unit_scale=True, mininterval=interval, file=sys.stderr)
        with bar, target.open("wb") as file:
            # Some servers label a .gz file as compressed in transit. It must stay as it is.
            for block in reply.raw.stream(2**18, decode_content=target.suffix != ".gz"):
                bar.update(file.write(block))
    if is_web_page(target):
        raise BadContent("the server sent a web page in place of the file (an error, a login or a proxy's notice)")
