"""Rebuild a quasi-geoid: `snakemake --cores 2 [--configfile CONFIG]`. With no config, it builds the synthetic demo."""

from snakemake.utils import min_version

from quasigeoid.runtime import folder, interpreter, resources as work
from quasigeoid.runtime.plan import Plan

min_version("9.27")

interpreter.prepare_environment()
interpreter.name_safely_for_shells()
plan = Plan.for_workflow(workflow)
if workflow.is_main_process:
    folder.expose_gaps(plan.output, dry_run=workflow.output_settings.dryrun)


workdir: plan.output


wildcard_constraints:
    variant=r"[\w-]+",
    source=r"[\w-]+",
    points=r"[\w-]+",
    tile=r"[\w-]+",


onstart:
    folder.begin(plan.output, on_cluster=workflow.non_local_exec)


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
