"""Nothing is lost: existing outputs, collisions, resuming and dry runs."""
import os
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import spec
from program import convert, put, tree

HILLS = spec.hills()


@pytest.fixture(autouse=True)
def inputs(in_empty_folder):
    for name in ["a", "b", "sub/c"]:
        put(f"in/{name}.ter", spec.terragen(HILLS))


def test_an_existing_output_needs_overwrite():
    put("out/a.jtf", "precious")
    assert convert("in", "out", "--to", "jtf", code=1).codes == {"in/a.ter": ["OUTPUT_EXISTS"]}
    assert tree("out")["a.jtf"] == b"precious"
    outcome = convert("in", "out", "--to", "jtf", "--overwrite")
    assert outcome.records["in/sub/c.ter"]["output"] == "out/sub/c.jtf"
    assert len(set(tree("out").values())) == 1


@pytest.mark.parametrize("target, extension", [("jtf", "jtf"), ("raw", "r16"), ("csv", "csv")])
def test_resume_redoes_only_damaged_and_stale_outputs(target, extension):
    convert("in", "out", "--to", target)
    whole = tree("out")
    put(f"out/a.{extension}", b"")
    os.utime(f"out/b.{extension}", (1, 1))
    put("out/sub/.talus-0123456789abcdef-4.tmp", "left behind")
    assert convert("in", "out", "--to", target, "--resume").field("status") == {
        "in/a.ter": "ok", "in/b.ter": "ok", "in/sub/c.ter": "skipped"}
    assert tree("out") == whole


@pytest.mark.parametrize("shards", [1, 5])
def test_two_inputs_never_share_an_output(shards):
    put("in/a.jtf", spec.jtf(HILLS + 1))
    put("in/a.txt", "no rival")
    for flag in ["--overwrite", "--overwrite", "--resume"]:
        codes = {}
        for shard in range(shards):
            codes |= convert("in", "out", "--to", "mti", flag, "--shard", f"{shard}/{shards}",
                             code=None).codes
        assert codes == {"in/a.ter": ["OUTPUT_COLLISION"]}
        assert_array_equal(spec.Tile("out/a.tile").values, HILLS + 1)


def test_two_roots_never_share_an_output():
    put("other/a.ter", spec.terragen(HILLS + 1))
    outcome = convert("other", "out", "in", "--to", "mti", "--overwrite", code=1)
    assert outcome.codes == {"other/a.ter": ["OUTPUT_COLLISION"]}


def test_an_output_folder_inside_the_input_is_not_walked():
    for _ in range(2):
        assert convert("in", "in/out", "--to", "ter", "--overwrite").summary["files"] == 3


def test_converting_in_place_never_replaces_an_input():
    put("in/b.jtf", spec.jtf(HILLS + 1))
    before = tree("in")
    outcome = convert("in", "in", "--to", "jtf", "--overwrite", code=1)
    assert outcome.codes == {"in/b.ter": ["OUTPUT_COLLISION"]} and outcome.summary["files"] == 4
    convert("in/a.ter", "in/a.ter", "--overwrite", code=1)
    assert tree("in").items() > before.items()


def test_an_inputs_header_is_not_replaced():
    convert("in/a.ter", "a.r32")
    header = Path("a.hdr").read_bytes()
    assert convert("a.r32", "a.r16", "--overwrite", code=1).codes["a.r32"] == ["OUTPUT_COLLISION"]
    assert Path("a.hdr").read_bytes() == header


def test_a_dry_run_predicts_and_writes_nothing():
    put("in/bad.jtf", spec.jtf(HILLS)[:-1] + b"!")
    outcome = convert("in", "out", "--to", "mti", "--dry-run", code=1)
    assert not Path("out").exists()
    assert outcome.records == convert("in", "out", "--to", "mti", code=1).records


def test_tiles_of_an_earlier_split_do_not_linger():
    convert("in/a.ter", "out", "--to", "png", "--split", 8)
    put("out/a/notes.txt", "mine")
    convert("in/a.ter", "out", "--to", "png", "--split", 20, "--overwrite")
    assert sorted(tree("out/a")) == ["a_x0_y0.png", "a_x1_y0.png", "notes.txt"]


def test_a_replaced_file_keeps_its_mode():
    convert("in", "out", "--to", "raw")
    for name in "a.r16", "a.hdr":
        os.chmod(f"out/{name}", 0o640)
    convert("in", "out", "--to", "raw", "--overwrite")
    assert {os.stat(f"out/{name}").st_mode & 0o777 for name in ("a.r16", "a.hdr")} == {0o640}


@pytest.mark.parametrize("has_header", [True, False])
def test_a_header_never_comes_to_speak_for_another_file(has_header):
    convert("in/a.ter", "out/g.r16")
    if not has_header:
        os.remove("out/g.hdr")
    before = tree("out")
    assert convert("in/a.ter", "out/g.r32", "--overwrite", code=1).codes == {
        "in/a.ter": ["OUTPUT_COLLISION"]}
    assert tree("out") == before


@pytest.mark.parametrize("flags", [[], ["--normalize", "corpus"]])
def test_voids_in_raw_lie_at_the_bottom(flags):
    put("v/a.asc", "ncols 3 nrows 1 xllcorner 0 yllcorner 0 cellsize 1 nodata_value -9 4 -9 7\n")
    assert "bottom" in str(convert("v", "out", "--to", "raw", *flags).summary["notes"])
    assert Path("out/a.r16").read_bytes() == bytes([1, 0, 0, 0, 255, 255])
    assert "data ignore value = 0\n" in Path("out/a.hdr").read_text()


def test_a_value_from_a_header_stays_in_its_braces():
    put("e.r32", bytes(4))
    put("e.hdr", "ENVI\nsamples = 1\nlines = 1\nbands = 1\ndata type = 4\n"
                 "sensor type = a } b {\ndescription = {x\ndata gain values = 7}\n")
    convert("e.r32", "out/e.r32")
    lines = Path("out/e.hdr").read_text().splitlines()
    assert {"sensor type = a ) b (", "description = {x data gain values = 7}"} <= set(lines)


def test_a_damaged_input_leaves_no_output():
    put("bad/a.jtf", spec.jtf(HILLS)[:-1] + b"!")
    convert("bad", "out", "--to", "png", "--split", 8, code=1)
    assert os.listdir("out") == []
