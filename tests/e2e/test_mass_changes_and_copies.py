"""What only the whole of a night shows, and the lists that a night renews."""
import hashlib
import os
import shutil
import sqlite3
import subprocess
from pathlib import Path

import pytest

import spec
from program import fault, flipped, put, rot, run, talus, tree

THEN = 1_600_000_000_123_456_789
HOUR = 3600 * 10 ** 9
NAMES = [f"store/{n // 10}/{n}.dat" for n in range(30)]


def write(path, content, time):
    os.utime(put(path, content), ns=(0, time))


def sweep(*flags, root="store", **options):
    return talus("verify", root, "--baseline", "b.db", "--strict", *flags, **options)


def repair(*flags, **options):
    return talus("repair", "store", "--baseline", "b.db", "--from", "copy", *flags, **options)


@pytest.fixture(autouse=True)
def store(in_empty_folder):
    for name in NAMES:
        write(name, name * 50, THEN)
    shutil.copytree("store", "copy")
    sweep("--report", "all.sha256")


@pytest.mark.parametrize("time", [THEN + HOUR, THEN - HOUR, THEN + 777 * HOUR + 5])
def test_a_change_under_a_time_that_all_got_is_suspect_until_it_is_accepted(time):
    rot(NAMES[25])
    for name in NAMES:
        os.utime(name, ns=(0, time))
    sweep(root="store/0")
    sweep(root="store/1")
    for _ in range(2):
        assert sweep(root=NAMES[25], code=1).codes == {NAMES[25]: ["SILENT_CHANGE"]}
    talus("verify", "store", "--baseline", "b.db")
    talus("accept", NAMES[25], "--baseline", "b.db")
    write(NAMES[3], "an edit", time + 5)
    sweep()


def test_a_mass_change_is_undone_only_by_force():
    listed = sorted(Path("all.sha256").read_text().splitlines())
    for name in NAMES[:16]:
        put(name, "locked " + name)
    run("verify", "store", "--baseline", "b.db", env=fault("read", ".dat", -9, 10))
    for _ in range(2):
        night = sweep("--report", "all.sha256", code=1)
        assert night.codes == dict.fromkeys(NAMES[:16], ["MASS_CHANGE"])
    assert sorted(Path("all.sha256").read_text().splitlines()) == listed
    locked = tree("store")
    repair()
    assert tree("store") == locked
    repair("--force")
    assert set(tree("store").values()) == {*locked.values(), *tree("copy").values()}
    sweep("--frozen")


def test_an_older_copy_rolls_nothing_back():
    write(NAMES[0], "newer", THEN + HOUR)
    os.utime(NAMES[1])
    os.rename(NAMES[2], "store/moved.dat")
    os.remove(NAMES[3])
    talus("accept", "store", "--baseline", "b.db")
    assert sweep(root="copy", code=1).codes == {
        f"copy/0/{n}.dat": ["FILE_CHANGED"] for n in (0, 2, 3)}
    assert set(sweep("--frozen").field("change").values()) == {"unchanged"}
    shutil.copy2("copy/0/0.dat", NAMES[0])
    assert sweep(code=1).codes == {NAMES[0]: ["FILE_CHANGED"]}
    put(NAMES[0], "newest")
    sweep()


def test_only_accept_makes_a_copy_the_store():
    put("copy/0/0.dat", "newer")
    os.remove("copy/0/1.dat")
    before = Path("b.db").read_bytes()
    assert talus("verify", "copy", "--baseline", "b.db").codes == {
        "copy/0/0.dat": ["FILE_CHANGED"], "copy/0/1.dat": ["FILE_MISSING"]}
    talus("accept", "copy", "--baseline", "b.db", "--missing", code=2)
    assert Path("b.db").read_bytes() == before
    assert "is the store now" in talus("accept", "copy", "--baseline", "b.db").summary["notes"][0]
    assert "notes" not in sweep(root="copy").summary
    rot("copy/0/0.dat", 1)
    assert sweep(root="copy", code=1).codes == {"copy/0/0.dat": ["SILENT_CHANGE"]}


@pytest.mark.parametrize("root", ["backup/store", "backup"])
def test_a_copy_is_known_whatever_its_times(root):
    shutil.copytree("store", "backup/store", copy_function=shutil.copyfile)
    assert set(sweep(root=root).field("change").values()) == {"unchanged"}
    rot("backup/store/0/0.dat")
    assert list(sweep(root=root, code=1).codes) == ["backup/store/0/0.dat"]
    talus("accept", "backup/store", "--baseline", "b.db", code=1)
    talus("repair", "backup/store", "--baseline", "b.db", "--from", "store", "--force")
    sweep(root=root)


def test_files_behind_a_new_link_stay_watched():
    os.rename("store/1", "elsewhere")
    os.symlink("../elsewhere", "store/1")
    rot(NAMES[11])
    os.remove(NAMES[12])
    assert sweep(code=1).codes == {"store/1": ["FILE_CHANGED"], NAMES[11]: ["SILENT_CHANGE"],
                                   NAMES[12]: ["FILE_MISSING"]}


def test_a_file_may_be_moved_over_another():
    os.rename(NAMES[0], NAMES[1])
    assert sweep().records[NAMES[1]]["from"] == NAMES[0]
    sweep("--frozen")


def test_a_budget_must_suffice_for_a_file():
    write("store/big.dat", b"x" * 3_000_000, THEN)
    slow = ["--budget", "300ms", "--max-rate", "1M"]
    assert "budget" in sweep(*slow, root="store/big.dat", code=2).error
    assert sweep(*slow, code=None).codes == {"store/big.dat": ["LIMIT_EXCEEDED"]}


def test_an_upload_is_judged_once_it_is_closed():
    with open("store/a.jtf", "wb", buffering=0) as file:
        file.write(spec.jtf(spec.hills())[:200])
        assert talus("verify", "store", "--baseline", "b.db").codes == {
            "store/a.jtf": ["FILE_CHANGED"]}
    assert sweep(code=1).codes == {"store/a.jtf": ["TRUNCATED"]}


def test_a_pointer_of_any_name_is_no_content():
    put("store/a.blend", "version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 9\n")
    for night in talus("verify", "store"), sweep(code=1), sweep(code=1):
        assert night.codes == {"store/a.blend": ["LFS_POINTER"]}


def test_a_list_keeps_its_good_lines():
    def listed():
        return dict(reversed(line.split("  ")) for line in
                    Path("all.sha256").read_text().splitlines() if line[0] != "#")
    wanted = listed()
    os.rename("store", "away")
    sweep("--report", "all.sha256", code=2)
    os.rename("away", "store")
    sweep("--report", "all.sha256", root="store/0")
    assert listed() == wanted
    rot(NAMES[0])
    os.remove(NAMES[1])
    rot(NAMES[2])
    os.renames(NAMES[2], "store/new/2.dat")
    put(NAMES[3], "edited")
    os.remove(NAMES[4])
    talus("accept", NAMES[4], "--baseline", "b.db")
    sweep("--report", "all.sha256", code=1, env=fault("read", "29.dat", 5))
    wanted["store/new/2.dat"] = wanted.pop(NAMES[2])
    wanted[NAMES[3]] = hashlib.sha256(b"edited").hexdigest()
    del wanted[NAMES[4]]
    assert listed() == wanted


def test_a_bag_lists_all_its_payload_in_either_unicode_form():
    put("bag/bagit.txt", "BagIt-Version: 1.0\n")
    put("bag/data/cafe\u0301", "x")
    put("bag/data/stray", "y")
    put("bag/manifest-md5.txt", f"{hashlib.md5(b'x').hexdigest()}  data/caf\u00e9\n")
    check = ["verify", "bag", "--manifest", "bag/manifest-md5.txt", "--strict"]
    assert talus(*check, code=1).codes == {"bag/data/stray": ["MANIFEST_MISMATCH"]}
    put("bag/data/cafe\u0301", "z")
    assert len(talus(*check, code=1).codes) == 2


def test_shards_must_be_of_the_same_files():
    for root, shard in ("store", 0), ("./store/", 1), ("copy", 1):
        talus("verify", root, "--shard", f"{shard}/2", "--report", f"{len(root)}.jsonl")
    talus("merge", "5.jsonl", "8.jsonl", "--strict")
    assert "different files" in talus("merge", "5.jsonl", "4.jsonl", "--strict", code=2).error


def test_an_absent_disk_is_not_filled():
    os.mkdir("store/disk")
    if subprocess.run("mount -t tmpfs tmpfs store/disk".split(), capture_output=True).returncode:
        pytest.skip("needs the right to mount")
    try:
        put("store/disk/a.dat", "on the disk")
        sweep()
        shutil.copytree("store/disk", "copy/disk")
    finally:
        subprocess.run(["umount", "store/disk"], check=True)
    sweep(code=1)
    assert "mount" in repair(code=1).records["store/disk/a.dat"]["findings"][0]["message"]
    assert os.listdir("store/disk") == []


def test_a_baseline_of_1_1_keeps_its_alarms():
    """Talus 1.1.0 wrote baseline_2.db. It must never be regenerated."""
    shutil.rmtree("store")
    shutil.copy(Path(__file__).with_name("baseline_2.db"), "b.db")
    for name, content, seconds in [("sound", b"sound", 1000), ("known", b"knowN", 1000),
                                   ("rotten", flipped(b"rotten", 1), 2000)]:
        write(f"store/{name}", content, seconds * 10 ** 9)
    for _ in range(2):
        night = sweep(code=1)
        assert night.codes == {"store/known": ["SILENT_CHANGE"], "store/rotten": ["SILENT_CHANGE"],
                               "store/gone": ["FILE_MISSING"]}
        assert night.summary["failed"] == 2
    assert sqlite3.connect("b.db").execute("PRAGMA user_version").fetchone() == (3,)
    repair(code=1)
    assert Path("store/rotten").read_text() == "rotten"
