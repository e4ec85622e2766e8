"""Studies beside the product: profiles, the error budget and the comparison of settings."""


rule profiles:
    """Makes the profile tables and the map of plain interpolation's error from the gravimetric surface's components."""
    input:
        components=plan.stage_files("stokes", "components.tif"),
        anomalies=plan.stage_files("grid", "anomalies.tif"),
        lines=plan.source_records("analysis-profiles"),
        official=plan.source_records("official_model"),
        integrators=plan.file_in_variants(plan.integrators, "stokes", "zeta.tif"),
    output:
        folder=directory("work/profiles"),
        record="work/profiles.json",
    params:
        code=plan.code_digest("analysis/profiles"),
        settings=plan.settings(
            "analysis.profiles", "analysis.benchmark_distance_km", "official_model",
            integrators=list(plan.integrators),
        ),
    threads: 1
    resources:
        **work.sized(memory_mb=300, minutes=0.5, size=work.million_nodes(plan)),
    log:
        "logs/profiles/main.log",
    benchmark:
        "logs/profiles/main.tsv"
    script:
        "../../scripts/analysis/profiles.py"


rule disturb:
    """Makes one realisation of the error budget: the change in ζ from a DEM and anomalies with random errors put in."""
    input:
        dem=plan.stage_files("dem", "dem.tif"),
        cells=plan.settled_cells(checkpoints.find_sea),
        layers=plan.layer_files,
        reference=plan.stage_files("masses", "reference.tif"),
        field=plan.stage_files("model", "field.tif"),
        stations=plan.stage_files("grid", "stations.parquet"),
        anomalies=plan.stage_files("grid", "anomalies.tif"),
        heights=plan.stage_files("grid", "heights.tif"),
        components=plan.stage_files("stokes", "components.tif"),
    output:
        change="work/realisations/{realisation}.tif",
    params:
        code=plan.code_digest("analysis/disturb"),
        settings=plan.settings("terrain", "gridding", "stokes", budget=plan.realisation_settings),
    threads: 1
    resources:
        **work.sized(memory_mb=1000, minutes=15, size=work.nodes_and_stations(plan)),
    log:
        "logs/disturb/{realisation}.log",
    benchmark:
        "logs/disturb/{realisation}.tsv"
    script:
        "../../scripts/analysis/disturb.py"


rule error_budget:
    """Makes the maps and tables of the error budget from all its realisations."""
    input:
        changes=expand("work/realisations/{realisation}.tif", realisation=plan.realisations),
        stations=plan.stage_files("grid", "stations.parquet"),
        lines=plan.source_records("analysis-profiles"),
    output:
        folder=directory("work/error_budget"),
        record="work/error_budget.json",
    params:
        code=plan.code_digest("analysis/error_budget"),
        settings=plan.settings("nodes", "analysis.profiles", "analysis.error_budget"),
    threads: 1
    resources:
        **work.sized(memory_mb=2, minutes=0.01, size=work.input_megabytes("changes")),
    log:
        "logs/error_budget/main.log",
    benchmark:
        "logs/error_budget/main.tsv"
    script:
        "../../scripts/analysis/error_budget.py"


rule compare:
    """Makes a table of scores from each compared variant's gravimetric surface and the main fit's benchmarks."""
    input:
        components=plan.file_in_variants(plan.compared, "stokes", "components.tif"),
        benchmarks="work/fit/benchmarks.parquet",
    output:
        folder=directory("work/comparison"),
        record="work/comparison.json",
    params:
        code=plan.code_digest("analysis/compare"),
        settings=plan.settings("fit", names=list(plan.compared)),
    threads: 1
    resources:
        **work.sized(memory_mb=2, minutes=0.2, size=work.input_megabytes("components")),
    log:
        "logs/compare/main.log",
    benchmark:
        "logs/compare/main.tsv"
    script:
        "../../scripts/analysis/compare.py"
