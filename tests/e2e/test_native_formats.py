"""JTF, Terragen and MTI1, against bytes from the specifications and against GDAL."""
import itertools
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import gis
import spec
from program import (BUILD, REPOSITORY, SAMPLES, convert, flipped, generate, holds_nothing, put,
                     talus, tree)

HILLS = spec.hills()
WRITERS = {"jtf": spec.jtf, "ter": spec.terragen, "tile": spec.mti}
READERS = {"jtf": spec.read_jtf, "ter": gis.heights, "tile": lambda path: spec.Tile(path).values}


@pytest.mark.parametrize("source, target", itertools.product(WRITERS, READERS))
def test_heights_and_orientation_survive(source, target):
    put(f"in.{source}", WRITERS[source](HILLS))
    convert(f"in.{source}", f"out.{target}")
    assert_allclose(READERS[target](f"out.{target}"), HILLS, atol=0.006)


@pytest.mark.parametrize("dialect, dtype", itertools.product([0, 1], ["float32", "float64"]))
def test_jtf_is_written_as_specified(dialect, dtype):
    put("a.tile", spec.mti(HILLS))
    convert("a.tile", "a.jtf", "--dialect", f"1.{dialect}", "--dtype", dtype,
            "--normalize", "-100:1948")
    assert Path("a.jtf").read_bytes() == spec.jtf(HILLS, dtype=dtype, minor=dialect)


@pytest.mark.parametrize("dtype, big", itertools.product(spec.DTYPES, [False, True]))
def test_mti_is_written_as_specified(dtype, big):
    values = np.arange(60).reshape(4, 5, 3)
    put("a.tile", spec.mti(values, "float64", big=not big, deflate=True, nodata=7, kind=1,
                           tile=5339))
    convert("a.tile", "b.tile", "--dtype", dtype, "--endian", "big" if big else "little",
            "--compression", "none")
    assert Path("b.tile").read_bytes() == spec.mti(values, dtype, big, nodata=7, tile=5339, kind=1)


def test_same_format_keeps_every_bit():
    planet = struct.pack("<4sf4sI", b"CRAD", 1737.4, b"CRVM", 1)
    put("in/a.ter", spec.terragen(HILLS, planet))
    put("in/b.jtf", spec.jtf(HILLS * 9, dtype="float64", minor=1))
    for name in ["a.ter", "b.jtf"]:
        convert(f"in/{name}", f"out/{name}")
    assert tree("out") == tree("in")


@pytest.mark.parametrize("name, data", [("jtf", spec.jtf(HILLS[:2, :3])),
                                        ("jtf", spec.jtf(HILLS[:2, :3], minor=1)),
                                        ("tile", spec.mti(HILLS[:2, :3]))])
def test_every_flip_and_every_truncation_is_caught(name, data):
    for offset in range(len(data)):
        put(f"in/cut{offset}.{name}", data[:offset])
        for bit in range(8):
            put(f"in/flip{offset}_{bit}.{name}", flipped(data, offset, bit))
    assert talus("verify", "in", code=1).summary["failed"] == 9 * len(data)
    assert convert("in", "out", "--to", "tiff", code=1).summary["failed"] == 9 * len(data)
    assert holds_nothing("out")


def test_damage_anywhere_in_a_large_file_is_found():
    data = spec.jtf(spec.hills(1700, 1700))
    for offset in [60, 4 << 20, (8 << 20) + 61, len(data) - 21]:
        put(f"in/{offset}.jtf", flipped(data, offset))
    put("in/sound.jtf", data)
    codes = talus("verify", "in", code=1).codes
    assert list(codes.values()) == [["PAYLOAD_CHECKSUM_MISMATCH"]] * 4


def test_values_that_do_not_fit_need_clamp():
    put("a.tile", spec.mti(np.array([[-3, 0.5, 1.5, 2.5, 300]]), "float32"))
    failed = convert("a.tile", "b.tile", "--dtype", "uint8", code=1)
    assert failed.codes == {"a.tile": ["VALUE_OUT_OF_RANGE"]} and not Path("b.tile").exists()
    convert("a.tile", "b.tile", "--dtype", "uint8", "--clamp")
    assert spec.Tile("b.tile").values.tolist() == [[0, 0, 2, 2, 255]]


def test_nodata_is_filled_with_a_warning_or_as_asked():
    put("a.tile", spec.mti(np.array([[10, -9999], [20, 30]]), nodata=-9999))
    assert convert("a.tile", "a.jtf").record["status"] == "warning"
    assert_allclose(spec.read_jtf("a.jtf"), [[10, 10], [20, 30]])
    assert convert("a.tile", "b.jtf", "--fill", 0).record["status"] == "ok"
    assert_allclose(spec.read_jtf("b.jtf"), [[10, 0], [20, 30]], atol=1e-5)
    assert convert("a.tile", "b.tile", "--nodata", 20, code=1).codes["a.tile"] == [
        "VALUE_OUT_OF_RANGE"]


def test_bands_and_csv():
    put("a.tile", spec.mti(np.array([[[1, 2], [3, -1]]]), nodata=-1))
    assert "--band" in convert("a.tile", "a.jtf", code=1).record["findings"][0]["message"]
    convert("a.tile", "a.jtf", "--band", 1)
    assert_allclose(spec.read_jtf("a.jtf"), [[1, 3]])
    convert("a.tile", "a.csv")
    assert Path("a.csv").read_text() == "x,y,b0,b1\n0,0,1,2\n1,0,3,\n"


def test_tile_ids_come_from_flags_and_paths():
    put("in/3/5/2.ter", spec.terragen(HILLS))
    put("in/53394611.ter", spec.terragen(HILLS))
    assert "0/0/0" in convert("in", "xyz", "--to", "mti").summary["notes"][0]
    assert spec.Tile("xyz/3/5/2.tile").id == 3 << 58 | int("121", 4)
    convert("in", "jis", "--to", "mti", "--mesh-kind", "jis-x0410")
    assert (spec.Tile("jis/53394611.tile").id, spec.Tile("jis/53394611.tile").kind) == (53394611, 1)
    convert("in/3/5/2.ter", "a.tile", "--tile-id", "1/1/0")
    assert spec.Tile("a.tile").id == 1 << 58 | 1


def test_inspect_shows_header_bounds_and_statistics():
    put("a.tile", spec.mti(np.array([[1, 2], [6, -1]]), nodata=-1, tile=5339, kind=1))
    record = talus("inspect", "a.tile", "--stats").record
    assert record["header"]["bounds"] == pytest.approx(
        {"west": 139, "south": 35 + 1 / 3, "east": 140, "north": 36})
    assert record["stats"] == {"min": 1, "max": 6, "mean": 3, "valid": 3, "nodata": 1,
                               "infinite": 0}


@pytest.mark.parametrize("target", ["jtf", "ter", "mti", "tiff", "png", "raw", "relief"])
def test_bytes_depend_on_neither_threads_nor_simd_nor_memory(target):
    generate("in", format="jtf", size="700x610")
    convert("in", "a", "--to", target, "-j", 1, "--memory", "16M", env={"TALUS_SIMD": "SCALAR"})
    convert("in", "b", "--to", target, "-j", 4)
    assert tree("a") == tree("b") != {}


def test_the_samples_are_what_the_generator_writes():
    subprocess.run([REPOSITORY / "corpus/write_samples.sh", BUILD / "talus-corpus", "."],
                   check=True)
    assert tree(".").keys() == tree(SAMPLES).keys()
    for name in ["jtf_000.jtf", "ter_000.ter", "assets/map_000.map", "assets/juf_000.juf"]:
        assert tree(".")[name] == tree(SAMPLES)[name]
    assert_array_equal(gis.stored("tiff_000.tif"), gis.stored(SAMPLES / "tiff_000.tif"))


def test_the_generator_damages_on_request():
    generate("in", format="jtf", size=9, count=12, damage=3)
    assert talus("verify", "in", code=1).summary["failed"] == 4
