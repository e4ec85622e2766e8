"""The named ways to fit. They stand apart so that reading a config loads no SciPy."""

from typing import Literal

TrendName = Literal["bias", "plane", "four_parameter"]
Interpolation = Literal["collocation", "triangulation", "none"]
