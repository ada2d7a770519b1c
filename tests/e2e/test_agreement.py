"""Every command and the library give a file the same heights and the same verdict."""
import json
import os
import random
import zipfile
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from PIL import Image

import spec
from ground import UNITS, assert_close, save, slope
from program import BUILD, convert, flipped, put, run, talus
from servers import Server

DEPTHS = "EPSG:32633+5715"


def probe(path, *copy):
    """The answers of the library, by the way in which it was asked."""
    done = run(path, *copy, program=BUILD / "talus-probe")
    assert done.returncode == 0, done.stderr
    return {answer["way"]: answer for answer in map(json.loads, done.stdout.splitlines())}


def written(command, path, *flags):
    talus(command, path, *flags, "--to", "mti", "--dtype", "float64", "--overwrite", "--no-sync",
          "-o", "a.tile")
    tile = spec.Tile("a.tile")
    return np.where(tile.values == tile.nodata, np.nan, tile.values)


def random_file(choose):
    """Its path, and the metres upwards that it stands for."""
    dtype = choose(["u1", "i2", "u2", "i4", "f4", "f8"])
    void, unit = choose([None, "nodata", "mask"]), choose([None, None, "ft", "US survey foot"])
    scale, is_depth = choose([None, (0.25, -40)]), unit is None and choose([False, True])
    values = slope(dtype, 255 if void else None)
    options = choose([[], ["COMPRESS=DEFLATE"], ["COMPRESS=LZW", "TILED=YES", "ENDIANNESS=BIG"]])
    path = save("www/a.tif", values, *options, nodata=255 if void == "nodata" else None,
                valid=values != 255 if void == "mask" else None, scale=scale, unit=unit,
                crs=DEPTHS if is_depth else "EPSG:32633")
    step, offset = scale or (1, 0)
    metres = (values.astype(float) * step + offset) * UNITS.get(unit, 1) * (-1 if is_depth else 1)
    return path, np.where(values == 255, np.nan, metres)


def reached(path, way, server):
    """What the commands are given, and what the library is."""
    if way == "zip":
        with zipfile.ZipFile("a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for file in Path("www").iterdir():
                archive.write(file, file.name)
        return "a.zip", "a.zip!/a.tif"
    return (f"{server.url}/a.tif" if way == "url" else str(path),) * 2


@pytest.mark.parametrize("seed", range(24))
def test_all_find_the_same_heights(seed, monkeypatch):
    # A web server is never asked for a .msk file.
    monkeypatch.setenv("GDAL_TIFF_INTERNAL_MASK", "YES" if seed % 3 == 1 else "NO")
    path, wanted = random_file(random.Random(seed).choice)
    with Server() as server:
        given, named = reached(path, ["disk", "url", "zip"][seed % 3], server)
        assert_close(written("convert", given), wanted)
        assert_close(written("mosaic", given), wanted)
        convert(given, "copy.tif")
        assert_close(written("convert", "copy.tif"), wanted)
        talus("mosaic", path, "-o", "a.vrt")
        assert_close(written("mosaic", "a.vrt"), wanted)
        (stats,) = filter(None, talus("inspect", "--stats", given).field("stats").values())
        assert (stats["min"], stats["max"]) == pytest.approx((np.nanmin(wanted), np.nanmax(wanted)))
        for way, answer in [*probe(named, "encoded.tif").items(), *probe("a.vrt").items()]:
            assert answer["record"]["status"] != "failed", answer
            if way in ("decode_file", "dataset", "mosaic"):
                assert_close(np.reshape(answer["metres"], wanted.shape), wanted)
        assert_close(written("convert", "encoded.tif"), wanted)


def damaged_file(choose):
    heights = np.random.default_rng(1).integers(0, 999, (300, 200)).astype("i2")
    kind = choose(["tif", "tile", "jtf", "nc"])
    path = Path(f"www/a.{kind}")
    if kind in ("tif", "nc"):
        save(path, heights, *["COMPRESS=DEFLATE"] * (kind == "tif"),
             driver="GTiff" if kind == "tif" else "netCDF")
    else:
        put(path, spec.mti(heights) if kind == "tile" else spec.jtf(heights))
    data = path.read_bytes()
    at = choose(range(len(data) // 3, len(data) * 2 // 3))
    return put(path, data[:at] if kind == "nc" or choose([False, True]) else flipped(data, at))


@pytest.mark.parametrize("seed", range(12))
def test_all_find_the_same_damage(seed):
    path = damaged_file(random.Random(seed).choice)
    (wanted,) = talus("verify", path, code=1).codes.values()
    is_placed = path.suffix in (".tif", ".nc")
    for command in (["verify", "--report", "all.sha256"], ["verify", "--baseline", "b.db"],
                    ["inspect", "--stats"], ["convert", "--to", "mti", "-o", "out"],
                    ["mosaic", "-o", "out/a.tif"], *[["tiles", "-o", "map"]] * is_placed):
        outcome = talus(*command, path, code=None)
        assert outcome.code != 0 and wanted[0] in outcome.codes[str(path)], command
    assert str(path) not in Path("all.sha256").read_text()
    for way, answer in probe(path).items():
        assert answer["record"]["status"] == "failed" and not answer["metres"], way
        assert wanted[0] in [finding["code"] for finding in answer["record"]["findings"]], way


def test_a_flag_may_say_that_the_values_are_depths():
    save("a.tif", slope(), crs=None)
    for command in "convert", "mosaic":
        assert_close(written(command, "a.tif", "--input-crs", DEPTHS), -slope())


def test_the_library_keeps_the_vertical_datum():
    probe(save("a.tif", slope(), crs="EPSG:32633+3855"), "b.tif")
    assert gdal.Open("b.tif").GetSpatialRef().GetAuthorityCode("VERT_CS") == "3855"


def test_a_list_of_checksums_changes_nothing_that_is_checked():
    cut = save("old.tif", slope(), "COMPRESS=DEFLATE")
    gdal.BuildVRT("all.vrt", [str(save("good.tif", slope())), "old.tif"]).FlushCache()
    put(cut, cut.read_bytes()[:-40])
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.write("good.tif")
        archive.write("old.tif")
    for given in ["all.vrt"], ["a.zip"], ["a.zip", "--exclude", "old.tif"]:
        plain = talus("verify", *given, code=None)
        listed = talus("verify", *given, "--report", "all.sha256", code=plain.code)
        assert plain.code == (len(given) == 1)
        assert plain.codes.items() <= listed.codes.items()


def test_a_resumed_video_has_the_frames_that_the_server_has_now():
    def frame(number, colour):
        Image.new("RGB", (8, 6), colour).save(f"www/{number}.png", compress_level=0)

    os.mkdir("www")
    with Server() as server:
        frames = [f"{server.url}/{number}.png" for number in range(2)]
        frame(0, "red")
        for colour in "red", "blue":
            frame(1, colour)
            talus("convert", *frames, "-o", "resumed/a.juf", "--resume")
        talus("convert", *frames, "-o", "fresh/a.juf")
    assert Path("resumed/a.juf").read_bytes() == Path("fresh/a.juf").read_bytes()
