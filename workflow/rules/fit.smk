"""The fit to GNSS and levelling, and the fitted field at single points."""


rule fit:
    """Makes the correction to the gravimetric surface, its error and the leave-one-out residuals from the benchmarks."""
    input:
        components=plan.stage_files("stokes", "components.tif"),
        source=plan.source_records("benchmarks"),
        uplift=plan.source_records("benchmarks-uplift"),
        levelling=["work/levelling"] if plan.config.levelling and plan.config.benchmarks else [],
    output:
        fit="work/fit/fit.tif",
        benchmarks="work/fit/benchmarks.parquet",
    params:
        code=plan.code_digest("fit/fit"),
        settings=plan.settings(
            "benchmarks", "fit",
            "product.crs", "product.vertical_crs", "product.height_datum", "product.epoch", "product.tide_system",
            edits=plan.edits_of("benchmarks"),
        ),
    threads: 1
    resources:
        **work.sized(memory_mb=1000, minutes=3, size=work.fit_size(plan)),
    log:
        "logs/fit/main.log",
    benchmark:
        "logs/fit/main.tsv"
    script:
        "../../scripts/fit/fit.py"


checkpoint split_points:
    """Makes the tiles of points at which the terrain is needed from the config's `points`."""
    localrule: True
    wildcard_constraints:
        points="wanted",
    input:
        source=plan.source_records("points"),
        dem=plan.stage_files("dem", "dem.tif"),
        field=plan.stage_files("model", "field.tif"),
    output:
        points="work/dem/{variant}/points/{points}.parquet",
        tiles="work/dem/{variant}/points/{points}.json",
    params:
        code=plan.code_digest("fit/split_points"),
        settings=plan.settings("nodes", "points", "terrain.tile_cells"),
    threads: 1
    resources:
        **work.sized(memory_mb=60, minutes=0.05, size=work.source_megabytes),
    log:
        "logs/split_points/{variant}-{points}.log",
    benchmark:
        "logs/split_points/{variant}-{points}.tsv"
    script:
        "../../scripts/fit/split_points.py"


rule evaluate_points:
    """Makes points.csv from the global model, the terrain, the residuals and the fit at each point."""
    input:
        source=plan.source_records("points"),
        points=plan.stage_files("dem", "points/wanted.parquet"),
        tiles=plan.tile_files(checkpoints, "split_points", "wanted"),
        field=plan.stage_files("model", "field.tif"),
        heights=plan.stage_files("grid", "heights.tif"),
        anomalies=plan.stage_files("grid", "anomalies.tif"),
        fit="work/fit/fit.tif",
        benchmarks="work/fit/benchmarks.parquet",
    output:
        folder=directory("work/points"),
        record="work/points.json",
    params:
        code=plan.code_digest("fit/evaluate_points"),
        settings=plan.settings("nodes", "points", "stokes", "terrain"),
    threads: 1
    resources:
        **work.sized(memory_mb=800, minutes=10, size=work.million_nodes(plan)),
    log:
        "logs/evaluate_points/main.log",
    benchmark:
        "logs/evaluate_points/main.tsv"
    script:
        "../../scripts/fit/evaluate_points.py"
