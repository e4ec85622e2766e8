"""The fit to GNSS and levelling."""


rule fit:
    """Makes the correction to the gravimetric surface, its error and the leave-one-out residuals from the benchmarks."""
    input:
        components=plan.stage_files("stokes", "components.tif"),
        source=plan.source_records("benchmarks"),
        levelling=["work/levelling"] if plan.config.levelling and plan.config.benchmarks else [],
    output:
        fit="work/fit/fit.tif",
        benchmarks="work/fit/benchmarks.parquet",
    params:
        code=plan.code_digest("fit/fit"),
        settings=plan.settings("benchmarks", "fit"),
    threads: 1
    resources:
        **work.sized(memory_mb=1000, minutes=3, size=work.fit_size(plan)),
    log:
        "logs/fit/main.log",
    benchmark:
        "logs/fit/main.tsv"
    script:
        "../../scripts/fit/fit.py"
