"""Raw files: found, downloaded or generated. Downloads stay on the submit host, as nodes may have no network."""


rule generate_country:
    """Makes the raw files and the truth of a synthetic country from the seed in `synthetic`."""
    output:
        folder=directory("synthetic"),
    params:
        code=plan.code_digest("fetch/generate_country"),
        settings=plan.settings("nodes", "synthetic"),
    threads: 8
    resources:
        **work.sized(memory_mb=500, minutes=20, size=work.million_nodes(plan)),
    log:
        "logs/generate_country/main.log",
    benchmark:
        "logs/generate_country/main.tsv"
    script:
        "../../scripts/fetch/generate_country.py"


rule fetch:
    """Makes a record of one source's files and their checksums, from the disk, the mirror or a download."""
    localrule: True
    input:
        generated=plan.synthetic_folder,
    output:
        record="work/sources/{source}.json",
    params:
        code=plan.code_digest("fetch/fetch"),
        settings=plan.settings(origin=plan.source_origin),
    threads: 1
    priority: 2  # all else waits for the raw files
    resources:
        **work.sized(memory_mb=0, minutes=0),
    log:
        "logs/fetch/{source}.log",
    benchmark:
        "logs/fetch/{source}.tsv"
    script:
        "../../scripts/fetch/fetch.py"
