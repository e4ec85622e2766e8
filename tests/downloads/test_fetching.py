import gzip
import hashlib
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from quasigeoid.config.sources import Source
from quasigeoid.downloads import catalogue
from quasigeoid.downloads.resolve import resolve
from quasigeoid.errors import InputError
from quasigeoid.files.paths import WORKFLOW_ROOT, cache_folder

BODY = b"gfc 2 0 -4.8e-4 0\n" * 1000
SHA256 = hashlib.sha256(BODY).hexdigest()
CUT = (BODY[:500], {"Content-Length": len(BODY)})
PAGE = b"\n<!DOCTYPE html><html><body>Please log in</body></html>"


@pytest.fixture
def source(server):
    server.replies["/model.gfc"] = [BODY]
    return Source(url=f"{server.url}/model.gfc", sha256=SHA256.upper())


def stored():
    return [path.name for path in cache_folder().glob("downloads/*/*") if path.name != ".lock"]


def test_a_download_shows_progress_and_is_reused(server, source, capsys):
    first = resolve(source, None)
    (file,) = first.files
    assert (file.path.name, file.path.read_bytes(), file.sha256, file.url) == ("model.gfc", BODY, SHA256, source.url)
    assert "model.gfc: 100%" in capsys.readouterr().err
    assert resolve(source, None) == resolve(source, None, download=False) == first
    assert len(server.asked) == 1


@pytest.mark.parametrize("fault", [500, 429, CUT, (BODY[:500], {}), PAGE], ids=["500", "429", "cut", "unsized", "page"])
def test_a_passing_fault_is_retried(server, source, fault):
    server.replies["/model.gfc"] = [fault, BODY]
    assert resolve(source, None).files[0].path.read_bytes() == BODY


@pytest.mark.parametrize(
    ("cause", "attempts", "fault"),
    [("404", 1, 404), ("503", 5, 503), ("cut short", 5, CUT), ("web page", 2, PAGE), (f"not {SHA256}", 2, b"other")],
)
def test_a_lasting_fault_leaves_nothing(server, source, cause, attempts, fault):
    server.replies["/model.gfc"] = [fault]
    with pytest.raises(InputError, match=f"model.gfc: download failed.*{cause}"):
        resolve(source, None)
    assert (len(server.asked), stored()) == (attempts, [])


def test_compression_in_transit_is_undone_except_for_a_gz_file(server, source):
    packed = gzip.compress(BODY)
    server.replies["/model.gfc"] = server.replies["/a%20b.gfc.gz?v=1"] = [(packed, {"Content-Encoding": "gzip"})]
    assert resolve(source, None).files[0].path.read_bytes() == BODY
    archive = Source(url=f"{server.url}/a%20b.gfc.gz?v=1", sha256=hashlib.sha256(packed).hexdigest())
    assert resolve(archive, None).files[0].path.name == "a_b.gfc.gz"


def test_a_damaged_cache_and_a_killed_job_are_made_good(source):
    path = resolve(source, None).files[0].path
    path.write_bytes(BODY[::-1])
    path.with_name(".partial-0.gfc").touch()
    assert resolve(source, None).files[0].path.read_bytes() == BODY
    assert stored() == ["model.gfc"]


def test_jobs_at_once_share_one_download(server, source):
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(lambda _: resolve(source, None), range(4)))) == 1
    assert len(server.asked) == 1


def test_no_request_is_made_without_download_or_when_offline(server, source, monkeypatch):
    assert resolve(source, None, download=False).pending == (source.url,)
    monkeypatch.setenv("QUASIGEOID_OFFLINE", "1")
    with pytest.raises(InputError, match="QUASIGEOID_OFFLINE"):
        resolve(source, None)
    assert not server.asked


def test_an_unwritable_cache(source, put):
    put("cache")
    with pytest.raises(InputError, match="QUASIGEOID_CACHE"):
        resolve(source, None)


def test_only_http_is_fetched(put):
    with pytest.raises(InputError, match="not an http"):
        resolve(Source(url=put("model.gfc", BODY).as_uri(), sha256=SHA256), None)


@pytest.mark.parametrize("hint", [None, "./deep/renamed.gfc", "model.gfc", "gone.gfc"])
def test_the_mirror_is_searched_by_content(server, source, in_mirror, hint):
    in_mirror("model.gfc", b"another model")
    copy = in_mirror("deep/renamed.gfc", BODY)
    if hint:
        in_mirror("SHA256SUMS", f"{SHA256}  {hint}\n")
    assert resolve(source, None).files[0].path == copy
    assert not server.asked


def test_a_mirror_that_does_not_exist(source, in_mirror):
    with pytest.raises(InputError, match="QUASIGEOID_MIRROR does not name a folder"):
        resolve(source, None)


def test_catalogue_names(server, source):
    server.catalogue.write_text(f"files:\n  Model-1: {{url: {source.url}, sha256: {SHA256}, licence: L, credit: C}}")
    found = resolve(Source(source="MODEL-1", credit="Mine"), None)
    assert (found.files[0].sha256, found.credit, found.licence) == (SHA256, "Mine", "L")
    with pytest.raises(InputError, match="did you mean 'Model-1'"):
        resolve(Source(source="model1"), None)
    with pytest.raises(InputError, match="has sha256"):
        resolve(Source(source="model-1", sha256="0" * 64), None)
    server.catalogue.write_text("files:\n  a:\n    adress: x")
    with pytest.raises(InputError, match=r"line 3: files\.a\.adress"):
        resolve(Source(source="a"), None)


def test_the_built_in_catalogue_is_documented_and_matches_the_real_files(mirror, monkeypatch):
    monkeypatch.setattr(catalogue, "WORKFLOW_ROOT", WORKFLOW_ROOT)
    page, sums = (WORKFLOW_ROOT / "docs" / "sources.md").read_text("utf-8"), (mirror / "SHA256SUMS").read_text()
    assert all(f"`{name}`" in page for name in catalogue.entries())
    for name in ("egm96", "pl-geoid2021", "pl-geoid2011", "raf20", "sageoid2010"):
        entry = catalogue.look_up(name)
        (row,) = [row for row in sums.splitlines() if row.startswith(entry.sha256)]
        assert row.rpartition("/")[2] == entry.url.rpartition("/")[2]


def test_imports_are_light():
    heavy = {"requests", "rasterio", "tqdm", "scipy", "pandas"}
    code = f"import sys, quasigeoid.downloads.resolve; assert not {heavy} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
