"""The global model and the terrain, scattered over bands and tiles, and their removal from the stations."""


rule synthesise_band:
    """One band of parallels."""
    input:
        model=plan.at("model", "model.parquet"),
    output:
        band="work/model/{variant}/bands/{band}-of-{bands}.tif",
    params:
        code=plan.code("synthesise_band"),
        settings=plan.settings("bounds"),
    threads: 1
    resources:
        **work.sized(memory_mb=150, minutes=1, size=work.million_coefficients(plan)),
    log:
        "logs/synthesise_band/{variant}-{band}-of-{bands}.log",
    benchmark:
        "logs/synthesise_band/{variant}-{band}-of-{bands}.tsv"
    script:
        "../../scripts/synthesise_band.py"


rule gather_model:
    """All bands."""
    localrule: True
    input:
        model=plan.at("model", "model.parquet"),
        bands=plan.bands,
    output:
        field="work/model/{variant}/field.tif",
    params:
        code=plan.code("gather_model"),
        settings=plan.settings("bounds", "w0"),
    threads: 1
    resources:
        **work.sized(memory_mb=4, minutes=0.01, size=work.input_megabytes("bands")),
    log:
        "logs/gather_model/{variant}.log",
    benchmark:
        "logs/gather_model/{variant}.tsv"
    script:
        "../../scripts/gather_model.py"


rule build_masses:
    """What all tiles share."""
    input:
        dem=plan.at("dem", "dem.tif"),
        model=plan.model_for_degree,
    output:
        reference="work/masses/{variant}/reference.tif",
        blocks="work/masses/{variant}/blocks.tif",
    params:
        code=plan.code("build_masses"),
        settings=plan.settings("terrain", "global_model.max_degree"),
    threads: 1
    resources:
        **work.sized(memory_mb=1, minutes=0.01, size=work.input_megabytes("dem"), most_mb=8000),
    log:
        "logs/build_masses/{variant}.log",
    benchmark:
        "logs/build_masses/{variant}.tsv"
    script:
        "../../scripts/build_masses.py"


rule terrain_tile:
    """One tile. Its name holds the digest of its points, so a newer list of points alone is no reason to rerun."""
    input:
        dem=plan.at("dem", "dem.tif"),
        reference=plan.at("masses", "reference.tif"),
        blocks=plan.at("masses", "blocks.tif"),
        points=ancient(plan.at("dem", "points/{points}.parquet")),
        tiles=ancient(plan.at("dem", "points/{points}.json")),
    output:
        effect="work/masses/{variant}/tiles/{points}/{tile}.parquet",
    params:
        code=plan.code("terrain_tile"),
        settings=plan.settings("terrain"),
    threads: work.tile_threads
    resources:
        **work.sized(memory_mb=50, minutes=0.3, size=work.tile_size),
    log:
        "logs/terrain_tile/{variant}-{points}-{tile}.log",
    benchmark:
        "logs/terrain_tile/{variant}-{points}-{tile}.tsv"
    script:
        "../../scripts/terrain_tile.py"


rule reduce_gravity:
    """One source's residuals."""
    input:
        source=lambda wildcards: plan.fetched(wildcards.points),
        dem=plan.at("dem", "dem.tif"),
        field=plan.at("model", "field.tif"),
        stations=plan.at("dem", "stations/{points}.parquet"),
        points=plan.at("dem", "points/{points}.parquet"),
        tiles=plan.tiles(checkpoints.ingest_gravity, "{points}"),
    output:
        reduced="work/masses/{variant}/reduced/{points}.parquet",
    params:
        code=plan.code("reduce_gravity"),
        settings=plan.settings(
            "bounds", "terrain", "screening", options=lambda wildcards: plan.sources[wildcards.points],
        ),
    threads: 2
    resources:
        **work.sized(memory_mb=50, minutes=0.05, size=work.input_megabytes("points")),
    log:
        "logs/reduce_gravity/{variant}-{points}.log",
    benchmark:
        "logs/reduce_gravity/{variant}-{points}.tsv"
    script:
        "../../scripts/reduce_gravity.py"
