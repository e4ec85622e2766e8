"""Deflections of the vertical, from the cached model, terrain and residual grid."""


checkpoint split_astro:
    """The astro-geodetic points."""
    localrule: True
    wildcard_constraints:
        points="astro",
    input:
        source=plan.fetched("deflections-points"),
        dem=plan.at("dem", "dem.tif"),
    output:
        points="work/dem/{variant}/points/{points}.parquet",
        tiles="work/dem/{variant}/points/{points}.json",
    params:
        code=plan.code("split_astro"),
        settings=plan.settings("bounds", "deflections", "terrain.tile_cells"),
    threads: 1
    resources:
        **work.sized(memory_mb=0, minutes=0),
    log:
        "logs/split_astro/{variant}-{points}.log",
    benchmark:
        "logs/split_astro/{variant}-{points}.tsv"
    script:
        "../../scripts/split_astro.py"


rule deflections:
    """Grids, points, profiles and isolines."""
    input:
        known=plan.at("masses", "known.tif"),
        components=plan.at("stokes", "components.tif"),
        anomalies=plan.at("grid", "anomalies.tif"),
        heights=plan.at("grid", "heights.tif"),
        field=plan.at("model", "field.tif"),
        lines=plan.fetched("analysis-profiles"),
        source=plan.fetched("deflections-points"),
        points=plan.at("dem", "points/astro.parquet") if plan.fetched("deflections-points") else [],
        tiles=plan.tiles(checkpoints.split_astro, "astro") if plan.fetched("deflections-points") else [],
    output:
        folder=directory("work/deflections"),
        record="work/deflections.json",
    params:
        code=plan.code("deflections"),
        settings=plan.settings("bounds", "deflections", "stokes", "terrain", "analysis.profiles"),
    threads: 1
    resources:
        **work.sized(memory_mb=600, minutes=3, size=work.million_nodes(plan)),
    log:
        "logs/deflections/main.log",
    benchmark:
        "logs/deflections/main.tsv"
    script:
        "../../scripts/deflections.py"
