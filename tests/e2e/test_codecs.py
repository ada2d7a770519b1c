"""A codec does what it is asked for, and --max-error is a promise."""
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from PIL import TiffImagePlugin

from ground import Ground, assert_close, assert_same_ground, metres_of, save, slope
from program import convert, flipped, put, talus, tree


def terrain(base=300.0, relief=40.0, shape=(270, 300)):
    rows, columns = np.indices(shape)
    noise = np.random.default_rng(1).normal(0, 0.05, shape)
    return base + relief * np.sin(rows / 37) * np.cos(columns / 53) + noise


def holed(heights, void):
    heights[20:50, 30:90] = void
    return heights


SOURCES = {
    "floats": lambda: save("a.tif", holed(terrain(-900, 9000).astype("f4"), -99999), nodata=-99999),
    "NaN": lambda: save("a.tif", holed(terrain(), np.nan), nodata=np.nan),
    "ties": lambda: save("a.tif", (terrain() * 4).round().astype("f4") / 4),
    "whole": lambda: save("a.tif", holed(terrain(50).astype("i2"), -32768), nodata=-32768),
    "scaled": lambda: save("a.tif", (terrain() * 100).astype("u2"), scale=(0.01, -70)),
    "feet": lambda: save("a.tif", terrain(9000).astype("f4"), unit="ft"),
    "masked": lambda: save("a.tif", terrain().astype("f4"), valid=holed(terrain() > 0, False)),
    "datum": lambda: save("a.tif", terrain().astype("f4"), crs="EPSG:32633+5773"),
    "summits": lambda: save("a.tif", terrain(8000).astype("f4"))}


@pytest.mark.parametrize("source", SOURCES)
def test_gdal_finds_every_height_within_the_bound(source):
    SOURCES[source]()
    for bound, flags in [(0, ""), (1e-6, ""), (0.0005, "--compression lerc"), (0.05, "--to cog"),
                         (0.25, "--dtype uint16"), (0.01, "--dtype float32 --predictor integer"),
                         (2, "--compression lerc-zstd --block 64")]:
        convert("a.tif", "b.tif", "--overwrite", "--check", "--max-error", bound, *flags.split())
        assert_same_ground("b.tif", "a.tif", max(bound, 1e-12))


@pytest.mark.parametrize("name, flags", [
    ("b.tile", ""), ("b.tile", "--dtype int16"), ("b.png", ""), ("b.png", "--encoding terrarium"),
    ("b.webp", ""), ("b.ter", ""), ("b.jtf", ""), ("b.exr", ""), ("b.r16", ""),
    ("b.tif", "--dtype uint8 --clamp"), ("b.tif", "--normalize 0:320 --clamp")])
def test_every_format_keeps_the_bound_or_refuses(name, flags):
    heights = Ground.of(save("a.tif", terrain(shape=(65, 65)).astype("f4"))).metres
    colours = "terrain-rgb" if name == "b.webp" else "terrarium" if "terr" in flags else "grey"
    for bound in (1e-5, 0.02, 0.3, 30):
        done = convert("a.tif", name, "--max-error", bound, *flags.split(), code=None)
        if done.code != 0:
            assert "NOT_REPRESENTABLE" in done.codes["a.tif"] and not Path(name).exists()
            assert bound < 30
            continue
        reading = [] if colours == "grey" else ["--input-encoding", colours]
        convert(name, "back.tif", "--overwrite", "--dtype", "float64", *reading)
        assert_close(Ground.of("back.tif").metres, heights, bound + 1e-9)
        for made in Path().glob("b.*"):
            made.unlink()


def test_a_void_that_is_not_stated_is_not_bent_into_the_range():
    save("a.tif", holed(terrain().astype("f4"), -3e38))
    assert "--input-nodata" in str(convert("a.tif", "b.tif", "--max-error", 0.1, code=1).record)


def test_integers_that_span_too_many_steps_keep_their_voids():
    void = 2**31 - 1
    save("a.tif", holed((terrain() * 1e6).astype("i4"), void), nodata=void, scale=(1e-6, 0))
    convert("a.tif", "b.tif", "--max-error", 2e-6, "--check")
    assert_same_ground("b.tif", "a.tif", 1e-12)


def test_a_bound_is_used():
    save("a.tif", terrain().astype("f4"))
    convert("a.tif", "bound.tif", "--max-error", 0.1, "--compression", "zstd", "--level", 19)
    convert("a.tif", "steps.tif", "--precision", 0.125, "--compression", "zstd", "--level", 19)
    assert os.path.getsize("bound.tif") < 0.8 * os.path.getsize("steps.tif")


def test_floats_on_a_decimal_grid_come_back_bit_for_bit():
    heights = terrain(2000).round(2).astype("f4")
    heights[:40] = heights[:40].round()
    convert(save("a.tif", heights), "b.tif", "--max-error", 0.0005)
    output = gdal.Open("b.tif")
    assert output.GetRasterBand(1).GetScale() == 0.01
    assert np.array_equal(Ground.of("b.tif").metres.astype("f4"), heights)
    heights[-1, -1] += 0.004
    convert(save("a.tif", heights), "c.tif", "--max-error", 0.0005)
    assert_same_ground("c.tif", "a.tif", 0.0005)


@pytest.mark.parametrize("flags", [[], ["--dtype", "uint16"]])
def test_neighbours_meet(flags):
    heights = terrain(3000).astype("f4")
    save("in/west.tif", heights[:, :150])
    save("in/east.tif", heights[:, 149:] - np.arange(151, dtype="f4"))
    convert("in", "out", "--to", "tiff", "--max-error", 0.013, *flags)
    assert_close(Ground.of("out/west.tif").metres[:, -1], Ground.of("out/east.tif").metres[:, 0],
                 1e-9)


@pytest.mark.parametrize("command", ["mosaic --crs EPSG:4326 -o @/a.tif",
                                     "tiles --to tiff --precision 0 --zoom 12:14 -o @"])
def test_the_bound_holds_in_mosaics_and_tiles(command):
    save("a.tif", terrain().astype("f4"))
    talus(*command.replace("@", "exact").split(), "a.tif")
    talus(*command.replace("@", "near").split(), "a.tif", "--max-error", 0.2)
    for name in [name for name in tree("exact") if name.endswith(".tif")]:
        assert_same_ground(f"near/{name}", f"exact/{name}", 0.2)
    assert sum(map(len, tree("near").values())) < sum(map(len, tree("exact").values())) / 2


def test_counted_heights_are_resampled_as_any_others():
    convert(save("a.tif", terrain().astype("f4")), "b.tif", "--max-error", 0.01, "--to", "cog",
            "--block", 64)
    for name in "ab":
        talus("mosaic", f"{name}.tif", "--crs", "EPSG:4326", "-o", f"{name}_warped.tif")
    assert_same_ground("b_warped.tif", "a_warped.tif", 0.011)


@pytest.mark.parametrize("to", ["tiff", "cog"])
@pytest.mark.parametrize("flags, structure", [
    ("--predictor none", {"PREDICTOR": None}), ("--predictor integer", {"PREDICTOR": "2"}),
    ("--compression zstd --level 22", {"COMPRESSION": "ZSTD", "PREDICTOR": "3"}),
    ("--compression lerc-zstd", {"COMPRESSION": "LERC_ZSTD"}), ("--compression none", {})])
def test_gdal_reads_the_storage_that_was_asked_for(to, flags, structure):
    SOURCES["floats"]()
    convert("a.tif", "b.tif", "--to", to, "--block", 48, *flags.split())
    assert_same_ground("b.tif", "a.tif", 0)
    output = gdal.Open("b.tif")
    assert output.GetRasterBand(1).GetBlockSize() == [48, 48]
    assert output.GetRasterBand(1).GetOverviewCount() == (3 if to == "cog" else 0)
    assert {key: output.GetMetadataItem(key, "IMAGE_STRUCTURE") for key in structure} == structure


def test_lerc_at_a_millimetre_is_as_small_as_from_gdal():
    heights = terrain(2500).astype("f4")
    save("peer.tif", heights, "TILED=YES", "COMPRESS=LERC", "MAX_Z_ERROR=0.0005")
    save("a.tif", heights)
    convert("a.tif", "b.tif", "--compression", "lerc", "--precision", 0.001, "--check")
    assert os.path.getsize("b.tif") < 1.1 * os.path.getsize("peer.tif")


@pytest.mark.parametrize("source", ["summits", "NaN", "whole", "scaled", "masked"])
def test_jpeg_xl_keeps_what_it_is_given(source):
    SOURCES[source]()
    convert("a.tif", "b.tif", "--compression", "jxl", "--check",
            *["--max-error", 0.01] * (source == "NaN"))
    assert_close(metres_of("b.tif"), Ground.of("a.tif").metres, 0.01 if source == "NaN" else 1e-3)


def test_ffmpeg_reads_a_tile_of_jpeg_xl():
    heights = slope("u2", shape=(32, 48))
    convert(save("a.tif", heights), "b.tif", "--compression", "jxl")
    with open("b.tif", "rb") as tiff:
        tags = TiffImagePlugin.ImageFileDirectory_v2(tiff.read(8))
        tiff.seek(tags.next)
        tags.load(tiff)
        tiff.seek(*tags[TiffImagePlugin.TILEOFFSETS])
        # The tile alone, since FFmpeg 7.1 never ends if other bytes follow it.
        put("tile.jxl", tiff.read(*tags[TiffImagePlugin.TILEBYTECOUNTS]))
    assert subprocess.check_output(
        "ffmpeg -v error -i tile.jxl -frames 1 -f rawvideo -pix_fmt gray16le -".split(), timeout=60
    ) == heights.tobytes()


def test_jpeg_xl_from_gdal_is_read_and_its_damage_is_found():
    """GDAL 3.13 wrote it, with two bands in strips."""
    data = Path(__file__).with_name("jxl_from_gdal.tif").read_bytes()
    convert(put("a.tif", data), "b.tif")
    assert_close(gdal.Open("b.tif").ReadAsArray(), np.stack([slope() / 4, slope() + 0.5]), 0)
    put("a.tif", flipped(data, data.index(b"\xff\x0a") + 3))
    assert talus("verify", "a.tif", code=1).codes == {"a.tif": ["DECOMPRESSION_FAILED"]}


@pytest.mark.parametrize("flags", [
    "-o b.tif --block 100", "-o b.png --block 64", "-o b.tif --level 13", "-o b.tif --max-error -1",
    "-o b.tif --max-error nan", "-o b.tif --max-error 1 --precision 1",
    "-o b.png --to relief --max-error 1", "-o b.tif --compression lerc --predictor float",
    "-o b.tif --compression jxl --dtype int32"])
def test_what_cannot_be_done_is_refused(flags):
    talus("convert", save("a.tif", slope()), *flags.split(), code=2)


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4"])
def test_no_writer_puts_fresh_memory_in_a_file(dtype):
    """glibc fills it with the byte that MALLOC_PERTURB_ names."""
    save("a.tif", np.random.default_rng(1).geometric(0.5, (70, 300)).astype(dtype))
    ways = [f"convert --to {to} --compression {codec}" for to in ("tiff", "cog")
            for codec in ("none", "deflate", "zstd", "lerc", "lerc-zstd", "jxl")]
    ways += [f"convert --to {to}" for to in "jtf terragen mti png webp raw exr relief csv".split()]
    ways += [f"tiles --zoom 0:12 --to {to}" for to in ("mesh", "webp")]
    for fill in ("1", "90"):
        for number, way in enumerate(ways):
            talus(*way.split(), "a.tif", "--no-sync", "-o", f"{fill}/{number}",
                  env={"MALLOC_PERTURB_": fill})
        for name in ("a.pmtiles", "a.mbtiles"):
            talus("tiles", "a.tif", "--zoom", "12:13", "--to", "png", "--no-sync", "-o",
                  f"{fill}/{name}", env={"MALLOC_PERTURB_": fill})
    assert tree("1") == tree("90")


def test_kept_samples_may_get_a_wider_type():
    convert(save("a.tif", slope()), "a.jtf")
    convert("a.jtf", "b.jtf", "--dtype", "float64", "--max-error", 0)
    talus("compare", "a.jtf", "b.jtf")
