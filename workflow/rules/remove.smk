"""The global model and the terrain, scattered over bands and tiles, and their removal from the stations."""


rule synthesise_band:
    """Makes the model's disturbing potential on one band of parallels, at a few heights, from its coefficients."""
    input:
        model=plan.stage_files("model", "model.parquet"),
    output:
        band="work/model/{variant}/bands/{band}-of-{bands}.tif",
    params:
        code=plan.code_digest("remove/synthesise_band"),
        settings=plan.settings("bounds"),
    threads: 1
    resources:
        **work.sized(memory_mb=150, minutes=1, size=work.million_coefficients(plan)),
    log:
        "logs/synthesise_band/{variant}-{band}-of-{bands}.log",
    benchmark:
        "logs/synthesise_band/{variant}-{band}-of-{bands}.tsv"
    script:
        "../../scripts/remove/synthesise_band.py"


rule gather_model:
    """Makes the model's field over the whole area from the synthesised bands."""
    localrule: True
    input:
        model=plan.stage_files("model", "model.parquet"),
        bands=plan.band_files,
    output:
        field="work/model/{variant}/field.tif",
    params:
        code=plan.code_digest("remove/gather_model"),
        settings=plan.settings("bounds", "w0"),
    threads: 1
    resources:
        **work.sized(memory_mb=4, minutes=0.01, size=work.input_megabytes("bands")),
    log:
        "logs/gather_model/{variant}.log",
    benchmark:
        "logs/gather_model/{variant}.tsv"
    script:
        "../../scripts/remove/gather_model.py"


rule build_masses:
    """Makes the reference surface, and the coarse blocks of mass that all tiles share, from the DEM and its layers."""
    input:
        dem=plan.stage_files("dem", "dem.tif"),
        cells=plan.settled_cells(checkpoints.find_sea),
        layers=plan.layer_files,
        model=plan.model_for_degree,
    output:
        reference="work/masses/{variant}/reference.tif",
        long_waves=directory("work/masses/{variant}/long_waves"),
        blocks=directory("work/masses/{variant}/blocks"),
    params:
        code=plan.code_digest("remove/build_masses"),
        settings=plan.settings("terrain", "global_model.max_degree"),
    threads: 1
    priority: 1  # every tile waits for it
    resources:
        **work.sized(memory_mb=1, minutes=0.01, size=work.input_megabytes("dem"), most_mb=4000),
    log:
        "logs/build_masses/{variant}.log",
    benchmark:
        "logs/build_masses/{variant}.tsv"
    script:
        "../../scripts/remove/build_masses.py"


rule terrain_tile:
    """Makes the terrain's effect at one tile's points from the masses. The tile's name holds a digest of its points."""
    input:
        dem=plan.stage_files("dem", "dem.tif"),
        cells=plan.settled_cells(checkpoints.find_sea),
        layers=plan.layer_files,
        reference=plan.stage_files("masses", "reference.tif"),
        long_waves=plan.stage_files("masses", "long_waves"),
        blocks=plan.stage_files("masses", "blocks"),
        # A changed tile has a new name, so a newer list of points alone is no reason to rerun.
        points=ancient(plan.stage_files("dem", "points/{points}.parquet")),
        tiles=ancient(plan.stage_files("dem", "points/{points}.json")),
    output:
        effect="work/masses/{variant}/tiles/{points}/{tile}.parquet",
    params:
        code=plan.code_digest("remove/terrain_tile"),
        settings=plan.settings("terrain"),
    threads: work.tile_threads
    # The stations have the longer way to go, so the nodes' tiles fill the cores that their later steps leave idle.
    priority: lambda wildcards: 0 if wildcards.points.startswith("gravity-") else -1
    resources:
        **work.sized(memory_mb=150, minutes=0.3, size=work.tile_size),
    log:
        "logs/terrain_tile/{variant}-{points}-{tile}.log",
    benchmark:
        "logs/terrain_tile/{variant}-{points}-{tile}.tsv"
    script:
        "../../scripts/remove/terrain_tile.py"


rule reduce_gravity:
    """Makes one source's screened residual anomalies from its stations, the model's field and the terrain's effect."""
    input:
        source=lambda wildcards: plan.source_records(wildcards.points),
        dem=plan.stage_files("dem", "dem.tif"),
        cells=plan.settled_cells(checkpoints.find_sea),
        layers=plan.layer_files,
        field=plan.stage_files("model", "field.tif"),
        stations=plan.stage_files("dem", "stations/{points}.parquet"),
        points=plan.stage_files("dem", "points/{points}.parquet"),
        tiles=plan.tile_files(checkpoints, "ingest_gravity", "{points}"),
    output:
        reduced="work/masses/{variant}/reduced/{points}.parquet",
    params:
        code=plan.code_digest("remove/reduce_gravity"),
        settings=plan.settings(
            "bounds", "terrain", "screening", options=plan.reading_options, edits=plan.gravity_edits,
        ),
    threads: 1
    priority: 1  # so that it runs beside the other sources' tiles
    resources:
        **work.sized(memory_mb=25, minutes=0.05, size=work.input_megabytes("points")),
    log:
        "logs/reduce_gravity/{variant}-{points}.log",
    benchmark:
        "logs/reduce_gravity/{variant}-{points}.tsv"
    script:
        "../../scripts/remove/reduce_gravity.py"
