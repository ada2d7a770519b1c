"""--resume ends in the files of a fresh run, removes only its own, and harms no other run."""
import errno
import os
import shutil
import signal
from pathlib import Path

import pytest

import spec
from program import LEDGER, convert, fault, holds_nothing, put, rot, run, start, talus, tree

HILLS = spec.hills()


@pytest.fixture(autouse=True)
def inputs(in_empty_folder):
    for lift, name in enumerate(["a", "b", "sub/c"]):
        put(f"in/{name}.ter", spec.terragen(HILLS + lift))


def resume(flags, **options):
    """Returns how many inputs were converted."""
    outcome = convert("in", "out", "--resume", *flags.split(), **options)
    shutil.rmtree("fresh", ignore_errors=True)
    convert("in", "fresh", *flags.split())
    assert tree("out") == tree("fresh")
    return outcome.summary["ok"] + outcome.summary["warning"]


@pytest.mark.parametrize("before, after", [
    ("--to mti", "--to mti --level 6"), ("--to png", "--to png --input-unit ft"),
    ("--to raw", "--to raw --dtype float32"), ("--to png --split 8", "--to png --split 20"),
    ("--to raw --split 8", "--to raw"), ("--to tiff", "--to tiff --split 9")])
def test_other_options(before, after):
    assert (resume(before), resume(before), resume(after), resume(after)) == (3, 0, 3, 0)


def test_a_new_input_widens_the_corpus_range():
    resume("--to png --normalize corpus")
    put("in/d.ter", spec.terragen(HILLS + 900))
    assert resume("--to png --normalize corpus") == 4


def test_a_sidecar_that_comes_changes_or_goes():
    resume("--to tiff")
    put("in/d.r16", bytes(8))
    for spacing in 2, 3:
        put("in/d.wld", f"{spacing} 0 0 -{spacing} 500 500")
        assert resume("--to tiff") == 1
    os.remove("in/d.wld")
    assert resume("--to tiff") == 1


def test_changes_that_keep_size_and_time():
    resume("--to csv")
    rot("in/a.ter", 100)
    rot("out/b.csv")
    assert resume("--to csv") == 2


def test_a_finished_output_is_not_read():
    resume("--to tiff")
    assert resume("--to tiff", env=fault("read", ".tif", errno.EIO)) == 0


@pytest.mark.parametrize("harm", [lambda data: data[:-9], lambda data: bytes(len(data)),
                                  lambda data: data[:20] + b"?" + data[21:], lambda data: b""])
def test_a_damaged_ledger_only_costs_work(harm):
    for flags in "--to png", "--to png --flip-y", "--to png --flip-y":
        assert resume(flags) > 0
        for path in Path("out", LEDGER).iterdir():
            put(path, harm(path.read_bytes()))


def test_a_ledger_that_cannot_be_written_only_costs_work():
    outcome = convert("in", "out", "--to", "mti", env=fault("write", LEDGER, errno.EIO))
    assert "will redo" in outcome.summary["notes"][-1]
    assert resume("--to mti --dtype int16") == 3


def test_outputs_without_a_ledger_are_kept_if_they_verify():
    resume("--to mti")
    shutil.rmtree(f"out/{LEDGER}")
    rot("out/a.tile")
    assert (resume("--to mti"), resume("--to mti")) == (1, 0)


def test_unsynced_outputs_are_read_after_a_restart():
    resume("--to mti")
    (log,) = Path("out", LEDGER).glob("*.log")
    log.rename(log.with_name(log.name[:16] + ".anotherboot.0.log"))
    assert resume("--to mti", env=fault("read", "out/a.tile", errno.EIO)) == 1


def test_the_ledger_does_not_grow_without_end():
    sizes = []
    for _ in range(5):
        convert("in", "out", "--to", "mti", "--overwrite")
        sizes.append(sum(path.stat().st_size for path in Path("out", LEDGER).iterdir()))
    assert sizes[-1] <= 2 * sizes[0] and resume("--to mti") == 0
    assert talus("verify", "out").summary["files"] == 3


def test_shards_share_a_folder():
    shards = [start("convert", "in", "-o", "out", "--to", "mti", "--resume", "--shard", f"{i}/3")
              for i in range(3)]
    assert [shard.wait() for shard in shards] == [0, 0, 0]
    assert resume("--to mti") == 0


def test_what_talus_did_not_write_stays():
    resume("--to png --split 8")
    mine = {"a/a_x9_y9.png": b"like a tile", "a/a_x2_y0.png": b"a tile that was painted over"}
    for name, content in mine.items():
        os.utime(put(f"out/{name}", content), (1e9, 1e9))  # not in the tick in which the run starts
    os.remove("in/b.ter")
    outcome = convert("in", "out", "--to", "png", "--split", 20, "--resume")
    assert tree("out").items() > mine.items() and Path("out/b/b_x0_y0.png").exists()
    assert any("2 files that Talus has no record of" in note for note in outcome.summary["notes"])


def test_a_named_output_is_judged_by_its_bytes():
    convert("in/a.ter", "a.png")
    assert not Path(LEDGER).exists()
    statuses = [convert("in/a.ter", "a.png", "--resume", *flags).record["status"]
                for flags in ([], ["--flip-y"], ["--flip-y"])]
    assert statuses == ["skipped", "ok", "skipped"]


@pytest.mark.parametrize("skip", range(7))
def test_a_kill_never_pairs_samples_with_another_header(skip):
    flags = ["--to", "raw", "--normalize", "-1000:9000"]
    convert("in", "new", *flags)
    convert("in", "out", "--to", "raw")
    pairs = {(files[name], files[name[:-3] + "hdr"]) for files in (tree("out"), tree("new"))
             for name in files if name.endswith("r16")}
    killed = run("convert", "in", "-o", "out", "--overwrite", *flags,
                 env=fault("rename", "out", -signal.SIGKILL, skip))
    assert killed.returncode == -signal.SIGKILL
    for samples in Path("out").rglob("*.r16"):
        assert (samples.read_bytes(), samples.with_suffix(".hdr").read_bytes()) in pairs
    resume(" ".join(flags))


def paused_split(output):
    process = start("convert", "in/a.ter", "-o", output, "--to", "png", "--split", 4, "-j", 1,
                    env=fault("write", ".png", -signal.SIGSTOP, skip=3))
    os.waitpid(process.pid, os.WUNTRACED)
    return process


@pytest.mark.parametrize("locks", [{}, fault("lock", "", errno.ENOLCK)])
@pytest.mark.parametrize("live, other", [("out/tiles", "out"), ("out", "out")])
def test_a_live_run_is_left_alone_and_a_dead_one_is_not(live, other, locks):
    with paused_split(live) as process:
        staged = tree("out")
        convert("in/b.ter", other, "--to", "mti", "--resume", env=locks)
        survived = tree("out").items() > staged.items()
        process.kill()
    convert("in/b.ter", other, "--to", "mti", "--resume", env=locks)
    assert survived and list(tree("out")) == ["b.tile"]


def test_a_run_notices_that_its_staged_files_are_gone():
    with paused_split("out") as process:
        os.remove(min(Path("out").rglob("*.png")))
        process.send_signal(signal.SIGCONT)
        process.communicate()
    assert process.returncode == 1 and holds_nothing("out")
