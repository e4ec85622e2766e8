"""The `levelling` section."""

from quasigeoid.config.sources import Section


class Levelling(Section):
    """A levelling network."""
