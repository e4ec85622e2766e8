import io
import shlex

import pandas as pd
import pytest

from quasigeoid.cli import main


@pytest.fixture
def heights_on_plane(put, capsys):
    """Run `quasigeoid heights` with a grid of ζ = 0.2 lat + 0.3 lon. Gives the table, or None, and the messages."""
    rows = [" ".join(f"{0.2 * lat + 0.3 * lon:.3f}" for lon in range(-170, 171, 10)) for lat in range(80, -81, -10)]
    grid = put("plane.gri", "\n".join(["-80 80 -170 170 10 10", *rows]))

    def run(points, flags=""):
        failed = main(["heights", str(grid), str(put("points.txt", points)), *shlex.split(flags)])
        out, err = capsys.readouterr()
        return None if failed else pd.read_csv(io.StringIO(out)), err

    return run
