"""The synthetic Poland collocated: as five sources, beside release 2, and in a thousand surveys."""

import tempfile
from pathlib import Path

from benchmarks.common import ROOT, build_afresh, earlier_release
from benchmarks.poland import as_patchwork, in_surveys, write_project


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as temporary:
        earlier, folder = earlier_release(Path(temporary, "earlier")), Path(temporary, "poland")
        patchwork = as_patchwork(folder, write_project(folder, 1.0))
        runs = {
            "five sources, release 2": build_afresh(folder, patchwork, earlier),
            "five sources": build_afresh(folder, patchwork, ROOT),
            "1,000 surveys": build_afresh(folder, in_surveys(folder, patchwork), ROOT),
        }
    figures = {"surveys over five sources": runs["1,000 surveys"][0] / runs["five sources"][0]}
    for name, (seconds, megabytes) in runs.items():
        figures |= {f"{name}: s": seconds, f"{name}: largest job, MB": megabytes}
    return figures
