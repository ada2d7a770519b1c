"""talus repair, which writes to people's only copy."""
import errno
import os
import random
import shutil
import signal
from pathlib import Path

import pytest

from program import fault, put, rot, run, talus, tree

GOOD = random.Random(1).randbytes(700_000)
TIME = 1_600_000_000_123_456_789


def repair(*flags, **options):
    return talus("repair", "store", "--baseline", "b.db", *flags, **options)


def sweep(*flags, **options):
    return talus("verify", "store", "--baseline", "b.db", *flags, **options)


@pytest.fixture(autouse=True)
def store(in_empty_folder):
    put("store/other.txt", "other")
    put("store/sub/a.dat", GOOD).chmod(0o640)
    os.utime("store/sub/a.dat", ns=(TIME, TIME))
    shutil.copytree("store", "backup")
    sweep()


def assert_whole():
    found = os.stat("store/sub/a.dat")
    assert Path("store/sub/a.dat").read_bytes() == GOOD
    assert (found.st_mtime_ns, found.st_mode & 0o777) == (TIME, 0o640)
    assert sweep("--frozen").codes == {}


@pytest.mark.parametrize("offset", [0, 333_333, len(GOOD) - 1])
def test_one_byte_needs_no_copy(offset):
    rot("store/sub/a.dat", offset)
    record = sweep(code=1).records["store/sub/a.dat"]
    assert record["findings"][0]["offset"] == offset and "last_good" in record
    assert "talus repair" in record["findings"][0]["message"]
    assert repair().records["store/sub/a.dat"]["change"] == "repaired"
    assert_whole()


@pytest.mark.parametrize("damage", [
    lambda path: (rot(path, 1), rot(path, 2)), lambda path: put(path, b""), os.remove,
    lambda path: shutil.rmtree("store/sub")], ids=["two bytes", "emptied", "gone", "folder gone"])
def test_more_needs_a_copy_with_the_good_content(damage):
    damage("store/sub/a.dat")
    shutil.copytree("backup", "rotten")
    rot("rotten/sub/a.dat")
    damaged = tree("store")
    repair(code=1)
    repair("--from", "rotten", code=1)
    repair("--from", "backup", "--dry-run")
    assert tree("store") == damaged
    sweep(code=1)
    repair("--from", "rotten", "--from", "backup")
    assert_whole()


def test_an_edit_is_not_undone():
    put("store/sub/a.dat", "edited")
    repair("--from", "backup")
    assert Path("store/sub/a.dat").read_text() == "edited"


@pytest.mark.parametrize("flags", [[], ["--from", "backup"]])
@pytest.mark.parametrize("effect", [errno.EIO, errno.ENOSPC, -signal.SIGKILL, -signal.SIGTERM])
@pytest.mark.parametrize("call, text, skip", [
    ("write", "store/sub/", 0), ("write", "store/sub/", 1), ("sync", "store/sub/", 0),
    ("rename", "a.dat", 0), ("pwrite", "b.db", 0)])
def test_a_file_is_always_its_old_bytes_or_the_right_ones(call, text, skip, effect, flags):
    rot("store/sub/a.dat")
    old = Path("store/sub/a.dat").read_bytes()
    struck = run("repair", "store", "--baseline", "b.db", *flags,
                 env=fault(call, text, effect, skip))
    assert struck.returncode != 0
    now = Path("store/sub/a.dat").read_bytes()
    assert now in (old, GOOD)
    sweep(code=0 if now == GOOD else 1)
    repair(*flags)
    assert_whole()
    assert set(tree("store")) == {"other.txt", "sub/a.dat"}
