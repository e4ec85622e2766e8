"""From raw files to checked tables and grids. The checkpoints tell which tiles each set of points has."""


rule ingest_model:
    """The coefficients."""
    input:
        source=plan.fetched("global_model"),
    output:
        model="work/model/{variant}/model.parquet",
    params:
        code=plan.code("ingest_model"),
        settings=plan.settings("global_model", "tide_system"),
    threads: 1
    resources:
        **work.sized(memory_mb=400, minutes=0.5, size=work.million_coefficients(plan)),
    log:
        "logs/ingest_model/{variant}.log",
    benchmark:
        "logs/ingest_model/{variant}.tsv"
    script:
        "../../scripts/ingest_model.py"


rule ingest_dem:
    """The mosaic. Its memory is that of a block, whatever its size."""
    input:
        source=plan.fetched(*plan.dems),
    output:
        dem="work/dem/{variant}/dem.tif",
    params:
        code=plan.code("ingest_dem"),
        settings=plan.settings("dem", "region_bounds", "bounds", "terrain.cell_m", "terrain.density"),
    threads: 1
    resources:
        **work.sized(memory_mb=1, minutes=0.02, size=work.source_megabytes, most_mb=3000),
    log:
        "logs/ingest_dem/{variant}.log",
    benchmark:
        "logs/ingest_dem/{variant}.tsv"
    script:
        "../../scripts/ingest_dem.py"


checkpoint ingest_gravity:
    """One gravity source."""
    wildcard_constraints:
        points=r"gravity-\w+",
    input:
        source=lambda wildcards: plan.fetched(wildcards.points),
        dem=plan.at("dem", "dem.tif"),
    output:
        stations="work/dem/{variant}/stations/{points}.parquet",
        points="work/dem/{variant}/points/{points}.parquet",
        tiles="work/dem/{variant}/points/{points}.json",
    params:
        code=plan.code("ingest_gravity"),
        settings=plan.settings(
            "bounds", "terrain.tile_cells", options=lambda wildcards: plan.sources[wildcards.points],
        ),
    threads: 1
    resources:
        **work.sized(memory_mb=40, minutes=0.05, size=work.source_megabytes, most_mb=16000),
    log:
        "logs/ingest_gravity/{variant}-{points}.log",
    benchmark:
        "logs/ingest_gravity/{variant}-{points}.tsv"
    script:
        "../../scripts/ingest_gravity.py"


checkpoint split_nodes:
    """The product's nodes."""
    localrule: True
    wildcard_constraints:
        points="nodes",
    input:
        dem=plan.at("dem", "dem.tif"),
    output:
        points="work/dem/{variant}/points/{points}.parquet",
        tiles="work/dem/{variant}/points/{points}.json",
    params:
        code=plan.code("split_nodes"),
        settings=plan.settings("nodes", "terrain.tile_cells"),
    threads: 1
    resources:
        **work.sized(memory_mb=100, minutes=0.1, size=work.million_nodes(plan)),
    log:
        "logs/split_nodes/{variant}-{points}.log",
    benchmark:
        "logs/split_nodes/{variant}-{points}.tsv"
    script:
        "../../scripts/split_nodes.py"
