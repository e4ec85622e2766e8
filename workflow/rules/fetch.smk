"""Raw files: found, downloaded or generated. Downloads stay on the submit host, as nodes may have no network."""


rule generate_country:
    """The seeded synthetic country."""
    output:
        folder=directory("synthetic"),
    params:
        code=plan.code("generate_country"),
        settings=plan.settings("nodes", "synthetic"),
    threads: 8
    resources:
        **work.sized(memory_mb=500, minutes=20, size=work.million_nodes(plan)),
    log:
        "logs/generate_country/main.log",
    benchmark:
        "logs/generate_country/main.tsv"
    script:
        "../../scripts/generate_country.py"


rule fetch:
    """Where one source's files are. Their digests are in the settings, so new content counts whatever its timestamp."""
    localrule: True
    input:
        generated=plan.generated,
    output:
        record="work/sources/{source}.json",
    params:
        code=plan.code("fetch"),
        settings=plan.settings(origin=plan.origin),
    threads: 1
    resources:
        **work.sized(memory_mb=0, minutes=0),
    log:
        "logs/fetch/{source}.log",
    benchmark:
        "logs/fetch/{source}.tsv"
    script:
        "../../scripts/fetch.py"
