"""The levelling network. It needs no DEM and no global model."""


rule adjust_levelling:
    """Geopotential numbers and heights."""
    input:
        marks=plan.fetched("levelling-marks"),
        sections=plan.fetched("levelling-sections"),
        stations=plan.at("grid", "stations.parquet") if plan.config.region else [],
        gravity=[] if plan.config.region else plan.fetched(*plan.gravity),
    output:
        folder=directory("work/levelling"),
        record="work/levelling.json",
    params:
        code=plan.code("adjust_levelling"),
        settings=plan.settings("levelling", "gravity"),
    threads: 1
    resources:
        **work.sized(memory_mb=10, minutes=0.02, size=work.input_megabytes("stations")),
    log:
        "logs/adjust_levelling/main.log",
    benchmark:
        "logs/adjust_levelling/main.tsv"
    script:
        "../../scripts/adjust_levelling.py"
