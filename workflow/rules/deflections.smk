"""Deflections of the vertical, from the cached model, terrain and residual grid."""


checkpoint split_astro:
    """Makes the tiles of points at which the terrain is needed from the table of astro-geodetic points."""
    localrule: True
    wildcard_constraints:
        points="astro",
    input:
        source=plan.source_records("deflections-points"),
        dem=plan.stage_files("dem", "dem.tif"),
    output:
        points="work/dem/{variant}/points/{points}.parquet",
        tiles="work/dem/{variant}/points/{points}.json",
    params:
        code=plan.code_digest("deflections/split_astro"),
        settings=plan.settings("bounds", "deflections", "terrain.tile_cells"),
    threads: 1
    resources:
        **work.sized(memory_mb=0, minutes=0),
    log:
        "logs/split_astro/{variant}-{points}.log",
    benchmark:
        "logs/split_astro/{variant}-{points}.tsv"
    script:
        "../../scripts/deflections/split_astro.py"


rule deflections:
    """Makes grids, points, profiles and isolines of the deflections from the model, the terrain and the residuals."""
    input:
        model_and_terrain=plan.stage_files("masses", "model_and_terrain.tif"),
        components=plan.stage_files("stokes", "components.tif"),
        anomalies=plan.stage_files("grid", "anomalies.tif"),
        heights=plan.stage_files("grid", "heights.tif"),
        field=plan.stage_files("model", "field.tif"),
        lines=plan.source_records("analysis-profiles"),
        source=plan.source_records("deflections-points"),
        points=plan.stage_files("dem", "points/astro.parquet") if plan.source_records("deflections-points") else [],
        tiles=plan.tile_files(checkpoints, "split_astro", "astro") if plan.source_records("deflections-points") else [],
    output:
        folder=directory("work/deflections"),
        record="work/deflections.json",
    params:
        code=plan.code_digest("deflections/deflections"),
        settings=plan.settings("bounds", "deflections", "stokes", "terrain", "analysis.profiles"),
    threads: 1
    resources:
        **work.sized(memory_mb=600, minutes=3, size=work.million_nodes(plan)),
    log:
        "logs/deflections/main.log",
    benchmark:
        "logs/deflections/main.tsv"
    script:
        "../../scripts/deflections/deflections.py"
