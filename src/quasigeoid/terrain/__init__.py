"""The gravitational effect of the terrain."""
