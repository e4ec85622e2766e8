"""From residuals at stations to the residual height anomaly."""


checkpoint combine_gravity:
    """Makes one set of stations with their offsets taken out, and its error model, from the reduced sources."""
    input:
        reduced=plan.stage_files("masses", *expand("reduced/{points}.parquet", points=plan.gravity)),
        stations=plan.stage_files("dem", *expand("stations/{points}.parquet", points=plan.gravity)),
        reference=plan.stage_files("masses", "reference.tif"),
        heights=plan.stage_files("grid", "heights.tif"),
        dem=plan.stage_files("dem", "dem.tif"),
    output:
        stations="work/grid/{variant}/stations.parquet",
        flagged="work/grid/{variant}/flagged.parquet",
        model="work/grid/{variant}/error_model.json",
    params:
        code=plan.code_digest("compute/combine_gravity"),
        settings=plan.settings(
            "working", "gridding", "terrain.density", "terrain.dem_bias",
            offsets={source.name: source.offset for source in plan.config.gravity},
        ),
    threads: 1
    resources:
        **work.sized(memory_mb=7, minutes=0.04, size=work.input_megabytes("reduced")),
    log:
        "logs/combine_gravity/{variant}.log",
    benchmark:
        "logs/combine_gravity/{variant}.tsv"
    script:
        "../../scripts/compute/combine_gravity.py"


rule working_heights:
    """Makes the mean terrain height and the reference height of each working cell from the DEM."""
    input:
        dem=plan.stage_files("dem", "dem.tif"),
        cells=plan.settled_cells(checkpoints.find_sea),
        layers=plan.layer_files,
        reference=plan.stage_files("masses", "reference.tif"),
    output:
        heights="work/grid/{variant}/heights.tif",
    params:
        code=plan.code_digest("compute/working_heights"),
        settings=plan.settings("working"),
    threads: 1
    resources:
        **work.sized(memory_mb=600, minutes=2, size=work.million_nodes(plan)),
    log:
        "logs/working_heights/{variant}.log",
    benchmark:
        "logs/working_heights/{variant}.tsv"
    script:
        "../../scripts/compute/working_heights.py"


rule collocate:
    """Makes the residual anomalies and their error on one part of the working grid from the adjusted stations."""
    input:
        stations=plan.stage_files("grid", "stations.parquet"),
        model=plan.stage_files("grid", "error_model.json"),
        heights=plan.stage_files("grid", "heights.tif"),
    output:
        grids="work/grid/{variant}/parts/{part}-of-{parts}.tif",
        misfits="work/grid/{variant}/parts/{part}-of-{parts}.parquet",
    params:
        code=plan.code_digest("compute/collocate"),
    threads: 1
    resources:
        **work.sized(memory_mb=150, minutes=1, size=work.nodes_and_stations(plan)),
    log:
        "logs/collocate/{variant}-{part}-of-{parts}.log",
    benchmark:
        "logs/collocate/{variant}-{part}-of-{parts}.tsv"
    script:
        "../../scripts/compute/collocate.py"


rule grid_residuals:
    """Makes the grid of residual anomalies, with its coverage and error, from the stations or the collocated parts."""
    input:
        stations=plan.stage_files("grid", "stations.parquet"),
        heights=plan.stage_files("grid", "heights.tif"),
        field=plan.stage_files("model", "field.tif"),
        model=plan.stage_files("grid", "error_model.json"),
        grids=plan.collocated_parts(checkpoints.combine_gravity, "tif"),
        misfits=plan.collocated_parts(checkpoints.combine_gravity, "parquet"),
    output:
        anomalies="work/grid/{variant}/anomalies.tif",
        misfits="work/grid/{variant}/misfits.parquet",
    params:
        code=plan.code_digest("compute/grid_residuals"),
        settings=plan.settings("gridding"),
    threads: 1  # a second saves a sixth of its time, and would keep the nodes' terrain from running beside it
    resources:
        **work.sized(memory_mb=600, minutes=1, size=work.nodes_and_stations(plan)),
    log:
        "logs/grid_residuals/{variant}.log",
    benchmark:
        "logs/grid_residuals/{variant}.tsv"
    script:
        "../../scripts/compute/grid_residuals.py"


rule integrate:
    """Makes the residual height anomaly at the product's nodes from the gridded residuals, by Stokes's integral."""
    input:
        anomalies=plan.stage_files("grid", "anomalies.tif"),
        stations=plan.stage_files("grid", "stations.parquet"),
        heights=plan.stage_files("grid", "heights.tif"),
        field=plan.stage_files("model", "field.tif"),
        model_and_terrain=plan.stage_files("masses", "model_and_terrain.tif"),
    output:
        zeta="work/stokes/{variant}/zeta.tif",
    params:
        code=plan.code_digest("compute/integrate"),
        settings=plan.settings("stokes", "terrain", "gridding"),
    threads: 2
    resources:
        **work.sized(memory_mb=600, minutes=2, size=work.nodes_and_stations(plan)),
    log:
        "logs/integrate/{variant}.log",
    benchmark:
        "logs/integrate/{variant}.tsv"
    script:
        "../../scripts/compute/integrate.py"
