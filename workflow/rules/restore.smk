"""The gravimetric surface at the product's nodes."""


rule restore_known:
    """The global model and the terrain."""
    input:
        field=plan.at("model", "field.tif"),
        points=plan.at("dem", "points/nodes.parquet"),
        tiles=plan.tiles(checkpoints.split_nodes, "nodes"),
    output:
        known="work/masses/{variant}/known.tif",
    params:
        code=plan.code("restore_known"),
        settings=plan.settings("nodes", "terrain"),
    threads: 1
    resources:
        **work.sized(memory_mb=400, minutes=0.5, size=work.million_nodes(plan)),
    log:
        "logs/restore_known/{variant}.log",
    benchmark:
        "logs/restore_known/{variant}.tsv"
    script:
        "../../scripts/restore_known.py"


rule restore:
    """Their sum with the residual part."""
    localrule: True
    input:
        known=plan.at("masses", "known.tif"),
        zeta=plan.at("stokes", "zeta.tif"),
        anomalies=plan.at("grid", "anomalies.tif"),
        dem=plan.at("dem", "dem.tif"),
        field=plan.at("model", "field.tif"),
    output:
        components="work/stokes/{variant}/components.tif",
    params:
        code=plan.code("restore"),
        settings=plan.settings("terrain.density", "terrain.reduction", "stokes.cap_deg"),
    threads: 1
    resources:
        **work.sized(memory_mb=200, minutes=0.2, size=work.million_nodes(plan)),
    log:
        "logs/restore/{variant}.log",
    benchmark:
        "logs/restore/{variant}.tsv"
    script:
        "../../scripts/restore.py"
