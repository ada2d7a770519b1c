"""talus repair, which writes to people's only copy."""
import errno
import os
import random
import shutil
import signal
import struct
import subprocess
from pathlib import Path

import pytest

import spec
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
    assert {name for name in tree("store") if ".talus.kept" not in name} == {
        "other.txt", "sub/a.dat"}
    assert old in tree("store").values()


@pytest.mark.parametrize("refused", [None, errno.EINVAL])
def test_the_old_bytes_are_kept_also_where_names_cannot_be_exchanged(refused):
    for offset in (1, 2):
        rot("store/sub/a.dat", offset)
        old = Path("store/sub/a.dat").read_bytes()
        done = repair(env=refused and fault("exchange", "a.dat", refused))
        assert Path(done.records["store/sub/a.dat"]["kept"]).read_bytes() == old
        assert_whole()
    assert len(tree("store")) == 4


def test_work_that_was_saved_over_rot_stays():
    rot("store/sub/a.dat")
    sweep(code=1)
    put("store/sub/a.dat", "new work")
    for _ in range(2):
        repair("--from", "backup", code=1)
        sweep(code=1)
    assert Path("store/sub/a.dat").read_text() == "new work"
    repair("--from", "backup", "--force")
    assert_whole()


def test_rot_that_was_only_touched_is_repaired():
    rot("store/sub/a.dat", 1)
    rot("store/sub/a.dat", 2)
    sweep(code=1)
    os.utime("store/sub/a.dat")
    repair("--from", "backup")
    assert_whole()


def test_an_unreadable_file_is_restored():
    repair("--from", "backup", env=fault("read", "store/sub/a.dat", errno.EIO, skip=1))
    assert_whole()
    assert len(tree("store")) == 3


@pytest.mark.parametrize("end, code", [(b"", 0), (bytes(300), 0), (b"half of an edit", 1)])
def test_a_broken_file_is_restored_if_it_holds_nothing_new(end, code):
    whole = spec.jtf(spec.hills())
    os.utime(put("store/a.jtf", whole), ns=(TIME, TIME))
    put("backup/a.jtf", whole)
    sweep()
    put("store/a.jtf", whole[:200] + end)
    repair("--from", "backup", code=code)
    assert Path("store/a.jtf").read_bytes() == (whole[:200] + end if code else whole)


def test_a_twin_is_a_copy():
    shutil.copy2("store/sub/a.dat", "store/twin.dat")
    sweep()
    put("store/sub/a.dat", b"")
    repair()
    assert_whole()
    assert os.stat("store/twin.dat").st_nlink == 1


def attributes_of(path):
    found = os.stat(path)
    return (found.st_mode, found.st_uid, found.st_gid,
            {name: os.getxattr(path, name) for name in os.listxattr(path)})


def acl(*entries):
    return struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)


@pytest.mark.parametrize("damage", [rot, os.remove, lambda _: shutil.rmtree("store/sub")])
def test_attributes_links_and_holes_come_back(damage):
    path = "store/sub/a.dat"
    os.truncate(path, 20_000_000)
    shared = acl((1, 7, -1), (2, 6, 1234), (4, 0, -1), (16, 6, -1), (32, 0, -1))
    try:
        os.setxattr(path, "user.origin", b"reel 7")
        os.setxattr(path, "system.posix_acl_access", shared)
        os.setxattr("store", "system.posix_acl_default", shared)
    except OSError:
        pytest.skip("needs a file system with ACLs")
    if os.geteuid() == 0:
        os.chown(path, 1234, 4321)
    os.chmod(path, 0o2750)
    os.chmod("store/sub", 0o2710)
    os.link(path, "store/sub/b.dat")
    sweep()
    subprocess.run(["cp", "-a", "store", "copy"], check=True)
    damage(path)
    repair("--from", "copy")
    for name in "sub", "sub/a.dat":
        assert attributes_of(f"store/{name}") == attributes_of(f"copy/{name}")
    assert os.path.samefile(path, "store/sub/b.dat") and os.stat(path).st_blocks < 4000
    sweep("--frozen")
