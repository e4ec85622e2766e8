"""The `deflections` section."""

from quasigeoid.config.sources import AstroSource, Section


class Deflections(Section):
    """Deflections of the vertical. An empty section asks for the grids alone."""

    points: AstroSource | None = None
    """Astro-geodetic points."""
