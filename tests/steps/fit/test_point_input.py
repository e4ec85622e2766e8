import pytest

from quasigeoid.config.sources import PointSource
from quasigeoid.errors import InputError
from quasigeoid.grid import Bounds
from quasigeoid.harmonics.synthesis import LOWEST
from quasigeoid.steps.fit.point_input import read_points


def test_a_point_below_the_levels_of_the_global_model_is_refused(put):
    path = put("points.csv", f"lat,lon,height\n50.5,16.5,300\n50.6,16.6,{LOWEST}\n")
    with pytest.raises(InputError, match=r"line 3: the field is computed from"):
        read_points(path, PointSource(path=str(path)), Bounds(16, 17, 50, 51))
