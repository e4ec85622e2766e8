"""EGM2008 to degree 2190 at a million points of Poland, against pyharm point by point."""

import numpy as np

from benchmarks.common import MIRROR, timed
from quasigeoid import ellipsoid
from quasigeoid.config.sources import ModelSource
from quasigeoid.formats.gfc import read_model
from quasigeoid.grid import Bounds
from quasigeoid.harmonics.synthesis import ModelField, exact_gradient, exact_potential
from quasigeoid.units import MGAL

POINTS, PEER_POINTS = 1_000_000, 1000


def measure() -> dict[str, float]:
    model = read_model(MIRROR / "models/EGM2008_converted.gfc.gz", ModelSource(path="EGM2008"))
    box, rng = Bounds(14, 24.5, 49, 55), np.random.default_rng(1)
    lat, lon, height = rng.uniform((box.south, box.west, 0), (box.north, box.east, 2500), (POINTS, 3)).T
    seconds, (zeta, anomaly) = timed(lambda: ModelField.synthesise(model, box).zeta_and_anomaly(lat, lon, height))
    lat, lon, height, zeta, anomaly = (part[:PEER_POINTS] for part in (lat, lon, height, zeta, anomaly))
    # The peer is timed for the potential alone, while ours gives the anomaly too.
    peer, potential = timed(lambda: exact_potential(model, lat, lon, height + zeta))
    exact = potential * ellipsoid.relative_gradient(lat, height) - exact_gradient(model, lat, lon, height + zeta)[2]
    return {
        "seconds": seconds,
        "pyharm_ms_per_point": peer / PEER_POINTS * 1000,
        "ratio": peer / PEER_POINTS * POINTS / seconds,
        "rms_mm": float(np.sqrt(np.mean((zeta - potential / ellipsoid.normal_gravity(lat, height)) ** 2)) * 1000),
        "rms_mgal": float(np.sqrt(np.mean((anomaly - exact) ** 2)) / MGAL),
    }
