"""Running the command on projects, as a user does."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import yaml

from quasigeoid import storage

ROOT = Path(__file__).parents[1]


def shipped(name):
    return yaml.safe_load((ROOT / "config" / f"{name}.yaml").read_text(encoding="utf-8"))


def inland_demo():
    """Release 1's demo: smooth hills, one survey at home and one abroad."""
    return yaml.safe_load((ROOT / "tests/releases/release_1/demo.yaml").read_text(encoding="utf-8"))


def with_files(config, folder):
    """A synthetic config that reads the country's files from a folder, as any project reads its own."""
    config = json.loads(json.dumps(config).replace('"source": "synthetic/', f'"path": "{folder}/'))
    return {key: value for key, value in config.items() if key != "synthetic"}


class Project:
    def __init__(self, folder, config):
        self.folder, self.config, self.out = folder, config, folder / "out"
        self.environment = os.environ | {"QUASIGEOID_OFFLINE": "1"}
        folder.mkdir(parents=True, exist_ok=True)

    def command(self, *arguments):
        (self.folder / "config.yaml").write_text(yaml.safe_dump(self.config, allow_unicode=True), encoding="utf-8")
        return [
            sys.executable,
            "-m",
            "quasigeoid",
            *(arguments or ("run", "config.yaml", "--output", "out", "--cores", "2")),
        ]

    def attempt(self, *arguments, **options):
        return subprocess.run(
            self.command(*arguments), cwd=self.folder, env=self.environment, capture_output=True, text=True, **options
        )

    def start(self, *arguments):
        """As from a terminal. A script that runs the tests in the background would pass on that Ctrl-C is ignored."""
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "start_new_session": True}
        options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        return subprocess.Popen(self.command(*arguments), cwd=self.folder, env=self.environment, **options)

    def run(self):
        """Build, and return the jobs that ran, as `rule/wildcards`."""
        before = self._logs()
        self.last = self.attempt()
        assert self.last.returncode == 0, self.last.stdout + self.last.stderr
        return {name for name, time in self._logs().items() if before.get(name) != time}

    def planned(self):
        """The rules that a dry run would execute."""
        done = self.attempt("run", "config.yaml", "--output", "out", "--", "--dry-run")
        assert done.returncode == 0, done.stderr
        lines = (done.stdout + done.stderr).splitlines()
        return {
            line.split()[1][:-1]
            for line in lines
            if line.startswith(("rule ", "localrule ", "checkpoint ", "localcheckpoint "))
        } - {"all"}

    def _logs(self):
        return {f"{path.parent.name}/{path.stem}": path.stat().st_mtime_ns for path in self.out.glob("logs/*/*.log")}

    @property
    def summary(self):
        return json.loads((self.out / "summary.json").read_text(encoding="utf-8"))

    def grid(self, name):
        return storage.read_grid(self.out / name).values


def rules(jobs):
    return {job.partition("/")[0] for job in jobs}
