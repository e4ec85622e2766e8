"""A closed loop 30° wide, for the steps that work in a plane about the region's centre or with its middle's scale.

The truth is EGM96, and the global model is its lower half. A corner of the wide region is computed again as a region
of its own, where the plane is as good as exact. The difference is what the plane costs.
"""

import numpy as np
import pandas as pd
import pytest
from chain import Chain

import quasigeoid as qg
from quasigeoid import storage
from quasigeoid.ellipsoid import geodetic_to_plane

WIDE = {"west": 0, "east": 30, "south": 38, "north": 54}
CORNERS = [{"west": 26, "east": 30, "south": 51, "north": 54}, {"west": 0, "east": 4, "south": 38, "north": 41}]


def hills(lat, lon):
    return 900 + 800 * np.sin(lat) * np.cos(lon / 1.5)


@pytest.fixture(scope="module")
def loop(tmp_path_factory, mirror):
    folder, box = tmp_path_factory.mktemp("wide"), qg.Bounds(**WIDE).widened(2.1)
    (model,) = mirror.glob("models/EGM96*")
    truth = qg.ModelField.synthesise(qg.read_model(model, qg.ModelSource(path="EGM96")), box)
    cells = qg.Lattice.spanning(box, 1 / 30, 1 / 30)
    storage.write_grid(folder / "dem.tif", qg.Grid(cells, hills(*cells.mesh())))
    places = qg.Lattice.spanning(box.widened(-0.1), 0.08, 0.11)
    lat, lon = np.reshape(places.mesh(), (2, -1)) + np.random.default_rng(0).uniform(-0.02, 0.02, (2, places.size))
    anomaly = truth.zeta_and_anomaly(lat, lon, hills(lat, lon))[1] / qg.MGAL
    table = pd.DataFrame({"lat": lat, "lon": lon, "height": hills(lat, lon), "free_air": anomaly})
    table.round(6).to_csv(folder / "gravity.csv", index=False)

    def surface(name, region, reference=None):
        gravity = [{"name": "all", "path": str(folder / "gravity.csv")}]
        config = {"name": name, "region": region | {"spacing_arcmin": 3}, "gridding": {"spacing_km": 6}}
        config["terrain"] = {"radius_km": 150}  # so that each DEM holds all the masses that count
        config |= {"global_model": {"path": str(model), "max_degree": 180}, "dem": [{"path": str(folder / "dem.tif")}]}
        chain = Chain(folder / name, config | {"gravity": gravity}, reference)
        return chain.surface(gravity).zeta, chain.reference

    # One reference surface serves all, since a small DEM's own would differ through its edges.
    wide, reference = surface("wide", WIDE)
    return truth, wide, [surface(f"corner{k}", corner, reference)[0] for k, corner in enumerate(CORNERS)]


@pytest.mark.slow
def test_the_loop_closes(loop):
    truth, wide, _ = loop
    lat, lon = wide.lattice.mesh()
    error = wide.values - truth.zeta_and_anomaly(lat, lon, hills(lat, lon))[0]
    print(f"sd {1000 * error.std():.2f} mm")
    assert error.std() < 0.01


@pytest.mark.slow
def test_the_plane_costs_the_gravimetric_surface_next_to_nothing(loop):
    _, wide, corners = loop
    costs = [np.abs(wide.on(corner.lattice).values - corner.values).max() for corner in corners]
    print(f"largest differences {1000 * np.array(costs)} mm")
    assert max(costs) < 0.0003


@pytest.mark.slow
def test_the_plane_costs_the_fit_under_a_millimetre():
    class AboutTheCorner(qg.BenchmarkFit):
        def plane(self, lat, lon):
            return geodetic_to_plane(lat, lon, qg.Bounds(**CORNERS[0]).centre)

    nodes, rng = qg.Lattice.spanning(qg.Bounds(**WIDE), 0.25, 0.25), np.random.default_rng(0)
    lat, lon = rng.uniform((38, 0), (54, 30), (800, 2)).T
    datum = 0.3 + 0.02 * (lat - 46) + 0.05 * np.sin(lat) * np.cos(lon / 1.5) + rng.normal(0, 0.01, len(lat))
    given = lat, lon, datum, np.full(len(lat), 0.01), qg.Grid(nodes, np.zeros(nodes.shape))
    corner = qg.Lattice.spanning(qg.Bounds(**CORNERS[0]), 0.25, 0.25)
    ours, exact = (kind(*given).grids()[0].on(corner).values for kind in (qg.BenchmarkFit, AboutTheCorner))
    print(f"largest difference {1000 * np.abs(ours - exact).max():.2f} mm")
    assert np.abs(ours - exact).max() < 0.001
