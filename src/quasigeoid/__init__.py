"""Quasi-geoids, deflections of the vertical and geopotential numbers.

`import quasigeoid as qg` offers the public names, which docs/api.md lists. Each is loaded on first use, so that a
workflow job pays only for what it needs.
"""

import lazy_loader

__version__ = "0.4.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
