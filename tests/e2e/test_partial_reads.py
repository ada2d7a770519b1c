"""A job reads only the blocks and the overviews that its output depends on."""
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from gis import stored
from ground import Ground, assert_close, metres_of, save
from program import convert, put, talus

DEGREES = {"place": (7, 1 / 1024, 0, 46, 0, -1 / 1024), "crs": "EPSG:4326"}
TILED = ("TILED=YES", "COMPRESS=LZW", "PREDICTOR=3")
NORTH_WEST = ("--bounds", "7.03125,45.875,7.125,45.96875")  # rows and columns 32 to 128


def hills(side=1024, seed=0):
    rows, columns = np.indices((side, side))
    noise = np.random.default_rng(seed).random((side, side))
    return (500 + 0.3 * rows + 0.1 * columns + noise).astype("f4")


def spoil_block(path, column, row):
    band = (dataset := gdal.Open(str(path))).GetRasterBand(1)
    offset = int(band.GetMetadataItem(f"BLOCK_OFFSET_{column}_{row}", "TIFF"))
    del band, dataset
    with open(path, "r+b") as file:
        file.seek(offset + 20)
        file.write(b"\xff" * 40)


def with_overviews(path, values, mark=0, **more):
    """`mark` is added to each overview once more than to the one before, to tell them apart."""
    save(path, values, *TILED, **DEGREES | more)
    dataset = gdal.Open(str(path), gdal.GA_Update)
    dataset.BuildOverviews("AVERAGE", [2, 4, 8])
    for level in range(3 if mark else 0):
        overview = dataset.GetRasterBand(1).GetOverview(level)
        overview.WriteArray(overview.ReadAsArray() + mark * (level + 1))


def mosaic(*arguments, **options):
    return talus("mosaic", *arguments, "-o", "out.tif", "--overwrite", "--no-sync", **options)


@pytest.mark.parametrize("codec", ["LZW", "DEFLATE", "ZSTD"])
def test_every_type_order_and_layout_decodes_as_gdal_wrote_it(codec):
    random = np.random.default_rng(1)
    wanted = {}
    for dtype in ["u1", "i2", "u2", "i4", "u4", "f4", "f8"]:
        for predictor in [1, 2, 3] if dtype[0] == "f" else [1, 2]:
            for order, bands, tiled in [("LITTLE", "PIXEL", "YES"), ("BIG", "BAND", "YES"),
                                        ("BIG", "PIXEL", "NO"), ("LITTLE", "BAND", "NO")]:
                name = f"{dtype}_{predictor}_{order}_{bands}.tif"
                save(f"in/{name}", random.uniform(0, 250, (3, 37, 53)).astype(dtype),
                     f"COMPRESS={codec}", f"PREDICTOR={predictor}", f"ENDIANNESS={order}",
                     f"INTERLEAVE={bands}", f"TILED={tiled}", "BLOCKXSIZE=32", "BLOCKYSIZE=16",
                     "PHOTOMETRIC=MINISBLACK")
                wanted[name] = stored(f"in/{name}")
    convert("in", "out", "--to", "tiff", "--compression", "none")
    for name, values in wanted.items():
        np.testing.assert_array_equal(stored(f"out/{name}"), values, name)


@pytest.mark.parametrize("options", [TILED, ("COMPRESS=DEFLATE",), (), ("TILED=YES",)])
def test_a_cut_out_reads_little(options):
    size = save("a.tif", hills(), *options, **DEGREES).stat().st_size
    assert mosaic("a.tif", *NORTH_WEST).summary["bytes_read"] < size / 4
    assert_close(stored("out.tif"), hills()[32:128, 32:128], 0)
    assert talus("verify", "a.tif").summary["bytes_read"] >= size * 0.99


def test_damage_fails_a_job_only_where_it_is_read():
    spoil_block(save("a.tif", hills(), *TILED, **DEGREES), 3, 3)
    for flags in [(), ("--skip-damaged",)]:
        mosaic("a.tif", *NORTH_WEST, *flags)
        assert_close(stored("out.tif"), hills()[32:128, 32:128], 0)
    Path("out.tif").unlink()
    assert mosaic("a.tif", code=1).codes == {"a.tif": ["DECOMPRESSION_FAILED"]}
    assert not Path("out.tif").exists()
    assert talus("verify", "a.tif", code=1).codes == {"a.tif": ["DECOMPRESSION_FAILED"]}


def test_a_skipped_input_is_wholly_absent():
    save("in/a.tif", hills(), *TILED, **DEGREES)
    spoil_block(save("in/b.tif", hills() + 100, *TILED, **DEGREES), 3, 3)
    mosaic("in", "--skip-damaged", code=1)
    assert_close(stored("out.tif"), hills(), 0)


@pytest.mark.parametrize("flags, level", [
    ("--size 300", 0), ("--size 256", 1), ("--size 129", 1), ("--size 128", 2), ("--size 20", 3),
    ("--size 64 --overviews none", 0), ("--size 64 --resample nearest", 0)])
def test_the_overview_is_at_least_twice_as_fine_as_the_output(flags, level):
    with_overviews("a.tif", hills(), mark=1000)
    notes = mosaic("a.tif", *flags.split()).summary["notes"]
    assert round((stored("out.tif").mean() - hills().mean()) / 1000) == level
    assert any("overviews" in note for note in notes) == (level > 0)


def test_overviews_of_neighbours_meet_without_a_seam():
    rows, columns = np.indices((1001, 2002))
    plane = (rows + 2.0 * columns).astype("f4")
    for index in range(2):
        with_overviews(f"in/{index}.tif", plane[:, 1001 * index:][:, :1001].copy(),
                       place=(7 + index * 1001 / 1024, 1 / 1024, 0, 46, 0, -1 / 1024))
    mosaic("in", "--size", "100x50", "--overviews", "none")
    full = stored("out.tif")
    assert any("overviews" in note for note in mosaic("in", "--size", "100x50").summary["notes"])
    assert_close(stored("out.tif")[2:-2, 2:-2], full[2:-2, 2:-2], 1.5)


@pytest.mark.parametrize("inside", ["YES", "NO"])
def test_what_a_mask_hides_stays_hidden_in_a_small_output(inside):
    valid = np.indices((1024, 1024))[1] >= 512
    gdal.SetConfigOption("GDAL_TIFF_INTERNAL_MASK", inside)
    with_overviews("a.tif", np.where(valid, hills(), np.float32(9000)), valid=valid)
    gdal.SetConfigOption("GDAL_TIFF_INTERNAL_MASK", None)
    mosaic("a.tif", "--size", 64)
    metres = Ground.of("out.tif").metres
    assert np.isnan(metres[:, :32]).all() and (metres[:, 32:] < 1000).all()


def test_overviews_that_averaged_another_nodata_value_are_not_used():
    values = hills()
    values[::7, ::5] = -9999
    with_overviews("a.tif", values)
    mosaic("a.tif", "--size", 64, "--input-nodata", -9999)
    assert np.nanmin(Ground.of("out.tif").metres) > 500


def test_a_resumed_output_follows_the_choice_of_overviews():
    with_overviews("a.tif", hills(), mark=1000)
    for choice, mean in [("auto", 3000), ("none", 0)]:
        talus("mosaic", "a.tif", "-o", "out.tif", "--size", 20, "--resume", "--overviews", choice)
        assert abs(stored("out.tif").mean() - hills().mean() - mean) < 5


def test_files_smaller_than_a_sample_show_only_under_its_centre():
    save("in/wide.tif", np.full((2, 2), 7, "f4"), place=(4e5, 800, 0, 5e6, 0, -800))
    for name, x in ("under", 196.3), ("beside", 500.6):
        save(f"in/{name}.tif", np.full((8, 8), x, "f4"), place=(4e5 + x, 1, 0, 5e6 - 196, 0, -1))
    mosaic("in", "--spacing", 400)
    assert_close(stored("out.tif")[0], np.array([196.3, 7, 7, 7]))


def test_a_pyramid_that_does_not_fit_is_refused():
    save("a.tif", hills(64), **DEGREES)
    for _ in range(5):
        assert "--memory" in talus("tiles", "a.tif", "-o", "out", "--tile-size", 2048, "-j", 1,
                                   "--memory", "32M", code=2).error


def test_a_strip_that_holds_too_much_is_damage():
    data = save("a.tif", np.arange(1200, dtype="u1").reshape(30, 40), "COMPRESS=LZW").read_bytes()
    assert metres_of("a.tif").shape == (30, 40)
    width = b"\0\1\3\0\1\0\0\0"
    put("b.tif", data.replace(width + bytes([40]), width + bytes([39])))
    assert talus("verify", "b.tif", code=1).codes == {"b.tif": ["DECOMPRESSION_FAILED"]}
