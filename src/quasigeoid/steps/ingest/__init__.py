"""The ingest stage: from raw files to checked tables and grids, and the tiles into which points are split."""
