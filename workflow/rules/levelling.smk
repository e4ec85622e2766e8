"""The levelling network. It needs no DEM and no global model."""


rule adjust_levelling:
    """Makes geopotential numbers and heights from the levelled sections and gravity at the marks."""
    input:
        marks=plan.source_records("levelling-marks"),
        sections=plan.source_records("levelling-sections"),
        stations=plan.stage_files("grid", "stations.parquet") if plan.config.region else [],
        gravity=[] if plan.config.region else plan.source_records(*plan.gravity),
    output:
        folder=directory("work/levelling"),
        record="work/levelling.json",
    params:
        code=plan.code_digest("levelling/adjust_levelling"),
        settings=plan.settings("levelling", "gravity"),
    threads: 1
    resources:
        **work.sized(memory_mb=10, minutes=0.02, size=work.input_megabytes("stations")),
    log:
        "logs/adjust_levelling/main.log",
    benchmark:
        "logs/adjust_levelling/main.tsv"
    script:
        "../../scripts/levelling/adjust_levelling.py"
