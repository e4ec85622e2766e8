"""The gravimetric surface at the product's nodes."""


rule restore_model_and_terrain:
    """Makes ζ, anomalies and deflections at the product's nodes from the global model and the terrain alone."""
    input:
        field=plan.stage_files("model", "field.tif"),
        points=plan.stage_files("dem", "points/nodes.parquet"),
        tiles=plan.tile_files(checkpoints, "split_nodes", "nodes"),
    output:
        model_and_terrain="work/masses/{variant}/model_and_terrain.tif",
    params:
        code=plan.code_digest("restore/restore_model_and_terrain"),
        settings=plan.settings("nodes", "terrain"),
    threads: 1
    resources:
        **work.sized(memory_mb=400, minutes=0.5, size=work.million_nodes(plan)),
    log:
        "logs/restore_model_and_terrain/{variant}.log",
    benchmark:
        "logs/restore_model_and_terrain/{variant}.tsv"
    script:
        "../../scripts/restore/restore_model_and_terrain.py"


rule restore:
    """Makes the gravimetric surface and its error from the parts of the model, the terrain and the residuals."""
    localrule: True
    input:
        model_and_terrain=plan.stage_files("masses", "model_and_terrain.tif"),
        zeta=plan.stage_files("stokes", "zeta.tif"),
        anomalies=plan.stage_files("grid", "anomalies.tif"),
        dem=plan.stage_files("dem", "dem.tif"),
        field=plan.stage_files("model", "field.tif"),
    output:
        components="work/stokes/{variant}/components.tif",
    params:
        code=plan.code_digest("restore/restore"),
        settings=plan.settings("terrain.reduction", "stokes.cap_deg"),
    threads: 1
    resources:
        **work.sized(memory_mb=200, minutes=0.2, size=work.million_nodes(plan)),
    log:
        "logs/restore/{variant}.log",
    benchmark:
        "logs/restore/{variant}.tsv"
    script:
        "../../scripts/restore/restore.py"
