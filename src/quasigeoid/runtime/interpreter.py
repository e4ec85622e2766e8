"""What the Python that runs the jobs needs of its surroundings, on this machine and on a cluster's nodes."""

import os
import shlex
import socket
import sys
from pathlib import Path

from quasigeoid.files.paths import cache_folder, path_from_environment

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_PATHS = ("QUASIGEOID_MIRROR", "QUASIGEOID_CACHE", "QUASIGEOID_CATALOGUE")
_CHOSEN_CACHE = "QUASIGEOID_CHOSEN_NUMBA_CACHE"  # tells our choice, which a node inherits, from one of the user's


def prepare_environment() -> None:
    """Set the variables that jobs inherit. The user's own values stay."""
    for variable in _PATHS:  # jobs run in the output folder
        if path := path_from_environment(variable):
            os.environ[variable] = str(path)
    # A cache for each host keeps numba out of the installed package, and off a shared folder where it has raced.
    if os.environ.get("NUMBA_CACHE_DIR") in (None, os.environ.get(_CHOSEN_CACHE)):
        own = cache_folder() / "numba" / socket.gethostname()
        os.environ["NUMBA_CACHE_DIR"] = os.environ[_CHOSEN_CACHE] = str(own)
    os.environ.setdefault("GDAL_CACHEMAX", "128")
    # Page faults would take a sixth of a run. Huge pages, and one allocator for all libraries, cut them by a quarter.
    os.environ.setdefault("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


def name_safely_for_shells() -> None:
    """Snakemake writes `sys.executable` into shell commands unquoted. A bare name that PATH finds needs no quotes."""
    if shlex.quote(sys.executable) != sys.executable:
        python = Path(sys.executable)
        os.environ["PATH"] = os.pathsep.join([str(python.parent), os.environ.get("PATH", os.defpath)])
        sys.executable = python.name
