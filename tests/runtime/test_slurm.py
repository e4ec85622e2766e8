"""The questions that a run asks of Slurm, answered by stand-ins for its commands."""

import asyncio
import logging
import os

import pytest
import snakemake_executor_plugin_slurm as plugin

from quasigeoid.runtime import interpreter, slurm


@pytest.fixture
def states(put, tmp_path, monkeypatch):
    monkeypatch.setattr(plugin, "query_job_status", plugin.query_job_status)
    monkeypatch.setenv("PATH", str(tmp_path))
    for name in ("cancel", "_report_job_submission_threadsafe"):
        monkeypatch.setattr(plugin.Executor, name, getattr(plugin.Executor, name))
    slurm.mend_executor()

    def states(sacct, squeue):
        for name, answer in (("sacct", sacct), ("squeue", squeue)):
            put(name, f"#!/bin/sh\n{answer}\n").chmod(0o755)
        return asyncio.run(plugin.query_job_status(plugin.query_job_status_sacct("run"), logging.getLogger()))[0]

    return states


def test_the_accounting_database_answers_where_there_is_one(states):
    found = states("echo '7|FAILED'", "exit 1")
    assert found["7"] == "FAILED" and "8" not in found  # a new job may not have reached the database yet


def test_a_job_that_the_queue_has_forgotten_has_ended(states):
    found = states("exit 1", "echo '8|RUNNING'")
    assert "7" in found and (found["7"], found["8"]) == ("UNKNOWN", "RUNNING")


def test_a_queue_that_does_not_answer_ends_no_job(states):
    assert states("exit 1", "exit 1") is None


@pytest.mark.parametrize("own", [None, "/the/users/own"])
def test_a_node_does_not_inherit_the_submit_hosts_numba_cache(monkeypatch, own):
    monkeypatch.setattr(os, "environ", {"HOME": "/home/a"} | ({"NUMBA_CACHE_DIR": own} if own else {}))
    for host in ("login", "node7"):
        monkeypatch.setattr(interpreter.socket, "gethostname", lambda host=host: host)
        interpreter.prepare_environment()
        assert os.environ["NUMBA_CACHE_DIR"].endswith(own or f"numba/{host}")
