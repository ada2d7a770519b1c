"""Baselines over several nights, and shards."""
import os
import shutil
import signal
import sqlite3
import subprocess
import time
from contextlib import closing
from pathlib import Path

import pytest

import spec
from program import SAMPLES, fault, flipped, generate, put, rot, run, start, talus, tree


def sweep(*flags, root="store", **options):
    return talus("verify", root, "--baseline", "b.db", *flags, **options)


def accept(path, **options):
    return talus("accept", path, "--baseline", "b.db", **options)


def changes(outcome):
    return {path: change for path, change in outcome.field("change").items()
            if change != "unchanged"}


@pytest.fixture
def store():
    put("store/alps.ter", (SAMPLES / "ter_000.ter").read_bytes())
    put("store/big.ter", spec.terragen(spec.hills(600, 600)))
    put("store/sub/a.jtf", spec.jtf(spec.hills()))
    put("store/sub/notes.txt", "where the heights came from")
    assert set(sweep().field("change").values()) == {"new"}


def test_several_nights(store):
    good = tree("store")
    assert changes(sweep()) == {}

    for name in ["alps.ter", "big.ter", "sub/notes.txt"]:
        rot(f"store/{name}")
    put("store/sub/a.jtf", spec.jtf(spec.hills(9, 9)))
    rotten = {f"store/{name}": ["SILENT_CHANGE"]
              for name in ["alps.ter", "big.ter", "sub/notes.txt"]}
    night = sweep(code=1)
    assert night.codes == rotten and night.records["store/sub/a.jtf"]["change"] == "modified"

    os.remove("store/sub/a.jtf")
    os.utime("store/alps.ter")  # a new time does not make rot an edit
    for _ in range(2):
        assert sweep(code=1).codes == rotten | {"store/sub/a.jtf": ["FILE_MISSING"]}

    put("store/alps.ter", good["alps.ter"])
    put("store/big.ter", good["big.ter"])
    assert set(sweep(code=1).codes) == {"store/sub/notes.txt", "store/sub/a.jtf"}
    accept("store/sub/notes.txt")
    assert set(sweep(code=1).codes) == {"store/sub/a.jtf"}
    accept("store/sub/a.jtf")
    assert changes(sweep()) == {}


def test_a_failing_file_never_replaces_a_good_entry(store):
    good = Path("store/sub/a.jtf").read_bytes()
    put("store/sub/a.jtf", good[:200])
    sweep(code=1)
    accept("store", code=1)
    put("store/sub/a.jtf", good)
    assert changes(sweep("--frozen")) == {}


def test_rot_after_a_touch_is_still_rot(store):
    os.utime("store/alps.ter", (5, 5))
    assert changes(sweep("--frozen")) == {}
    rot("store/alps.ter")
    assert sweep(code=1).codes == {"store/alps.ter": ["SILENT_CHANGE"]}


def test_frozen(store):
    put("store/new.txt", "new")
    put("store/sub/notes.txt", "edited")
    for _ in range(2):
        assert sweep("--frozen", code=1).codes == {"store/new.txt": ["FILE_CHANGED"],
                                                   "store/sub/notes.txt": ["FILE_CHANGED"]}
    accept("store")
    sweep("--frozen")


def test_a_deleted_folder_can_be_accepted(store):
    shutil.rmtree("store/sub")
    accept("store/typo", code=2)
    assert set(accept("store/sub").field("change").values()) == {"missing"}
    assert changes(sweep()) == {}


@pytest.mark.parametrize("effect", ["grow", "shrink"])
def test_a_file_being_written_is_not_rotten(store, effect):
    rot("store/big.ter")
    night = sweep(env=fault("read", "big.ter", effect, skip=1))
    assert night.codes == {"store/big.ter": ["FILE_CHANGED"]}


def test_what_is_left_out_is_not_missing(store):
    os.remove("store/alps.ter")
    assert changes(sweep("--exclude", "*.ter")) == changes(sweep(root="store/sub")) == {}
    assert changes(sweep(root="store/big.ter")) == {}
    found = [path for n in range(3) for path in changes(sweep("--shard", f"{n}/3", code=None))]
    assert found == ["store/alps.ter"]


def test_a_store_may_move(store):
    os.renames("store", "mnt/elsewhere")
    assert changes(sweep(root="mnt/elsewhere/sub")) == {}
    assert changes(sweep(root=Path("mnt/elsewhere").resolve())) == {}


def test_an_unmounted_store_leaves_the_baseline_alone(store):
    before = Path("b.db").read_bytes()
    shutil.rmtree("store")
    for _ in range(2):
        sweep(code=2)
        accept("store", code=2)
        os.makedirs("store", exist_ok=True)
    talus("verify", "store", "--baseline", "new.db", code=2)
    assert tree(".") == {"b.db": before}


def test_the_baseline_and_reports_are_not_swept(store):
    for _ in range(2):
        night = talus("verify", "store", "--baseline", "store/b.db", "--report", "store/r.html")
        assert night.summary["files"] == 4


def test_a_budget_takes_the_longest_unchecked_first():
    generate("store", format="ter", size=3, count=2000)
    sweep()
    slow = fault("read", ".ter", "stall")
    nights = [sweep("--budget", "250ms", "-j", 1, env=slow) for _ in range(2)]
    assert not nights[0].records.keys() & nights[1].records.keys()
    for night in nights:
        assert night.summary["coverage"] == {"checked": len(night.records), "total": 2000}
        assert len(night.records) <= 25 * 33 and changes(night) == {}
    assert sweep("--budget", "1h").summary["coverage"] == {"checked": 2000, "total": 2000}


def test_a_second_sweep_is_refused(store):
    with closing(sqlite3.connect("b.db")) as other:
        other.execute("BEGIN EXCLUSIVE")
        assert "in use" in sweep(code=2).error


@pytest.mark.parametrize("spoil", [
    lambda data: b"", lambda data: data[:5000], lambda data: b"hello" * 999,
    lambda data: flipped(data, data.index(b"alps.ter") + 16),
    lambda data: data[:60] + b"\0\0\0\x63" + data[64:],
], ids=["empty", "cut", "text", "flipped bit", "newer"])
def test_a_bad_baseline_is_reported_and_kept(store, spoil):
    spoilt = spoil(Path("b.db").read_bytes())
    put("b.db", spoilt)
    assert "b.db" in sweep(code=2).error and Path("b.db").read_bytes() == spoilt


@pytest.mark.parametrize("call, text, skip", [("read", ".ter", 30), ("sync", ".talus", 0),
                                              ("pwrite", "b.db", 1), ("pwrite", "b.db", 9)])
def test_a_kill_leaves_a_usable_baseline(call, text, skip):
    generate("store", format="ter", size=3, count=500)
    killed = run("verify", "store", "--baseline", "b.db", env=fault(call, text, -9, skip))
    assert killed.returncode == -signal.SIGKILL
    sweep()
    assert changes(sweep("--frozen")) == {}


def test_a_released_baseline_still_opens():
    """baseline_1.sql is a dump of schema 1, and must never be regenerated."""
    with closing(sqlite3.connect("b.db")) as database:
        database.executescript(Path(__file__).with_name("baseline_1.sql").read_text())
    put("store/a.txt", "kept")
    put("store/b.txt", "rust")
    os.utime("store/b.txt", (1000, 1000))
    assert sweep("--frozen", code=1).codes == {"store/b.txt": ["SILENT_CHANGE"],
                                               "store/c.txt": ["FILE_MISSING"]}


def test_a_baseline_of_1_0_keeps_its_alarms_through_a_killed_migration():
    """Talus 1.0.0 wrote baseline_1.db, with b.txt found rotten. It must never be regenerated."""
    for name, text in ("a.txt", "kept"), ("b.txt", "rust"):
        os.utime(put(f"store/{name}", text), (1000, 1000))
    os.utime("store/b.txt", (2000, 2000))
    for skip in range(4):
        shutil.copy(Path(__file__).with_name("baseline_1.db"), "b.db")
        killed = run("verify", "store", "--baseline", "b.db", env=fault("pwrite", "b.db", -9, skip))
        assert killed.returncode == -signal.SIGKILL
        for _ in range(2):
            assert sweep(code=1).codes == {"store/b.txt": ["SILENT_CHANGE"],
                                           "store/sub/c.txt": ["FILE_MISSING"]}
    rot("store/a.txt", 1)
    talus("repair", "store/a.txt", "--baseline", "b.db")
    assert Path("store/a.txt").read_text() == "kept"


def test_a_reader_of_the_baseline_is_waited_for(store):
    with closing(sqlite3.connect("b.db")) as reader:
        reader.execute("BEGIN").execute("SELECT * FROM files").fetchall()
        with start("verify", "store", "--baseline", "b.db") as night:
            time.sleep(0.5)
            reader.rollback()
            assert night.wait() == 0


def test_a_sweep_commits_while_a_large_file_is_read():
    os.utime(put("store/a.txt", "small"), (5, 5))
    os.utime(put("store/z.dat", b"x" * 30_000_000), (5, 5))
    with start("verify", "store/a.txt", "store/z.dat", "--baseline", "b.db", "--max-rate", "1M",
               "-j", 1) as night:
        with pytest.raises(subprocess.TimeoutExpired):
            night.wait(4)
        night.kill()
    assert changes(sweep()) == {"store/z.dat": "new"}


def test_a_move_is_told_when_the_budget_leaves_the_file_unread(store):
    rot("store/sub/notes.txt")
    os.rename("store/sub", "store/moved")
    night = sweep("--budget", "1ms", env=fault("read", "store", "stall"), code=None)
    assert "missing" not in changes(night).values()
    assert sweep(code=1).codes == {"store/moved/notes.txt": ["SILENT_CHANGE"]}


def test_acknowledged_damage_is_a_warning_until_it_gets_worse(store):
    rot("store/sub/a.jtf")
    talus("accept", "--damaged", "store/sub/a.jtf", "--baseline", "b.db")
    assert sweep().records["store/sub/a.jtf"]["status"] == "warning"
    rot("store/sub/a.jtf", -30)
    sweep(code=1)


def test_a_lost_folder_takes_one_line():
    for n in range(30):
        put(f"store/lost/{n}.txt", f"file {n}")
    put("store/kept.txt", "kept")
    sweep()
    shutil.rmtree("store/lost")
    shown = run("verify", "store", "--baseline", "b.db", "--exclude", "*.typo")
    text = (shown.stdout + shown.stderr).decode()
    assert text.count("FILE_MISSING") == 1 and "30 files" in text
    assert "*.typo" in text and "1 skipped" not in text


@pytest.fixture
def shards():
    generate("store", format="jtf", size=5, count=40, damage=9)
    for n in range(3):
        talus("verify", "store", "--shard", f"{n}/3", "--report", "{shard}.jsonl", code=None)


def test_merged_shards_equal_one_run(shards):
    whole = talus("verify", "store", code=1)
    merged = talus("merge", "2.jsonl", "0.jsonl", "1.jsonl", code=1)
    assert merged.records == whole.records and merged.summary["files"] == 40


def test_merge_needs_each_shard_once_and_whole(shards):
    lines = Path("2.jsonl").read_text().splitlines(keepends=True)
    put("unfinished.jsonl", "".join(lines[:-1]))
    put("array.jsonl", "[\n" + ",".join(lines) + "]")
    put("thinned.jsonl", "".join(lines[1:]))
    talus("verify", "store", "--shard", "2/3", "--report", "stopped.jsonl",
          env=fault("read", ".jtf", -signal.SIGTERM), code=143)
    for last, word in [([], "missing"), (["1.jsonl", "2.jsonl"], "repeated"),
                       (["unfinished.jsonl"], "unfinished"), (["stopped.jsonl"], "unfinished"),
                       (["thinned.jsonl"], "disagrees"), (["array.jsonl"], "JSON array")]:
        assert word in talus("merge", "0.jsonl", "1.jsonl", *last, code=2).error


@pytest.mark.parametrize("variables, shard", [
    ("SLURM_ARRAY_TASK_ID=5 SLURM_ARRAY_TASK_MIN=1 SLURM_ARRAY_TASK_MAX=7 SLURM_ARRAY_TASK_STEP=2 "
     "SLURM_ARRAY_TASK_COUNT=4 SLURM_PROCID=0 SLURM_NTASKS=1", {"index": 2, "count": 4}),
    ("SLURM_PROCID=1 SLURM_NTASKS=3", {"index": 1, "count": 3}),
    ("OMPI_COMM_WORLD_RANK=1 OMPI_COMM_WORLD_SIZE=2", {"index": 1, "count": 2}),
    ("SLURM_ARRAY_TASK_ID=7 SLURM_ARRAY_TASK_MIN=1 SLURM_ARRAY_TASK_MAX=7 "
     "SLURM_ARRAY_TASK_COUNT=2", None),
    ("", None)])
def test_shard_auto(variables, shard):
    outcome = talus("verify", SAMPLES, "--shard", "auto", code=0 if shard else 2,
                    env=dict(pair.split("=") for pair in variables.split()))
    assert (outcome.summary or {}).get("shard") == shard


def test_a_batch_script_without_srun_is_refused():
    script = {"SLURM_JOB_ID": "5", "SLURM_PROCID": "0", "SLURM_NTASKS": "3"}
    assert "srun" in run("verify", SAMPLES, "--shard", "auto", env=script).stderr.decode()
    talus("verify", SAMPLES, "--shard", "auto", env=script | {"SLURM_STEP_ID": "0"})


@pytest.mark.parametrize("is_from_1_0", [False, True])
def test_one_array_task_alone_does_not_take_over_a_baseline(is_from_1_0):
    def task(number, first, count, code):
        slurm = {"ID": number, "MIN": first, "COUNT": count}
        return talus("verify", SAMPLES, "--shard", "auto", "--baseline", "{shard}.db", code=code,
                     env={f"SLURM_ARRAY_TASK_{name}": str(n) for name, n in slurm.items()})
    for number in range(3):
        task(number, 0, 3, 0)
    if is_from_1_0:
        sqlite3.connect("0.db").executescript("DELETE FROM share")
    before = Path("0.db").read_bytes()
    assert "--shard I/N" in task(2, 2, 1, 2).error
    assert Path("0.db").read_bytes() == before
    task(0, 0, 3, 0)


def test_merge_notices_last_nights_report():
    for shard in "0/2", "1/2":
        talus("verify", SAMPLES, "--shard", shard, "--report", "{shard}.jsonl")
    assert "notes" not in talus("merge", "0.jsonl", "1.jsonl").summary
    put("0.jsonl", Path("0.jsonl").read_text().replace('"started":"2', '"started":"1'))
    assert "different nights" in talus("merge", "0.jsonl", "1.jsonl").summary["notes"][0]
    talus("merge", "0.jsonl", "1.jsonl", "--strict", code=2)
