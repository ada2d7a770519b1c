"""Bytes depend on neither threads nor memory, each block is read once, and limits are kept."""
import http.client
import re
import resource
import subprocess
import time
import zlib
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

import spec
from gis import stored
from ground import assert_close, save
from program import BUILD, TALUS, convert, run, start, talus, tree
from servers import Preview

IS_SANITIZED = b"san_" in TALUS.read_bytes()
unsanitized = pytest.mark.skipif(IS_SANITIZED, reason="a sanitizer takes memory of its own")
DEGREES = {"place": (10, 1 / 3600, 0, 46, 0, -1 / 3600), "crs": "EPSG:4326"}
LAYOUTS = {"tiles": ["TILED=YES", "BLOCKXSIZE=384", "BLOCKYSIZE=320", "COMPRESS=LZW"],
           "strips": ["BLOCKYSIZE=7", "COMPRESS=DEFLATE"], "plain": []}


def ground(rows, columns, dtype="f4"):
    noise = np.random.default_rng(rows).uniform(0, 3, (rows, columns))
    return (noise + 300 + 90 * np.sin(np.arange(columns) / 37)).astype(dtype)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("command", [
    "convert --to tiff", "convert --to cog", "convert --to raw --flip-y --dtype float64",
    "convert --to jtf --normalize 0:999", "convert --to mti --split 300 --overlap 1",
    "mosaic --crs utm --to tiff", "mosaic --size 70x50 --to raw", "mosaic --to cog",
    "tiles --to png --zoom 10:12"])
def test_the_bytes_are_the_same_and_the_input_is_read_once(layout, command):
    size = save("a.tif", ground(700, 1100), *LAYOUTS[layout], **DEGREES).stat().st_size
    for folder, threads, memory in ("one", 1, "2G"), ("many", 64, "2G"), ("tight", 64, "64M"):
        outcome = talus(*command.split(), "a.tif", "-o", folder, "--no-sync", "-j", threads,
                        "--memory", memory)
        assert outcome.summary["bytes_read"] < 1.1 * size or layout == "plain"
        assert tree(folder) == tree("one") != {}


def test_a_sweep_on_many_threads_reads_a_cog_once():
    path = save("store/a.tif", ground(1500, 1500), "COMPRESS=LZW", "BLOCKSIZE=256", driver="COG")
    sweep = ["verify", "store", "--baseline", "b.db", "--report", "all.sha256", "--strict"]
    assert talus(*sweep, "-j", 64).summary["bytes_read"] < 1.05 * path.stat().st_size
    subprocess.run(["sha256sum", "--check", "--quiet", "all.sha256"], check=True)
    talus(*sweep, "-j", 1)


@pytest.mark.parametrize("flags", [[], ["--level", 6]])
def test_a_large_png_or_tile_is_one_stream_whatever_the_threads(flags):
    values = ground(2100, 2100, "u2")
    save("a.tif", values, crs=None)
    for name in "a.png", "a.tile":
        for threads in 1, 64:
            convert("a.tif", f"{threads}/{name}", "-j", threads, *flags)
    assert tree("1") == tree("64")
    assert np.array_equal(stored("1/a.png"), values)
    assert np.array_equal(spec.Tile("1/a.tile").values, values)
    stream = zlib.decompressobj(-15)
    stream.decompress(Path("1/a.tile").read_bytes()[58:])
    assert stream.eof and not stream.unused_data
    talus("verify", "--strict", "1")


def test_wide_strips_are_read_once_in_little_memory():
    path = save("a.tif", ground(200, 30000), "COMPRESS=DEFLATE", "ZLEVEL=1")
    outcome = talus("mosaic", path, "--spacing", 10, "--compression", "none", "--memory", "64M",
                    "-o", "b.tif")
    assert outcome.summary["bytes_read"] < 1.1 * path.stat().st_size


def test_damage_that_no_cell_reads_fails_nothing_however_far_ahead_blocks_are_decoded():
    values = ground(512, 512)
    path = save("under.tif", values, "TILED=YES", "COMPRESS=DEFLATE")
    data = path.read_bytes()
    path.write_bytes(data[:-5000] + bytes(5000))
    save("over.tif", np.kron(values, np.ones((3, 3), "f4")), place=(429990, 2, 0, 5300010, 0, -2))
    for threads in 1, 64:
        talus("mosaic", path, "over.tif", "--spacing", 4, "-o", f"{threads}.tif", "-j", threads)


def test_a_netcdf_in_large_chunks_is_read_chunk_by_chunk():
    """A row of its chunks is more than GDAL's cache holds."""
    values = np.tile(np.rint(ground(1000, 2500)), 8)
    file = gdal.GetDriverByName("netCDF").CreateMultiDimensional("a.nc")
    group = file.GetRootGroup()
    axes = [group.CreateDimension(name, None, None, side) for name, side in zip("yx", values.shape)]
    group.CreateMDArray("z", axes, gdal.ExtendedDataType.Create(gdal.GDT_Float32),
                        ["COMPRESS=DEFLATE", "ZLEVEL=1", "BLOCKSIZE=1000,2500"]).Write(values)
    del axes, group, file
    talus("verify", "a.nc")
    convert("a.nc", "a.tif", "--compression", "none")
    assert_close(stored("a.tif"), stored("a.nc"))


def test_a_signal_stops_gdal():
    gdal.GetDriverByName("netCDF").Create("a.nc", 90000, 90000, 1, gdal.GDT_Float32,
                                          ["FORMAT=NC4", "COMPRESS=DEFLATE"]).FlushCache()
    with start("verify", "a.nc", "--json") as process:
        try:
            time.sleep(1)
            process.terminate()
            assert b'"interrupted":true' in process.communicate(timeout=20)[0]
        finally:
            process.kill()


def test_filling_adds_no_tile_to_a_mesh():
    save("a.tif", ground(300, 300), **DEGREES)
    talus("tiles", "a.tif", "--to", "mesh", "-o", "plain", "--no-sync")
    talus("tiles", "a.tif", "--to", "mesh", "-o", "filled", "--no-sync", "--fill-voids", 5000)
    assert tree("plain").keys() == tree("filled").keys()


def test_the_advice_on_memory_holds_for_any_number_of_threads():
    save("a.tif", ground(600, 600, "f8"))
    command = ["mosaic", "a.tif", "--to", "cog", "--compression", "lerc", "-o", "b.tif", "-j", 64]
    talus(*command, "--memory", talus(*command, "--memory", "16M", code=2).error.split()[-1])


@unsanitized
def test_many_threads_keep_to_a_limit_on_addresses():
    save("a.tif", ground(1500, 1500), "TILED=YES", **DEGREES)
    talus("tiles", "a.tif", "--to", "png", "-j", 64, "-o", "a.pmtiles",
          env={"MALLOC_ARENA_MAX": "512"},
          preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30)))


@unsanitized
def test_filling_keeps_to_the_memory():
    values = ground(1500, 3000)
    values[200:1300, 200:2800] = np.nan
    save("a.tif", values, "TILED=YES")
    done = run("-f", "%M", BUILD / "talus", "mosaic", "a.tif", "--fill-voids", 5000, "-o", "b.tif",
               "--memory", "128M", "-j", 64, program="/usr/bin/time")
    assert done.returncode == 0 and int(done.stderr.split()[-1]) < 128 * 1024


@unsanitized
def test_the_server_keeps_to_the_memory_with_many_connections():
    save("a.tif", ground(500, 500), **DEGREES)
    talus("tiles", "a.tif", "--zoom", "9:9", "--tile-size", 1024, "-o", "map")
    tile = next(name for name in tree("map") if name.endswith(".tile")).replace(".tile", ".png")
    with start("serve", "map", "--port", 0, "--memory", "96M") as process:
        try:
            port = Preview(process.stdout.readline().decode()).port
            links = [http.client.HTTPConnection("127.0.0.1", port, 60) for _ in range(20)]
            for link in links:
                link.request("GET", f"/{tile}")
                assert link.getresponse().read().startswith(b"\x89PNG")
            status = Path(f"/proc/{process.pid}/status").read_text()
        finally:
            process.kill()
    assert int(re.search(r"VmHWM:\s+(\d+)", status)[1]) < 96 * 1024
