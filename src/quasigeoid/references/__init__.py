"""What a height or a surface is, and the one conversion between two such descriptions.

A number is a height only together with its kind, unit, frame, epoch, tide system and datum. `reference` holds those
six, each with where it was learnt. Readers fill them from what a file states: `systems` reads a coordinate system, and
`vertical_datums` knows each datum's kind of height. `conversion` takes heights from one reference to another, with
`frames` for the step between two frames.
"""
