"""Grids: those that users bring, in any format and coordinate system, and the published ones."""
