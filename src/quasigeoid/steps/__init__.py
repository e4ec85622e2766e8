"""The steps of the workflow, which join files and settings to the numerics."""
