"""From raw files to checked tables and grids. The checkpoints tell which tiles each set of points has."""


rule ingest_model:
    """Makes a checked table of coefficients, in the product's tide system, from the global model's file."""
    input:
        source=plan.source_records("global_model"),
    output:
        model="work/model/{variant}/model.parquet",
    params:
        code=plan.code_digest("ingest/ingest_model"),
        settings=plan.settings("global_model", "tide_system"),
    threads: 1
    resources:
        **work.sized(memory_mb=400, minutes=0.5, size=work.million_coefficients(plan)),
    log:
        "logs/ingest_model/{variant}.log",
    benchmark:
        "logs/ingest_model/{variant}.tsv"
    script:
        "../../scripts/ingest/ingest_model.py"


rule ingest_dem:
    """Makes one mosaic from the DEM sources, a block at a time, so that its size does not decide the memory."""
    input:
        source=plan.source_records(*plan.dems),
        sea=plan.source_records("sea"),
    output:
        dem="work/dem/{variant}/dem.tif",
        cells="work/dem/{variant}/cells.tif",
    params:
        code=plan.code_digest("ingest/ingest_dem"),
        settings=plan.settings("dem", "sea", "region_bounds", "bounds", "terrain.cell_m"),
    threads: 1
    priority: 1  # the terrain waits for it, and the global model can fill the other cores
    resources:
        **work.sized(memory_mb=1, minutes=0.02, size=work.source_megabytes, most_mb=3000),
    log:
        "logs/ingest_dem/{variant}.log",
    benchmark:
        "logs/ingest_dem/{variant}.tsv"
    script:
        "../../scripts/ingest/ingest_dem.py"


rule ingest_layer:
    """Makes the depth of lakes, the thickness of ice or the density of rock on the mosaic's cells from their grids."""
    input:
        source=lambda wildcards: plan.source_records(*plan.layers[wildcards.layer]),
        dem=plan.stage_files("dem", "dem.tif"),
    output:
        layer="work/dem/{variant}/layers/{layer}.tif",
    params:
        code=plan.code_digest("ingest/ingest_layer"),
        settings=plan.settings(sources=lambda wildcards: plan.config.layer_sources(wildcards.layer)),
    threads: 1
    resources:
        **work.sized(memory_mb=1, minutes=0.01, size=work.input_megabytes("dem"), most_mb=3000),
    log:
        "logs/ingest_layer/{variant}-{layer}.log",
    benchmark:
        "logs/ingest_layer/{variant}-{layer}.tsv"
    script:
        "../../scripts/ingest/ingest_layer.py"


checkpoint ingest_gravity:
    """Makes checked stations, and the tiles of points at which they need the terrain, from one gravity source."""
    wildcard_constraints:
        points=r"gravity-\w+",
    input:
        source=lambda wildcards: plan.source_records(wildcards.points),
        dem=plan.stage_files("dem", "dem.tif"),
    output:
        stations="work/dem/{variant}/stations/{points}.parquet",
        points="work/dem/{variant}/points/{points}.parquet",
        tiles="work/dem/{variant}/points/{points}.json",
    params:
        code=plan.code_digest("ingest/ingest_gravity"),
        settings=plan.settings(
            "bounds", "terrain.tile_cells", options=plan.reading_options,
        ),
    threads: 1
    # As for the DEM. The first source is usually the largest.
    priority: lambda wildcards: 2 if wildcards.points == plan.gravity[0] else 1
    resources:
        **work.sized(memory_mb=25, minutes=0.05, size=work.source_megabytes, most_mb=16000),
    log:
        "logs/ingest_gravity/{variant}-{points}.log",
    benchmark:
        "logs/ingest_gravity/{variant}-{points}.tsv"
    script:
        "../../scripts/ingest/ingest_gravity.py"


checkpoint find_sea:
    """Makes the one answer to whether each cell is land or sea from the mosaic and the stations' heights."""
    input:
        dem=plan.stage_files("dem", "dem.tif"),
        cells=plan.stage_files("dem", "cells.tif"),
        layers=plan.stage_files("dem", *(f"layers/{key}.tif" for key in plan.layers if key == "lake_depth")),
        stations=plan.stage_files("dem", *expand("stations/{points}.parquet", points=plan.gravity)),
    output:
        folder=directory("work/dem/{variant}/sea"),
        record="work/dem/{variant}/sea.json",
    params:
        code=plan.code_digest("ingest/find_sea"),
    threads: 1
    priority: 1  # as for the DEM
    resources:
        **work.sized(memory_mb=20, minutes=0.01, size=work.input_megabytes("dem", "stations"), most_mb=3000),
    log:
        "logs/find_sea/{variant}.log",
    benchmark:
        "logs/find_sea/{variant}.tsv"
    script:
        "../../scripts/ingest/find_sea.py"


checkpoint split_nodes:
    """Makes the tiles of points at which the terrain is needed from the product's nodes."""
    localrule: True
    wildcard_constraints:
        points="nodes",
    input:
        dem=plan.stage_files("dem", "dem.tif"),
    output:
        points="work/dem/{variant}/points/{points}.parquet",
        tiles="work/dem/{variant}/points/{points}.json",
    params:
        code=plan.code_digest("ingest/split_nodes"),
        settings=plan.settings("nodes", "terrain.tile_cells"),
    threads: 1
    resources:
        **work.sized(memory_mb=100, minutes=0.1, size=work.million_nodes(plan)),
    log:
        "logs/split_nodes/{variant}-{points}.log",
    benchmark:
        "logs/split_nodes/{variant}-{points}.tsv"
    script:
        "../../scripts/ingest/split_nodes.py"
