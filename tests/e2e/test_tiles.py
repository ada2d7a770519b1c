"""talus tiles: the pyramid, its stores, and the ways to the same bytes."""
import errno
import gzip
import json
import os
import shutil
import signal
import sqlite3
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

import spec
from ground import Ground, save
from planet import errors_of, four_files, survey
from program import LEDGER, convert, fault, flipped, holds_nothing, put, rot, run, talus, tree

SMALL = "--tile-size 32"


def tiles(output, flags="", source="in", **options):
    return talus("tiles", source, "-o", output, "--no-sync", *flags.split(), **options)


def times(folder):
    return {name: os.stat(f"{folder}/{name}").st_mtime_ns for name in tree(folder)}


@pytest.fixture(autouse=True)
def inputs(in_empty_folder):
    four_files("in", "COMPRESS=DEFLATE")


def test_every_zoom_shows_the_planet():
    summary = tiles("out", f"--to tiff {SMALL} --precision 0").summary["tiles"]
    paths = list(Path("out").glob("*/*/*.tif"))
    assert summary == {"count": len(paths), "bytes": sum(path.stat().st_size for path in paths),
                       "min_zoom": 0, "max_zoom": 14}
    assert tiles("dry", f"{SMALL} --dry-run").summary["tiles"]["count"] == len(paths)
    for zoom in 12, 13, 14:
        errors = np.stack([errors_of(path) for path in Path(f"out/{zoom}").rglob("*.tif")])
        assert np.nanpercentile(abs(errors), 90) < 0.01
    assert np.isfinite(Ground.of("out/0/0/0.tif").metres).sum() == 1


def test_bands_and_bounds():
    save("two.tif", np.float32([1, 2]).repeat(10000).reshape(2, 100, 100), crs="EPSG:4326",
         place=(0, 0.1, 0, 10, 0, -0.1))
    tiles("out", "--to tiff --zoom 6:7 --bounds 0,0,2.8125,2", "two.tif")
    assert sorted(tree("out")) == ["6/32/31.tif", "7/64/63.tif", "tiles.json"]
    assert gdal.Open("out/6/32/31.tif").ReadAsArray()[:, 200, 9].tolist() == [1, 2]


@pytest.mark.parametrize("level, code", [(1, 5339), (3, 53394611), (6, 53394611111)])
def test_jis_cells_of_any_level(level, code):
    survey("japan.tif", (139.7625, 1e-4, 0, 35.678, 0, -1e-4), (30, 30))
    tiles("out", f"--mesh-kind jis-x0410 --mesh-level {level} --tile-size 900x600", "japan.tif")
    talus("verify", "out", "--strict")
    convert(f"out/{code}.tile", "cell.tif")
    assert np.nanmax(abs(errors_of("cell.tif"))) < 0.6


def test_a_tile_under_the_wrong_name():
    tiles("out", "--zoom 3:3")
    shutil.copy("out/3/4/2.tile", "out/3/4/3.tile")
    assert talus("verify", "out").codes == {"out/3/4/3.tile": ["INCONSISTENT_FIELD"]}


@pytest.mark.parametrize("store", ["a.pmtiles", "a.mbtiles"])
@pytest.mark.parametrize("kind, reading", [("mti", []), ("png", ["--input-encoding=terrain-rgb"])])
def test_a_store_is_an_input_like_any_other(store, kind, reading):
    count = tiles(store, f"--to {kind} {SMALL}").summary["tiles"]["count"]
    tiles(f"other_{store}", f"--to {kind} {SMALL} -j 1 --memory 32M")
    assert Path(store).read_bytes() == Path(f"other_{store}").read_bytes()
    assert talus("verify", store, "--strict").summary["ok"] == count
    talus("mosaic", store, "-o", "a.tif", "--bounds", "7.01,46.81,7.19,46.99", *reading)
    assert abs(errors_of("a.tif")).max() < 0.2
    convert(store, "out", "--to", "tiff", *reading)
    assert np.nanmedian(abs(errors_of(f"out/{store}/14/8515/5769.tif"))) < 0.2
    talus("verify", put(f"cut_{store}", Path(store).read_bytes()[:-100]), code=1)


def test_no_flip_in_a_pmtiles_file_changes_a_tile_unnoticed():
    tiles("a.pmtiles", "--tile-size 2 --zoom 9:10")
    whole = Path("a.pmtiles").read_bytes()
    for offset in range(len(whole)):
        put(f"flips/{offset}.pmtiles", flipped(whole, offset, offset % 3))
    passed = {}
    for path, record in talus("verify", "flips", code=1).records.items():
        passed.setdefault(path.split("!")[0], []).append((path.split("!")[-1], record["status"]))
    good = sorted((path.split("!")[1], "ok") for path in talus("verify", "a.pmtiles").records)
    for members in passed.values():
        assert sorted(members) == good or {"failed", "warning"} & {status for _, status in members}


def test_gdal_reads_our_mbtiles_and_we_read_its():
    tiles("a.mbtiles", "--to png --zoom 10:11")
    red, green, blue = gdal.Open("a.mbtiles").ReadAsArray()[:3].astype(float)
    dataset = gdal.Open("a.mbtiles")
    save("a.tif", (red * 65536 + green * 256 + blue) / 10 - 10000, crs="EPSG:3857",
         place=dataset.GetGeoTransform())
    assert abs(errors_of("a.tif")[5:-5, 5:-5]).max() < 0.3
    gdal.Translate("b.mbtiles", dataset)
    assert talus("verify", "b.mbtiles", "--strict").summary["ok"] > 1


def test_mbtiles_with_a_view():
    def store(name, view):
        with sqlite3.connect(name) as database:
            database.executescript(f"""
                CREATE TABLE metadata AS SELECT 'format' AS name, 'mti' AS value;
                CREATE TABLE images (data);
                CREATE VIEW tiles (zoom_level, tile_column, tile_row, tile_data) AS {view}""")
            database.execute("INSERT INTO images VALUES (?)", [gzip.compress(tile)])
        return name
    convert(put("a.ter", spec.terragen(spec.hills())), "a.tile", "--tile-id", "1/0/1")
    tile = Path("a.tile").read_bytes()
    outcome = talus("verify", store("a.mbtiles", "SELECT 1, 0, 0, data FROM images"), "--strict")
    assert outcome.field("status") == {"a.mbtiles!/1/0/1.tile": "ok"}
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) " \
              "SELECT 0, 0, 0, '' FROM n WHERE i < 0"
    assert "never ends" in str(talus("verify", store("b.mbtiles", endless), code=1).record)


@pytest.mark.parametrize("change", ["edit", "add", "remove"])
def test_resume_redoes_only_what_depends_on_the_change(change):
    flags = f"{SMALL} --zoom 0:15"
    survey("in/far.tif", (8, 1e-3, 0, 47, 0, -1e-3), (60, 60))
    tiles("out", flags)
    before = times("out")
    if change == "remove":
        os.remove("in/far.tif")
    else:
        survey("in/far.tif" if change == "edit" else "in/0.tif", (8.0005, 1e-3, 0, 47, 0, -1e-3),
               (70, 70), lift=5)
    outcome = tiles("out", f"{flags} --resume")
    tiles("fresh", flags)
    assert tree("out") == tree("fresh")
    assert outcome.records["in/00.tif"]["status"] == "skipped"
    assert sum(before.get(name) != time for name, time in times("out").items()) < len(before) / 3
    before = times("out")
    assert tiles("out", f"{flags} --resume").summary["ok"] == 0 and times("out") == before


@pytest.mark.parametrize("before", ["--to png", "--zoom 0:15", "--resample cubic"])
def test_resume_after_other_options(before):
    tiles("out", f"{SMALL} {before}")
    put("out/notes.txt", "mine")
    assert tiles("out", SMALL, code=1).codes == {"out": ["OUTPUT_EXISTS"]}
    tiles("out", f"{SMALL} --resume")
    tiles("fresh", SMALL)
    assert tree("out") == tree("fresh") | {"notes.txt": b"mine"}


@pytest.mark.parametrize("loses_halves", [False, True])
def test_shards_leave_the_top_to_a_last_resume(loses_halves):
    counts = [tiles("out", f"{SMALL} --shard {index}/2").summary["tiles"]["count"]
              for index in range(2)]
    assert min(counts) > max(counts) / 2 and "tiles.json" not in tree("out")
    for path in Path("out", LEDGER, "halves").glob("*/*/*") if loses_halves else []:
        rot(path)
    assert tiles("out", f"{SMALL} --resume").summary["ok"] == (4 if loses_halves else 0)
    tiles("fresh", SMALL)
    assert tree("out") == tree("fresh")


@pytest.mark.parametrize("output", ["out", "out/a.pmtiles", "out/a.mbtiles"])
def test_a_kill_leaves_nothing_that_passes_for_whole(output):
    tiles(output.replace("out", "fresh"), SMALL)
    killed = run("tiles", "in", "-o", output, *SMALL.split(),
                 env=fault("write", "out/", -signal.SIGKILL, skip=40 if output == "out" else 0))
    assert killed.returncode == -signal.SIGKILL
    assert all(".talus-" in name or name.endswith(".tile") for name in tree("out"))
    tiles(output, f"{SMALL} --resume")
    assert tree("out") == tree("fresh")


def test_damage_and_a_full_disk():
    tiles("out", SMALL)
    tiles("full", SMALL, env=fault("write", "full/", errno.ENOSPC, skip=9), code=2)
    assert "tiles.json" not in tree("full")
    rot("in/11.tif")
    assert list(tiles("out", f"{SMALL} --resume", code=1).codes) == ["in/11.tif"]
    assert "tiles.json" not in tree("out")
    tiles("out", f"{SMALL} --resume --skip-damaged", code=1)
    tiles("fresh", f"{SMALL} --exclude 11.tif")
    assert tree("out") == tree("fresh")


@pytest.mark.parametrize("flags, words", [
    ("--zoom 0:28", "limit"), ("--zoom 5:2", "--zoom"), ("--to jtf", "mti, png"),
    ("--tile-size 33", "even"), ("--mesh-level 2", "--mesh-kind"), ("--split 9", "--tile-size"),
    ("--mesh-kind jis-x0410 --mesh-level 1", "no tiles")])
def test_what_cannot_be_done_is_explained(flags, words):
    assert words in tiles("out", flags, code=2).error
    assert holds_nothing("out")


def test_the_description():
    four_files("dateline", west=179.9)
    tiles("out", "--to webp --zoom 2:3 --name Fiji", "dateline")
    described = json.loads(Path("out/tiles.json").read_text())
    assert described.items() > {"name": "Fiji", "bounds": [-180, 46.8, 180, 47],
                                "tiles": ["{z}/{x}/{y}.webp"], "encoding": "mapbox"}.items()
