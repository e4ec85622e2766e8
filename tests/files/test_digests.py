import hashlib
import os

import pytest

from quasigeoid.errors import InputError
from quasigeoid.files import digests
from quasigeoid.files.digests import code_digest, file_digest
from quasigeoid.files.paths import cache_folder

OLD, NEW = b"a" * 2**18, b"b" * 2**18
PACKAGE = {
    "__init__.py": "",
    "top.py": "def f():\n    from quasigeoid.inner import leaf",
    "inner/__init__.py": "from .eager import name",
    "inner/eager.py": "",
    "inner/leaf.py": "try:\n    pass\nexcept OSError:\n    from .. import top, far",
    "far.py": "import numpy",
    "unused.py": "",
}


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("QUASIGEOID_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def settled(monkeypatch):
    monkeypatch.setattr(digests, "_SETTLED_NS", -(10**9))


def test_a_large_file_is_hashed_once(put, settled, monkeypatch):
    path = put("large", OLD)
    file_digest(path)
    monkeypatch.setattr(digests, "_sha256", None)
    assert file_digest(path) == hashlib.sha256(OLD).hexdigest()


def test_new_content_under_the_old_timestamp_is_seen(put, settled):
    path = put("large", OLD)
    before = path.stat()
    file_digest(path)
    put("large", NEW)
    while path.stat().st_ctime_ns == before.st_ctime_ns or path.stat().st_mtime_ns != before.st_mtime_ns:
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert file_digest(path) == hashlib.sha256(NEW).hexdigest()


def test_a_file_just_written_is_not_remembered(put):
    file_digest(put("large", OLD))
    assert not cache_folder().exists()


def test_a_cut_record_and_an_unwritable_cache(put, settled, monkeypatch):
    path = put("large", OLD)
    digest = file_digest(path)
    (record,) = cache_folder().glob("digests/*/*")
    record.write_text(record.read_text()[:-5])
    assert file_digest(path) == digest
    monkeypatch.setenv("QUASIGEOID_CACHE", str(put("a file")))
    assert file_digest(path) == digest


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        file_digest(tmp_path / "none")


@pytest.mark.parametrize("edited", [*PACKAGE, "script.py"])
def test_code_digest_follows_imports_wherever_installed(put, tmp_path, monkeypatch, request, edited):
    request.addfinalizer(digests._module.cache_clear)

    def digest(install, edited=None):
        for name, code in (PACKAGE | {"script.py": "import quasigeoid.top"}).items():
            put(f"{install}/{name}", code + "\nx = 1" * (name == edited))
        monkeypatch.setattr(digests, "_PACKAGE", tmp_path / install)
        digests._module.cache_clear()
        return code_digest(tmp_path / install / "script.py")

    assert (digest("one") == digest("other", edited)) == (edited == "unused.py")


def test_a_new_version_of_a_numerical_library_changes_the_digest(put, monkeypatch):
    script = put("script.py", "import numpy")
    before = code_digest(script)
    monkeypatch.setattr(digests.metadata, "version", lambda name: "99")
    monkeypatch.setattr(digests, "_library_versions", digests._library_versions.__wrapped__)
    assert code_digest(script) != before
