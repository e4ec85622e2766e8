"""A larger or shifted region gives the same gravimetric surface where both have it, if both read the same data."""

import numpy as np
import pytest
from chain import Chain
from synthetic_coast import Coast
from uneven import MODEL_DEGREE, REGION

from quasigeoid.terrain.dem import Dem, reference_surface
from quasigeoid.terrain.masses import Masses

SAME = 2e-3  # m
REGIONS = {
    "larger": {"west": -123.7, "east": -122.2, "south": 39.5, "north": 40.7, "margin_deg": 0.7},
    "shifted": {"west": -123.0, "east": -122.2, "south": 40.0, "north": 40.6, "margin_deg": 1.0},
}


@pytest.fixture(scope="module", params=REGIONS)
def other(request, country, tmp_path_factory):
    return Chain(tmp_path_factory.mktemp("region"), country.config(region=REGION | REGIONS[request.param]))


def test_the_part_that_two_regions_share(country, chain, other, gridding, surface):
    assert other.ground.lattice == chain.ground.lattice
    ours, theirs = surface.zeta, other.surface(country.gravity, method=gridding).zeta
    shared = ours.lattice.covering(ours.lattice.bounds.intersection(theirs.lattice.bounds))
    moved = np.abs(ours.on(shared).values - theirs.on(shared).values).max()
    assert moved < SAME


def test_a_margin_that_cuts_the_terrain_of_the_synthetic_coast(mirror, tmp_path):
    """The law cannot hold to 2 mm here. With the long waves of the DEM's edge left in, the surface moves by 21 mm."""
    coast = Coast(mirror)
    config = coast.config()
    part = config | {"region": config["region"] | {"west": 23.533333, "south": 44.7}}
    whole, cut = (Chain(tmp_path / str(k), each).surface(each["gravity"]).zeta for k, each in enumerate([config, part]))
    moved = np.abs(whole.on(cut.lattice).values - cut.values).max()
    print(f"{1000 * moved:.1f} mm")
    assert moved < 0.009


@pytest.mark.parametrize("cut", [0, 1, 2, 3])
def test_the_residual_terrain_has_no_net_mass_wherever_the_dem_is_cut(country, cut):
    """A mean of 0.1 m over this DEM would be 1 mm of ζ, which the kernel does not take back."""
    cells = country.dem.lattice.part(0, 0, 176 - cut, 232 + cut)
    dem = Dem.from_grid(country.dem.on(cells))
    top, bottom = Masses(dem, reference_surface(dem, MODEL_DEGREE)).cells(0, 0, *cells.shape)[0].T
    assert abs(np.mean(top - bottom)) < 0.1
