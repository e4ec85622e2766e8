"""One run at a time in an output folder. The operating system drops the lock when its holder dies."""

import fcntl
import os
import socket
import uuid
from pathlib import Path

from quasigeoid.errors import InputError

LOCK = Path("work/run.lock")
HELD = "QUASIGEOID_HOLDS_LOCK"  # tells a Snakemake that the command which started it has the lock


def acquire(output: Path) -> int:
    """Lock the folder until the returned descriptor is closed, and write a mark that names this run."""
    (output / LOCK).parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(output / LOCK, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        holder = current_run(output).partition("\n")[0]
        raise InputError(f"another run is using this folder ({holder}): wait for it, or stop it", output) from None
    except OSError as error:
        os.close(descriptor)
        cause = f"its file system has no locks ({error.strerror}), so two runs could spoil each other"
        raise InputError(f"{cause}: choose another output folder, or mount this one with `flock`", output) from None
    os.ftruncate(descriptor, 0)
    os.write(descriptor, f"process {os.getpid()} on {socket.gethostname()}\n{uuid.uuid4()}\n".encode())
    os.fsync(descriptor)
    return descriptor


def current_run(output: Path) -> str:
    """The mark of the run that locked the folder last."""
    return (output / LOCK).read_text() if (output / LOCK).exists() else ""
