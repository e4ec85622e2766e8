"""Rebuild a quasi-geoid: `snakemake --cores 2 [--configfile CONFIG]`. With no config, it builds the synthetic demo."""

from snakemake.utils import min_version

from quasigeoid.runtime import execution, folder, interpreter, resources as work
from quasigeoid.runtime.plan import Plan

min_version("9.27")

interpreter.prepare_environment()
interpreter.name_safely_for_shells()

if workflow.modifier.is_main_snakefile():
    plan = Plan.for_workflow(workflow)

    workdir: plan.output

else:
    plan = Plan.for_module(workflow, config)

execution.prepare_before(workflow, plan.output)


wildcard_constraints:
    variant=r"[\w-]+",
    source=r"[\w-]+",
    points=r"[\w-]+",
    tile=r"[\w-]+",


include: "workflow/rules/fetch.smk"
include: "workflow/rules/ingest.smk"
include: "workflow/rules/remove.smk"
include: "workflow/rules/compute.smk"
include: "workflow/rules/restore.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/deflections.smk"
include: "workflow/rules/levelling.smk"
include: "workflow/rules/analysis.smk"
include: "workflow/rules/publish.smk"


rule all:
    default_target: True
    input:
        str(folder.PUBLISHED),
