"""The named ways to integrate. They stand apart so that reading a config loads no SciPy."""

from typing import Literal

Integrator = Literal["spherical_fft", "polar", "polar_planar", "pizzetti", "planar"]
Continuation = Literal["point", "sea_level", "none"]
