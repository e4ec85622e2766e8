import errno
import fcntl

import pytest

from quasigeoid.errors import InputError
from quasigeoid.runtime import lock


def test_a_file_system_with_no_locks_is_explained(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    with pytest.raises(InputError, match="has no locks"):
        lock.acquire(tmp_path)
