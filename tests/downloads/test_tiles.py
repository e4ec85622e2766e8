import gzip

import numpy as np
import pytest
import rasterio

from quasigeoid.config.sources import Source
from quasigeoid.downloads.resolve import catalogue_state, resolve
from quasigeoid.errors import InputError
from quasigeoid.grid import Bounds

COARSE, FINE, RADAR = Source(source="coarse"), Source(source="fine"), Source(source="radar")
COAST = Bounds(17.2, 17.8, 49.5, 51.5)
SEA = (Bounds(17, 18, 51, 52),)
ONE_TILE = Bounds(15, 16, 50, 51)
LIST = b"C_N49_E017\r\nC_N50_E017\r\n"
HGT = bytes(2 * 1201**2)


def geotiff(south, west=17, cols=12):
    """A tile with nodes on its north and west edges, as Copernicus has them."""
    transform = rasterio.Affine(1 / cols, 0, west - 0.5 / cols, 0, -1 / 12, south + 1 + 0.5 / 12)
    with rasterio.MemoryFile() as file:
        with file.open(driver="GTiff", width=cols, height=12, count=1, dtype="float32", transform=transform) as tile:
            tile.write(np.ones((1, 12, cols), "float32"))
        return file.read()


@pytest.fixture
def bucket(server):
    server.replies |= {
        "/90/tileList.txt": [LIST],
        "/90/C_N49_E017.tif": [geotiff(49)],
        "/90/C_N50_E017.tif": [geotiff(50, cols=8)],
        "/30/tileList.txt": [b"F_N49_E017\n"],
        "/30/F_N49_E017.tif": [geotiff(49)],
    }
    return server


def names(found):
    return [file.path.name for file in found.files]


@pytest.mark.parametrize(
    ("area", "tiles"),
    [
        (ONE_TILE, "N50E015"),
        (Bounds(-0.5, 0.5, -0.5, 0.5), "S01W001 S01E000 N00W001 N00E000"),
        (Bounds(179.5, 181.5, -17.9, -17.1), "S18E179 S18W180 S18W179"),
        (Bounds(-180.5, -179.5, 65, 66), "N65E179 N65W180"),
    ],
)
def test_tiles_of_an_area(server, area, tiles):
    expected = tuple(f"{server.url}/{tile[:3]}/{tile}.hgt.gz" for tile in tiles.split())
    assert resolve(RADAR, area, download=False).pending == expected
    assert not server.asked


def test_tiles_of_mixed_width_and_sea(bucket):
    before = resolve(COARSE, COAST, download=False)
    assert (before.pending[0], len(before.pending), before.sea) == (f"{bucket.url}/90/tileList.txt", 4, ())
    found = resolve(COARSE, COAST)
    assert (names(found), found.sea, found.pending) == (["C_N49_E017.tif", "C_N50_E017.tif"], SEA, ())
    assert resolve(COARSE, COAST) == resolve(COARSE, COAST, download=False) == found
    assert len(bucket.asked) == 3
    found.files[0].path.write_bytes(geotiff(49, cols=6))
    assert resolve(COARSE, COAST) == found


def test_land_that_the_fine_set_lacks_is_not_sea(bucket):
    found = resolve(FINE, COAST)
    assert (names(found), found.sea, found.credit) == (["F_N49_E017.tif", "C_N50_E017.tif"], SEA, "Fine; Coarse")
    assert "from coarse" in found.warnings[0]


def test_nothing_is_sea_until_both_lists_are_known(bucket):
    resolve(FINE, Bounds(17, 18, 49, 50))
    assert resolve(FINE, COAST, download=False).sea == ()


@pytest.mark.parametrize(
    ("path", "reply", "cause"),
    [
        ("C_N50_E017.tif", 404, "404"),
        ("C_N50_E017.tif", b"<html>Sorry</html>", "web page"),
        ("C_N50_E017.tif", b"<?xml version='1.0'?><Error/>", "not a GeoTIFF"),
        ("C_N50_E017.tif", (geotiff(50)[:-100], {}), "cut short"),
        ("C_N50_E017.tif", geotiff(51), "does not cover"),
        ("tileList.txt", 404, "404"),
        ("tileList.txt", b"", "holds 0 tiles"),
        ("tileList.txt", LIST[:12], "holds 1 tiles"),
        ("tileList.txt", LIST + b"C_N5", "not a tile"),
        ("tileList.txt", (LIST, {}), "no length"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_failed_download_is_never_sea(bucket, path, reply, cause):
    bucket.replies[f"/90/{path}"] = [reply]
    with pytest.raises(InputError, match=f"{path}.*{cause}"):
        resolve(COARSE, COAST)


@pytest.mark.parametrize("fault", ["404", "SRTM tile", "cut short"])
def test_hgt_tiles_are_checked(server, fault):
    packed = gzip.compress(HGT)
    reply = {"404": 404, "SRTM tile": gzip.compress(HGT[2:]), "cut short": packed[:-9]}[fault]
    server.replies["/N50/N50E015.hgt.gz"] = [reply]
    with pytest.raises(InputError, match=fault):
        resolve(RADAR, ONE_TILE)
    server.replies["/N50/N50E015.hgt.gz"] = [packed]
    assert names(resolve(RADAR, ONE_TILE)) == ["N50E015.hgt.gz"]


def test_the_mirror_serves_tiles_and_lists_by_name(server, in_mirror):
    tile = in_mirror("srtm/N50E015.hgt", HGT)
    in_mirror("a/tileList.txt", "F_N49_E017")
    in_mirror("b/tileList.txt", LIST)
    in_mirror("F_N49_E017.tif", geotiff(49))
    in_mirror("C_N50_E017.tif", geotiff(50))
    assert resolve(RADAR, ONE_TILE).files[0].path == tile
    assert resolve(FINE, COAST).sea == SEA
    assert not server.asked


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("N50E015.hgt", "cut", "not an SRTM tile"),
        ("other/N50E015.hgt", "other", "keep one"),
        ("SHA256SUMS", f"{'0' * 64}  ./N50E015.hgt", "SHA256SUMS"),
    ],
)
def test_a_doubtful_mirror_tile_is_refused(server, in_mirror, name, content, cause):
    in_mirror("N50E015.hgt", HGT)
    in_mirror(name, content)
    with pytest.raises(InputError, match=cause):
        resolve(RADAR, ONE_TILE)


def test_tiles_need_an_area(server):
    with pytest.raises(InputError, match="region"):
        resolve(RADAR, None)


def test_a_changed_entry_or_mirror_tile_changes_what_a_rerun_compares(server, in_mirror):
    in_mirror("N50E015.hgt", HGT)
    first = catalogue_state(RADAR, ONE_TILE)
    assert catalogue_state(RADAR, ONE_TILE) == first
    in_mirror("N50E015.hgt", b"\0\1" + HGT[2:])
    assert (second := catalogue_state(RADAR, ONE_TILE)) != first
    server.catalogue.write_text(server.catalogue.read_text().replace(server.url, f"{server.url}/moved"))
    assert catalogue_state(RADAR, ONE_TILE) != second and not server.asked
