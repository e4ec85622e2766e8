import numpy as np

from quasigeoid.grid import Lattice
from quasigeoid.steps.ingest import tiles


def test_a_crowd_is_divided_until_it_fits_and_its_results_return_to_their_rows(monkeypatch):
    monkeypatch.setattr(tiles, "_MOST_POINTS", 100)
    rng = np.random.default_rng(0)
    lat, lon = np.vstack([rng.uniform(0, 9, (200, 2)), rng.normal(4, 0.1, (900, 2))]).T
    ordered, record = tiles.split({"lat": lat, "lon": lon, "height": 0 * lat}, Lattice(0, 0, 0.01, 0.01, 900, 900), 501)
    parts = [np.s_[tile["start"] : tile["start"] + tile["points"]] for tile in record["tiles"].values()]
    assert max(part.stop - part.start for part in parts) <= 100
    joined = tiles.join(ordered, ({"sum": ordered["lat"][part] + ordered["lon"][part]} for part in parts))
    np.testing.assert_array_equal([joined["lat"], joined["sum"]], [lat, lat + lon])
