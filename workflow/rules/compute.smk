"""From residuals at stations to the residual height anomaly."""


rule combine_gravity:
    """All sources."""
    input:
        reduced=plan.at("masses", *expand("reduced/{points}.parquet", points=plan.gravity)),
    output:
        stations="work/grid/{variant}/stations.parquet",
        flagged="work/grid/{variant}/flagged.parquet",
    params:
        code=plan.code("combine_gravity"),
        settings=plan.settings(
            "bounds", "gridding.max_gap_km", names=[source.name for source in plan.config.gravity],
        ),
    threads: 2
    resources:
        **work.sized(memory_mb=15, minutes=0.02, size=work.input_megabytes("reduced")),
    log:
        "logs/combine_gravity/{variant}.log",
    benchmark:
        "logs/combine_gravity/{variant}.tsv"
    script:
        "../../scripts/combine_gravity.py"


rule working_heights:
    """The terrain on the working grid."""
    input:
        dem=plan.at("dem", "dem.tif"),
        reference=plan.at("masses", "reference.tif"),
    output:
        heights="work/grid/{variant}/heights.tif",
    params:
        code=plan.code("working_heights"),
        settings=plan.settings("working"),
    threads: 1
    resources:
        **work.sized(memory_mb=600, minutes=2, size=work.million_nodes(plan)),
    log:
        "logs/working_heights/{variant}.log",
    benchmark:
        "logs/working_heights/{variant}.tsv"
    script:
        "../../scripts/working_heights.py"


rule grid_residuals:
    """The triangulation."""
    input:
        stations=plan.at("grid", "stations.parquet"),
        heights=plan.at("grid", "heights.tif"),
        field=plan.at("model", "field.tif"),
    output:
        anomalies="work/grid/{variant}/anomalies.tif",
    params:
        code=plan.code("grid_residuals"),
        settings=plan.settings("gridding"),
    threads: 1
    resources:
        **work.sized(memory_mb=600, minutes=1, size=work.nodes_and_stations(plan)),
    log:
        "logs/grid_residuals/{variant}.log",
    benchmark:
        "logs/grid_residuals/{variant}.tsv"
    script:
        "../../scripts/grid_residuals.py"


rule integrate:
    """Stokes's integral."""
    input:
        anomalies=plan.at("grid", "anomalies.tif"),
        stations=plan.at("grid", "stations.parquet"),
        heights=plan.at("grid", "heights.tif"),
        field=plan.at("model", "field.tif"),
        known=plan.at("masses", "known.tif"),
    output:
        zeta="work/stokes/{variant}/zeta.tif",
    params:
        code=plan.code("integrate"),
        settings=plan.settings("stokes", "terrain", "gridding"),
    threads: 1
    resources:
        **work.sized(memory_mb=600, minutes=2, size=work.nodes_and_stations(plan)),
    log:
        "logs/integrate/{variant}.log",
    benchmark:
        "logs/integrate/{variant}.tsv"
    script:
        "../../scripts/integrate.py"
