import subprocess
import sys

import pytest

CODE = """
import subprocess, sys
from concurrent.futures import ThreadPoolExecutor
from snakemake.benchmark import benchmarked
from quasigeoid.runtime import warm_start

def exit_code(path):
    try:
        warm_start.run_script(path, benchmarked)
    except subprocess.CalledProcessError as error:
        return error.returncode
    return 0

assert warm_start.begin()
with ThreadPoolExecutor(8) as pool:
    print(*pool.map(exit_code, sys.argv[1:] * 100))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="jobs start cold there")
def test_many_short_jobs_at_once_each_keep_their_own_exit_code(put):
    endings = ("os._exit(0)", "raise SystemExit(3)", "os.kill(os.getpid(), 9)")
    scripts = [put(f"{number}.py", f"import os; {ending}") for number, ending in enumerate(endings)]
    codes = subprocess.check_output([sys.executable, "-c", CODE, *scripts], text=True)
    assert codes.split() == ["0", "3", "-9"] * 100
