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
