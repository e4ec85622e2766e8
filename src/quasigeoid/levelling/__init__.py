"""Levelling in geopotential numbers: gravity at the marks, sections, loops, the adjustment and heights."""
