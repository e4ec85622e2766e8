import hashlib

import pytest

from quasigeoid.config.sources import Source
from quasigeoid.downloads.resolve import local_files, resolve, sidecars
from quasigeoid.errors import InputError


def vrt(*members):
    files = "".join(f'<SourceFilename relativeToVRT="1">{member}</SourceFilename>' for member in members)
    return f"<VRTDataset>{files}</VRTDataset>"


def test_a_pattern_leaves_out_sidecars_and_hidden_files(put, tmp_path):
    tiles = [put("t[1]/a.tif"), put("t[1]/b.bil")]
    for name in ("t[1]/a.tif.aux.xml", "t[1]/a.tfw", "t[1]/b.hdr", "t[1]/b.prj", "t[1]/._a.tif", "t1/c.tif"):
        put(name)
    assert local_files(Source(path=f"{tmp_path}/t[1]/*")) == tiles


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("data/gravty.csv", r"no such file; did you mean .*data/Gravity\.csv"),
        ("dta/*.csv", r"no file matches; did you mean .*data/\*\.csv"),
        ("data/*.hgt", "holds Gravity.csv"),
        ("data", "is a folder"),
    ],
)
def test_no_file(put, tmp_path, path, cause):
    put("data/Gravity.csv")
    with pytest.raises(InputError, match=cause):
        local_files(Source(path=f"{tmp_path}/{path}"))


def test_a_checksum_beside_a_path_is_verified(put):
    source = Source(path=str(put("a.csv", "a")), sha256=hashlib.sha256(b"a").hexdigest())
    assert resolve(source, None).files[0].sha256 == source.sha256
    put("a.csv", "b")
    with pytest.raises(InputError, match="restore the file"):
        resolve(source, None)


def test_sidecars_of_a_shapefile(put):
    put("b.csv")
    assert sidecars(put("b.shp")) == []
    parts = [put(name) for name in ("b.DBF", "b.cpg", "b.prj", "b.shx")]
    assert sidecars(put("b.shp")) == parts


def test_a_vrt_depends_on_its_members_and_theirs(put):
    parts = [put("t/a.prj"), put("t/a.tif"), put("t/inner.vrt", vrt("a.tif", "../dem.vrt"))]
    mosaic = put("dem.vrt", vrt("t/inner.vrt"))
    assert sidecars(mosaic) == parts
    parts[1].unlink()
    with pytest.raises(InputError, match=r"member a\.tif"):
        sidecars(mosaic)
