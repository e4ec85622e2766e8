"""The fetch stage: finding, downloading or generating the raw files."""
