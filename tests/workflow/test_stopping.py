"""Runs that are stopped or killed, on a project of levelling alone and with stand-ins for Slurm's commands."""

import hashlib
import os
import signal

import pytest
from projects import Project

SBATCH = 'id=$((100 + $(wc -l < queued))); echo $id >> queued; echo "$id;other"'
SACCT = """
case "$*" in *--parsable2*) ;; *) exit 0;; esac
echo >> asked; count=$(wc -l < asked)
[ $count = 1 ] && exit 1
[ $count = 2 ] && echo > polling && read -r _ < never
sed 's/$/|PENDING/' queued
"""
"""The database is down for the first question, and the answer to the second never comes."""


@pytest.fixture
def project(tmp_path):
    levelling = {"marks": {"path": "marks.csv"}, "sections": {"path": "sections.csv"}, "fixed": {"A": {"height": 100}}}
    project = Project(tmp_path, {"name": "line", "levelling": levelling})
    (tmp_path / "marks.csv").write_text("id,lat,lon,free_air\nA,50,17,0\nB,50,17.02,0\n")
    (tmp_path / "sections.csv").write_text("from,to,dh,length_km\nA,B,100,1.5\n")
    return project


def test_a_job_on_another_cluster_waits_through_an_outage_and_ctrl_c_cancels_it_during_a_poll(project, put):
    folder = project.folder
    commands = {
        "sbatch": SBATCH,
        "sacct": SACCT,
        "scancel": 'echo "$*" >> cancelled',
        "sinfo": "printf 'PARTITION\\nmain*\\n'",
    }
    for name in (*commands, "squeue", "sacctmgr", "scontrol", "srun", "sshare"):
        put(f"bin/{name}", f"#!/bin/sh\ncd '{folder}'\n{commands.get(name, '')}\n").chmod(0o755)
    put("queued")
    for name in ("polling", "never"):
        os.mkfifo(folder / name)
    project.environment["PATH"] = f"{folder / 'bin'}{os.pathsep}{project.environment['PATH']}"
    slurm = "--profile", "slurm", "--", "--default-resources", "clusters=other", "--latency-wait", "0"
    process = project.start("run", "config.yaml", "--output", "out", *slurm)
    (folder / "polling").read_text()
    os.killpg(process.pid, signal.SIGINT)
    assert "stopped" in process.communicate()[0] and (folder / "queued").read_text() == "100\n"
    assert "--clusters=other 100" in (folder / "cancelled").read_text()


@pytest.mark.parametrize("cold", ["", "1"], ids=["forked", "started by a shell"])
def test_a_job_that_the_kernel_kills_is_named_with_memory_as_the_likely_cause(project, put, cold):
    hook = (
        "import os, sys\n"
        "sys.addaudithook(lambda event, given: event == 'open' and 'adjust_levelling/main.log' in str(given[0])"
        " and given[1] == 'w' and os.kill(os.getpid(), 9))\n"
    )
    paths = [str(put("hook/sitecustomize.py", hook).parent), *filter(None, [project.environment.get("PYTHONPATH")])]
    project.environment |= {"PYTHONPATH": os.pathsep.join(paths), "QUASIGEOID_COLD_START": cold}
    done = project.attempt()
    assert done.returncode == 1 and "adjust_levelling was killed, most likely for lack of memory" in done.stderr


def test_a_relative_mirror_serves_the_jobs_too(project, put):
    marks = put("mirror/marks.csv", (project.folder / "marks.csv").read_text())
    project.config["levelling"]["marks"] = {
        "source": "mirror/marks.csv",
        "sha256": hashlib.sha256(marks.read_bytes()).hexdigest(),
    }
    project.environment["QUASIGEOID_MIRROR"] = "mirror"
    project.run()
    assert project.summary["levelling"]["marks"] == 2
