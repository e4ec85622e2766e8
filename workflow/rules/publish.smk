"""The product files, the report, and their move to the top of the output folder."""


rule export:
    """Makes the product's files, in the formats that other software reads, from the gravimetric surface and the fit."""
    localrule: True
    input:
        components=plan.stage_files("stokes", "components.tif"),
        fit="work/fit/fit.tif",
        benchmarks="work/fit/benchmarks.parquet",
        border=plan.source_records("product-border"),
        sources=plan.source_records(*plan.dems, "global_model", *plan.gravity, "benchmarks"),
    output:
        folder=directory("work/product"),
    params:
        code=plan.code_digest("publish/export"),
        settings=plan.settings("product", name=plan.title, credits=plan.credits),
    threads: 1
    resources:
        **work.sized(memory_mb=300, minutes=0.5, size=work.million_nodes(plan)),
    log:
        "logs/export/main.log",
    benchmark:
        "logs/export/main.tsv"
    script:
        "../../scripts/publish/export.py"


rule list_flagged:
    """Makes screening.gpkg from the flagged stations and benchmarks, and surveys.csv from the adjustment."""
    localrule: True
    input:
        stations=plan.stage_files("grid", "stations.parquet"),
        flagged=plan.stage_files("grid", "flagged.parquet"),
        benchmarks="work/fit/benchmarks.parquet",
    output:
        folder=directory("work/screening"),
    params:
        code=plan.code_digest("publish/list_flagged"),
        settings=plan.settings(edits=plan.all_edits),
    threads: 1
    resources:
        **work.sized(memory_mb=40, minutes=0.05, size=work.input_megabytes("flagged")),
    log:
        "logs/list_flagged/main.log",
    benchmark:
        "logs/list_flagged/main.tsv"
    script:
        "../../scripts/publish/list_flagged.py"


rule draw_gravimetric:
    """Makes the figures that new benchmarks leave alone, from the components, the stations and the studies."""
    input:
        components=plan.stage_files("stokes", "components.tif"),
        layers=plan.stage_files("masses", "layers.tif"),
        anomalies=plan.stage_files("grid", "anomalies.tif"),
        stations=plan.stage_files("grid", "stations.parquet"),
        flagged=plan.stage_files("grid", "flagged.parquet"),
        misfits=plan.stage_files("grid", "misfits.parquet"),
        studies=plan.result_folders("profiles", "deflections", "error_budget"),
        heights=plan.stage_files("grid", "heights.tif"),
        border=plan.source_records("product-border"),
    output:
        folder=directory("work/figures_gravimetric"),
    params:
        code=plan.code_digest("publish/draw_gravimetric"),
        settings=plan.settings(synthetic=bool(plan.config.synthetic)),
    threads: 1
    resources:
        **work.sized(memory_mb=300, minutes=0.5, size=work.nodes_and_stations(plan)),
    log:
        "logs/draw_gravimetric/main.log",
    benchmark:
        "logs/draw_gravimetric/main.tsv"
    script:
        "../../scripts/publish/draw_gravimetric.py"


rule draw_product:
    """Makes the figures of the fitted surface, and its differences from the official model and the previous release."""
    localrule: True
    input:
        components=plan.stage_files("stokes", "components.tif"),
        fit="work/fit/fit.tif",
        benchmarks="work/fit/benchmarks.parquet",
        official_model=plan.source_records("official_model"),
        previous_release=plan.source_records("previous_release"),
        heights=plan.stage_files("grid", "heights.tif"),
        border=plan.source_records("product-border"),
    output:
        folder=directory("work/figures_product"),
        record="work/differences.json",
    params:
        code=plan.code_digest("publish/draw_product"),
        settings=plan.settings("official_model", "previous_release", synthetic=bool(plan.config.synthetic)),
    threads: 1
    priority: 1  # the longest of the jobs that follow the fit
    resources:
        **work.sized(memory_mb=300, minutes=0.5, size=work.million_nodes(plan)),
    log:
        "logs/draw_product/main.log",
    benchmark:
        "logs/draw_product/main.tsv"
    script:
        "../../scripts/publish/draw_product.py"


rule map_gravimetric:
    """Makes the data of the map that new benchmarks leave alone, from the components, the terrain and the stations."""
    input:
        components=plan.stage_files("stokes", "components.tif"),
        anomalies=plan.stage_files("grid", "anomalies.tif"),
        heights=plan.stage_files("grid", "heights.tif"),
        stations=plan.stage_files("grid", "stations.parquet"),
        misfits=plan.stage_files("grid", "misfits.parquet"),
        reduced=plan.stage_files("masses", *expand("reduced/{points}.parquet", points=plan.gravity)),
        as_read=plan.stage_files("dem", *expand("stations/{points}.parquet", points=plan.gravity)),
        border=plan.source_records("product-border"),
    output:
        data="work/map_gravimetric.json",
    params:
        code=plan.code_digest("publish/map_gravimetric"),
        settings=plan.settings(names=[source.name for source in plan.config.gravity]),
    threads: 1
    resources:
        **work.sized(memory_mb=200, minutes=0.2, size=work.nodes_and_stations(plan)),
    log:
        "logs/map_gravimetric/main.log",
    benchmark:
        "logs/map_gravimetric/main.tsv"
    script:
        "../../scripts/publish/map_gravimetric.py"


rule draw_map:
    """Makes map.html from those data, the fitted surface and the benchmarks."""
    localrule: True
    input:
        gravimetric="work/map_gravimetric.json",
        components=plan.stage_files("stokes", "components.tif"),
        fit="work/fit/fit.tif",
        benchmarks="work/fit/benchmarks.parquet",
    output:
        folder=directory("work/map"),
    params:
        code=plan.code_digest("publish/draw_map"),
        settings=plan.settings(name=plan.title, edits=plan.all_edits, page=plan.map_digests),
    threads: 1
    resources:
        **work.sized(memory_mb=100, minutes=0.1, size=work.million_nodes(plan)),
    log:
        "logs/draw_map/main.log",
    benchmark:
        "logs/draw_map/main.tsv"
    script:
        "../../scripts/publish/draw_map.py"


rule draw_levelling:
    """Makes the map of the levelling network from its adjusted marks and sections."""
    localrule: True
    input:
        levelling="work/levelling",
        heights=plan.stage_files("grid", "heights.tif") if plan.config.region else [],
        border=plan.source_records("product-border"),
    output:
        folder=directory("work/figures_levelling"),
    params:
        code=plan.code_digest("publish/draw_levelling"),
        settings=plan.settings(synthetic=bool(plan.config.synthetic)),
    threads: 1
    resources:
        **work.sized(memory_mb=0, minutes=0),
    log:
        "logs/draw_levelling/main.log",
    benchmark:
        "logs/draw_levelling/main.tsv"
    script:
        "../../scripts/publish/draw_levelling.py"


rule publish:
    """Makes the summary and the report from all records, and replaces the public files, which stay whole until now."""
    localrule: True
    input:
        sources=plan.source_records(*plan.sources),
        records=plan.record_files,
        folders=plan.result_folders(),
    output:
        report=directory("work/report"),
        record=str(folder.PUBLISHED),
    params:
        code=plan.code_digest("publish/publish"),
        settings=plan.settings(
            config=plan.resolved_config, credits=plan.credits, edits=plan.all_edits, template=plan.template_digest,
        ),
    threads: 1
    resources:
        **work.sized(memory_mb=0, minutes=0),
    log:
        "logs/publish/main.log",
    benchmark:
        "logs/publish/main.tsv"
    script:
        "../../scripts/publish/publish.py"
