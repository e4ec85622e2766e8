import argparse
import io
import os
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

# As in a job. Tests run side by side, where several BLAS threads each would only wait for one another.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
threadpool_limits(1)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def mirror():
    """The folder of real data. In CI its absence is a failure."""
    folder = (ROOT / os.environ.get("QUASIGEOID_MIRROR", "../shared/data")).resolve()
    if not (folder / "SHA256SUMS").exists():
        reason = f"no real data in {folder}: set QUASIGEOID_MIRROR"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    return folder


@pytest.fixture
def put(tmp_path):
    """Write a file under the test's folder."""

    def put(name, content=b""):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return put


@pytest.fixture
def convert(tmp_path, capsys):
    """Run `quasigeoid heights` on a file, or on the text of a table. Gives the output's cells, and the notes."""

    def run(grid, points, *flags):
        import pandas as pd

        from quasigeoid.cli import heights

        if not isinstance(points, Path):
            text, points = points, tmp_path / "points.csv"
            points.write_bytes(text.encode() if isinstance(text, str) else text)
        parser = argparse.ArgumentParser()
        heights.add_arguments(parser)
        capsys.readouterr()
        assert heights.run(parser.parse_args([str(grid), str(points), *map(str, flags)])) == 0
        out, err = capsys.readouterr()
        return pd.read_csv(io.StringIO(out), dtype=str, keep_default_na=False) if out else None, err

    return run


def pytest_collection_modifyitems(items):
    """Whole runs come first, so that the quick tests fill the time at the end."""
    items.sort(key=lambda item: item.path.parent.name not in ("workflow", "releases"))
