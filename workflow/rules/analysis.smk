"""Studies beside the product: profiles, the error budget and the comparison of settings."""


rule profiles:
    """Influence on interpolation."""
    input:
        components=plan.at("stokes", "components.tif"),
        anomalies=plan.at("grid", "anomalies.tif"),
        lines=plan.fetched("analysis-profiles"),
        official=plan.fetched("official_model"),
        integrators=plan.across(plan.integrators, "stokes", "zeta.tif"),
    output:
        folder=directory("work/profiles"),
        record="work/profiles.json",
    params:
        code=plan.code("profiles"),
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
        "../../scripts/profiles.py"


rule disturb:
    """One realisation of the error budget."""
    input:
        dem=plan.at("dem", "dem.tif"),
        reference=plan.at("masses", "reference.tif"),
        field=plan.at("model", "field.tif"),
        stations=plan.at("grid", "stations.parquet"),
        heights=plan.at("grid", "heights.tif"),
        components=plan.at("stokes", "components.tif"),
    output:
        change="work/realisations/{realisation}.tif",
    params:
        code=plan.code("disturb"),
        settings=plan.settings("terrain", "gridding", "stokes", budget=plan.realisation_settings),
    threads: 1
    resources:
        **work.sized(memory_mb=1000, minutes=15, size=work.nodes_and_stations(plan)),
    log:
        "logs/disturb/{realisation}.log",
    benchmark:
        "logs/disturb/{realisation}.tsv"
    script:
        "../../scripts/disturb.py"


rule error_budget:
    """All realisations."""
    input:
        changes=expand("work/realisations/{realisation}.tif", realisation=plan.realisations),
        stations=plan.at("grid", "stations.parquet"),
        lines=plan.fetched("analysis-profiles"),
    output:
        folder=directory("work/error_budget"),
        record="work/error_budget.json",
    params:
        code=plan.code("error_budget"),
        settings=plan.settings("nodes", "analysis.profiles", "analysis.error_budget"),
    threads: 1
    resources:
        **work.sized(memory_mb=2, minutes=0.01, size=work.input_megabytes("changes")),
    log:
        "logs/error_budget/main.log",
    benchmark:
        "logs/error_budget/main.tsv"
    script:
        "../../scripts/error_budget.py"


rule compare:
    """The variants of analysis.compare."""
    input:
        components=plan.across(plan.compared, "stokes", "components.tif"),
        benchmarks="work/fit/benchmarks.parquet",
    output:
        folder=directory("work/comparison"),
        record="work/comparison.json",
    params:
        code=plan.code("compare"),
        settings=plan.settings("fit", names=list(plan.compared)),
    threads: 1
    resources:
        **work.sized(memory_mb=2, minutes=0.2, size=work.input_megabytes("components")),
    log:
        "logs/compare/main.log",
    benchmark:
        "logs/compare/main.tsv"
    script:
        "../../scripts/compare.py"
