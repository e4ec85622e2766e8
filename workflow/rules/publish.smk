"""The product files, the report, and their move to the top of the output folder."""


rule export:
    """The grids in the formats that other software reads."""
    localrule: True
    input:
        components=plan.at("stokes", "components.tif"),
        fit="work/fit/fit.tif",
        benchmarks="work/fit/benchmarks.parquet",
        border=plan.fetched("product-border"),
    output:
        folder=directory("work/product"),
    params:
        code=plan.code("export"),
        settings=plan.settings("product", name=plan.title),
    threads: 1
    resources:
        **work.sized(memory_mb=300, minutes=0.5, size=work.million_nodes(plan)),
    log:
        "logs/export/main.log",
    benchmark:
        "logs/export/main.tsv"
    script:
        "../../scripts/export.py"


rule list_flagged:
    """What the screening found."""
    localrule: True
    input:
        flagged=plan.at("grid", "flagged.parquet"),
        benchmarks="work/fit/benchmarks.parquet",
    output:
        folder=directory("work/screening"),
    params:
        code=plan.code("list_flagged"),
    threads: 1
    resources:
        **work.sized(memory_mb=40, minutes=0.05, size=work.input_megabytes("flagged")),
    log:
        "logs/list_flagged/main.log",
    benchmark:
        "logs/list_flagged/main.tsv"
    script:
        "../../scripts/list_flagged.py"


rule draw_gravimetric:
    """The figures that new benchmarks leave alone."""
    input:
        components=plan.at("stokes", "components.tif"),
        anomalies=plan.at("grid", "anomalies.tif"),
        stations=plan.at("grid", "stations.parquet"),
        flagged=plan.at("grid", "flagged.parquet"),
        studies=plan.folders("profiles", "deflections", "error_budget"),
    output:
        folder=directory("work/figures_gravimetric"),
    params:
        code=plan.code("draw_gravimetric"),
        settings=plan.settings(synthetic=bool(plan.config.synthetic)),
    threads: 1
    resources:
        **work.sized(memory_mb=300, minutes=0.5, size=work.nodes_and_stations(plan)),
    log:
        "logs/draw_gravimetric/main.log",
    benchmark:
        "logs/draw_gravimetric/main.tsv"
    script:
        "../../scripts/draw_gravimetric.py"


rule draw_product:
    """The figures of the fitted surface, and its differences from others."""
    localrule: True
    input:
        components=plan.at("stokes", "components.tif"),
        fit="work/fit/fit.tif",
        benchmarks="work/fit/benchmarks.parquet",
        official_model=plan.fetched("official_model"),
        previous_release=plan.fetched("previous_release"),
    output:
        folder=directory("work/figures_product"),
        record="work/differences.json",
    params:
        code=plan.code("draw_product"),
        settings=plan.settings("official_model", "previous_release", synthetic=bool(plan.config.synthetic)),
    threads: 1
    resources:
        **work.sized(memory_mb=300, minutes=0.5, size=work.million_nodes(plan)),
    log:
        "logs/draw_product/main.log",
    benchmark:
        "logs/draw_product/main.tsv"
    script:
        "../../scripts/draw_product.py"


rule draw_levelling:
    """The network."""
    localrule: True
    input:
        levelling="work/levelling",
    output:
        folder=directory("work/figures_levelling"),
    params:
        code=plan.code("draw_levelling"),
        settings=plan.settings(synthetic=bool(plan.config.synthetic)),
    threads: 1
    resources:
        **work.sized(memory_mb=0, minutes=0),
    log:
        "logs/draw_levelling/main.log",
    benchmark:
        "logs/draw_levelling/main.tsv"
    script:
        "../../scripts/draw_levelling.py"


rule publish:
    """Write the summary and the report, and replace the public files, which stay whole until now."""
    localrule: True
    input:
        sources=plan.fetched(*plan.sources),
        records=plan.records,
        folders=plan.folders(),
    output:
        report=directory("work/report"),
        record=str(folder.PUBLISHED),
    params:
        code=plan.code("publish"),
        settings=plan.settings(config=plan.resolved, credits=plan.credits, template=plan.template_digest),
    threads: 1
    resources:
        **work.sized(memory_mb=0, minutes=0),
    log:
        "logs/publish/main.log",
    benchmark:
        "logs/publish/main.tsv"
    script:
        "../../scripts/publish.py"
