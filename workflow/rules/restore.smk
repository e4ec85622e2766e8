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


rule describe_layers:
    """Makes maps of the layers and of what each adds, and the error from lakes of unknown depth, from the ground."""
    input:
        dem=plan.stage_files("dem", "dem.tif"),
        cells=plan.settled_cells(checkpoints.find_sea),
        layers=plan.layer_files,
        stations=plan.stage_files("dem", *expand("stations/{points}.parquet", points=plan.gravity)),
        model=plan.model_for_degree,
    output:
        layers="work/masses/{variant}/layers.tif",
    params:
        code=plan.code_digest("restore/describe_layers"),
        settings=plan.settings("nodes", "working", "terrain", "global_model.max_degree"),
    threads: 1
    priority: -1  # nothing waits for it until the residuals are integrated
    resources:
        **work.sized(memory_mb=400, minutes=1, size=work.million_nodes(plan)),
    log:
        "logs/describe_layers/{variant}.log",
    benchmark:
        "logs/describe_layers/{variant}.tsv"
    script:
        "../../scripts/restore/describe_layers.py"


rule restore:
    """Makes the gravimetric surface and its error from the parts of the model, the terrain and the residuals."""
    localrule: True
    input:
        model_and_terrain=plan.stage_files("masses", "model_and_terrain.tif"),
        layers=plan.stage_files("masses", "layers.tif"),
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
