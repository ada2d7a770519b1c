"""What a store's keeper does after a message: accepting, and repairing next to working programs."""
import gzip
import os
import random
import shutil
import sqlite3
from pathlib import Path

import pytest

from program import flipped, put, rot, run, talus, tree
from workers import LiveDatabase, Repository

THEN = 1_600_000_000_123_456_789


def asset(path, size=30_000):
    os.utime(put(path, random.Random(path).randbytes(size)), ns=(0, THEN))


def spoil(path):
    """By more than the one byte that needs no parity."""
    for offset in 5, 6:
        rot(path, offset)


def sweep(*flags, root="s", baseline="b.db", **options):
    return talus("verify", root, "--baseline", baseline, *flags, **options)


def repair(*flags, root="s", baseline="b.db", **options):
    return talus("repair", root, "--baseline", baseline, *flags, **options)


def accept(*words, **options):
    return talus("accept", *words, "--baseline", "b.db", **options)


def files(root="s"):
    return {name: data for name, data in tree(root).items() if ".talus.kept" not in name}


@pytest.fixture
def good():
    for number in range(8):
        asset(f"s/{number}")
    sweep("--parity", "5%")
    return tree("s")


def test_accepting_losses_takes_in_nothing_else(good):
    os.remove("s/0")
    spoil("s/1")
    put("s/2", "an edit")
    os.rename("s/3", "s/moved")
    assert accept("s", "--missing", code=1).codes == {"s/1": ["SILENT_CHANGE"]}
    assert sweep("--frozen", code=1).codes == {"s/1": ["SILENT_CHANGE"], "s/2": ["FILE_CHANGED"]}
    repair()
    assert files()["1"] == good["1"] and "0" not in files()


def test_repairing_rot_brings_nothing_back(good):
    os.remove("s/0")
    spoil("s/1")
    assert repair("--rotten").codes == {"s/0": ["FILE_MISSING"]}
    assert files()["1"] == good["1"] and "0" not in files()


@pytest.mark.parametrize("harm", [spoil, lambda path: put(path, "")])
def test_a_folder_is_accepted_with_only_the_rot_that_was_reported(good, harm):
    harm("s/1")
    sweep(code=1)
    harm("s/2")
    for _ in range(2):
        done = run("accept", "s", "--baseline", "b.db")
        assert done.returncode == 1 and b"failed   s/2" in done.stdout
        assert (b"accepted s/1: taken in, although" in done.stdout) == (_ == 0)
    assert accept("s/2").record["remedy"].startswith("taken in")
    sweep("--strict")


@pytest.mark.parametrize("rotten", [None, 0, 4, 7])
def test_renumbered_files_are_moves_and_hide_no_rot(good, rotten):
    if rotten is not None:
        spoil(f"s/{rotten}")
    for number in reversed(range(8)):
        os.rename(f"s/{number}", f"s/{number + 1}")
    night = sweep(code=None)
    assert set(night.field("change").values()) == {"moved"}
    assert night.codes == ({} if rotten is None else {f"s/{rotten + 1}": ["SILENT_CHANGE"]})
    repair()
    assert files() == {str(int(name) + 1): data for name, data in good.items()}


def test_a_file_that_another_has_overwritten_is_no_move(good):
    shutil.copy2("s/1", "s/2")
    assert sweep(code=1).codes == {"s/2": ["SILENT_CHANGE"]}


def test_only_working_files_go_unmissed(good):
    database = LiveDatabase("s/a.gpkg")
    names = ["s/a.lock", "s/.~lock.a.odt#", "s/Cargo.lock", "s/field-journal"]
    for name in names:
        put(name, name)
    sweep("--strict")
    database.close()
    for name in names:
        os.remove(name)
    assert set(sweep(code=1).codes) == set(names[2:])
    repair()
    assert set(files()) == {*good, "a.gpkg", "Cargo.lock", "field-journal"}


def test_a_file_is_not_replaced_under_its_writer(good):
    spoil("s/1")
    with open("s/1", "ab"):
        assert "open for writing" in repair(code=1).records["s/1"]["findings"][0]["message"]
    repair()


def test_a_repository_is_watched_for_rot_and_missed_as_a_whole(good):
    repository = Repository("s/tools")
    sweep()
    shutil.copytree("s", "copy")
    blob = next(path for path in Path("s/tools/.git/objects").rglob("*") if path.is_file())
    blob.chmod(0o644)
    spoil(blob)
    assert sweep(code=1).codes == {str(blob): ["SILENT_CHANGE"]}
    shutil.rmtree("s/tools/.git")
    shutil.rmtree("b.db.parity")
    shutil.copytree("copy", "part", ignore=shutil.ignore_patterns("objects"))
    repair("--from", "part", code=1)
    assert str(blob) in sweep(code=1).codes
    repair("--from", "copy")
    repository.assert_it_says_what_it_said()


def test_any_wrong_bit_in_the_frame_of_parity_is_survived(good):
    (path,) = Path("b.db.parity").glob("*.tpar")
    sound = path.read_bytes()
    spoil("s/1")
    for offset in *range(12), *range(-36 - 8 * 11, 0):
        put(path, flipped(sound, offset, offset % 8))
        done = repair("--dry-run", "--cached")
        assert done.codes == {str(path): ["HEADER_CHECKSUM_MISMATCH"]}


def test_parity_stays_while_damage_stands(good):
    (path,) = Path("b.db.parity").glob("*.tpar")
    sound = path.read_bytes()
    spoil("s/1")
    assert "b.db.parity" in sweep("--parity", 0, code=1).codes
    put(path, sound[:-100])
    sweep(code=1)
    assert path.exists()
    put(path, sound)
    repair()
    sweep("--parity", 0, "--strict")
    assert files() == good and not os.path.exists("b.db.parity")


def test_a_wrong_bit_anywhere_in_the_baseline_costs_no_cure(good):
    sound = Path("b.db").read_bytes()
    (copy,) = Path("b.db.parity").glob("*.gz")
    assert gzip.decompress(copy.read_bytes()) == sound
    spoil("s/1")
    used = [offset for offset, byte in enumerate(sound) if byte or offset < 100]
    for offset in random.Random(1).sample(used, int(os.environ.get("WEEKS", 12)) * 5):
        put("b.db", flipped(sound, offset, offset % 8))
        assert repair("--dry-run", "--cached").records["s/1"]["change"] == "repaired", offset


@pytest.mark.parametrize("harm", [os.remove, lambda path: put(path, "")])
def test_a_sweep_without_its_baseline_blesses_no_rot(good, harm):
    harm("b.db")
    spoil("s/1")
    assert sweep("--parity", "5%", code=None).code
    repair()
    assert files() == good
    sweep("--strict")


def test_a_damaged_copy_of_the_baseline_is_made_anew(good):
    rot(*Path("b.db.parity").glob("*.gz"), 99)
    assert list(sweep().codes.values()) == [["PAYLOAD_CHECKSUM_MISMATCH"]]
    sweep("--strict")


@pytest.mark.parametrize("is_copied", [False, True])
def test_baselines_that_share_a_folder_keep_to_their_own_parity(good, is_copied):
    shutil.copytree("s", "mirror")
    os.symlink("b.db.parity", "m.db.parity")
    if is_copied:
        shutil.copy("b.db", "m.db")
        talus("accept", "mirror", "--baseline", "m.db")
    sweep("--parity", "5%", "--strict", root="mirror", baseline="m.db")
    put("mirror/1", "an edit")
    sweep("--strict", root="mirror", baseline="m.db")
    sweep("--strict")
    sweep("--parity", 0, root="mirror", baseline="m.db")
    sweep("--strict")


def test_parity_of_1_2_keeps_its_alarms_and_cures():
    """Talus 1.2.0 wrote store_3, with b rotten and a database open. It must never be made anew."""
    shutil.copytree(Path(__file__).with_name("store_3"), ".", dirs_exist_ok=True)
    for name in "abc":
        asset(f"s/{name}", 3000)
    os.utime(put("s/d.db", "closed"), ns=(0, THEN + 10 ** 12))
    good = files()
    spoil("s/b")
    os.utime("s/b")
    for _ in range(2):
        assert sweep(code=1).codes == {"s/b": ["SILENT_CHANGE"]}
    repair()
    assert files() == good
    assert sweep("--strict").summary["parity"]["unprotected_files"] == 0
    assert len(list(Path("b.db.parity").glob("*.tpar"))) == 1
    assert sqlite3.connect("b.db").execute("PRAGMA user_version").fetchone() == (3,)


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root")
def test_root_gives_what_it_brings_back_to_the_owner_of_the_folder(good):
    asset("s/deep/er/a")
    sweep()
    os.chown("s", 1234, 4321)
    shutil.rmtree("s/deep")
    repair()
    for path in "s/deep", "s/deep/er", "s/deep/er/a":
        assert (os.stat(path).st_uid, os.stat(path).st_gid) == (1234, 4321)
