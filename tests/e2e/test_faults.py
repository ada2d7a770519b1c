"""Faults injected into the real program. After each, --resume must end as an unbroken run does."""
import errno
import json
import os
import random
import resource
import shutil
import signal
import tempfile
import time
from pathlib import Path

import pytest

from program import SAMPLES, TALUS, convert, fault, generate, put, run, start, talus, tree

TO_TIFF = ["convert", "in", "-o", "out", "--to", "tiff"]


class Batch:
    def __init__(self, flags=()):
        self.command = [*TO_TIFF, *flags]
        generate("in", format="jtf", size=400, count=8)
        self.inputs = tree("in")
        talus(*self.command)
        self.outputs = tree("out")
        shutil.rmtree("out")

    def check_recovery(self, killed=False):
        assert tree("in") == self.inputs
        for name, data in (tree("out") if os.path.exists("out") else {}).items():
            assert (killed and ".talus-" in name) or data == self.outputs[name]
        talus(*self.command, "--resume")
        assert tree("out") == self.outputs


@pytest.fixture
def batch():
    return Batch()


@pytest.mark.parametrize("call", ["write", "close", "rename"])
def test_a_failing_call_fails_those_files(batch, call):
    text = ".tif" if call == "rename" else "out/.talus-"
    outcome = talus(*TO_TIFF, env=fault(call, text, errno.EIO, skip=5), code=1)
    assert {code for codes in outcome.codes.values() for code in codes} == {"IO_ERROR"}
    assert outcome.summary["files"] == 8 and len(tree("out")) == outcome.summary["ok"]
    batch.check_recovery()


@pytest.mark.parametrize("call, error", [("write", errno.ENOSPC), ("close", errno.EDQUOT)])
def test_a_full_disk_stops_the_run_with_one_message(batch, call, error):
    outcome = talus(*TO_TIFF, env=fault(call, "out/.talus-", error, skip=3), code=2)
    assert outcome.error.count("\n") == 1 and os.strerror(error).lower() in outcome.error.lower()
    assert outcome.summary["files"] < 8 and not outcome.summary["complete"]
    batch.check_recovery()


def test_a_failing_sync_is_no_success(batch):
    talus(*TO_TIFF, env=fault("sync", "out", errno.EIO), code=2)
    talus(*TO_TIFF, "--overwrite", "--no-sync", env=fault("sync", "out", errno.EIO), code=1)
    batch.check_recovery()


def test_a_file_size_limit_is_an_error_not_a_signal(batch):
    talus(*TO_TIFF, code=1,
          preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)))
    batch.check_recovery()


@pytest.mark.parametrize("command", [TO_TIFF, ["verify", "in"]])
def test_a_read_error_in_the_middle_of_a_file(batch, command):
    outcome = talus(*command, env=fault("read", "jtf_003", errno.EIO, skip=2), code=1)
    assert outcome.codes == {"in/jtf_003.jtf": ["IO_ERROR"]}
    assert outcome.records["in/jtf_003.jtf"]["findings"][0]["offset"] > 0
    batch.check_recovery()


@pytest.mark.parametrize("command", [TO_TIFF, ["verify", "in"]])
@pytest.mark.parametrize("effect", ["shrink", "grow", "vanish"])
def test_a_file_that_changes_while_it_is_read(batch, command, effect):
    outcome = talus(*command, env=fault("read", "jtf_003", effect, skip=1), code=None)
    # What is open can be read to its end, even once it has lost its name.
    assert outcome.codes == ({} if effect == "vanish" else {"in/jtf_003.jtf": ["FILE_CHANGED"]})
    assert outcome.code == len(outcome.codes)
    put("in/jtf_003.jtf", batch.inputs["jtf_003.jtf"])
    batch.check_recovery()


def test_few_file_descriptors(batch):
    talus(*TO_TIFF, "-j", 16,
          preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (14, 14)))
    batch.check_recovery()


def test_no_permission(monkeypatch):
    with tempfile.TemporaryDirectory() as folder:
        monkeypatch.chdir(folder)
        os.chmod(folder, 0o777)
        user = {"program": shutil.copy(TALUS, folder)}
        if os.geteuid() == 0:
            user |= {"user": 65534, "group": 65534, "extra_groups": []}
        generate("in/open", format="ter", size=5, count=2)
        generate("in/closed", format="ter", size=5)
        talus("verify", "in", "--baseline", "b.db", **user)
        os.chmod("in/closed", 0)
        os.chmod("in/open/ter_001.ter", 0)
        expected = {"in/closed": ["IO_ERROR"], "in/open/ter_001.ter": ["IO_ERROR"]}
        assert talus("verify", "in", "--baseline", "b.db", code=1, **user).codes == expected
        assert convert("in", "out", "--to", "jtf", code=1, **user).codes == expected
        talus("verify", "in/closed", code=2, **user)
        convert("in/open", "in/closed/out", "--to", "jtf", code=2, **user)
        os.chmod("in/closed", 0o755)
        os.chmod("in/open/ter_001.ter", 0o644)
        assert convert("in", "out", "--to", "jtf", "--resume", **user).summary["ok"] == 2


def test_a_closed_pipe(batch):
    reading, writing = os.pipe()
    os.close(reading)
    done = run(*TO_TIFF, "--json", "--report", "r.jsonl", stdout=writing)
    os.close(writing)
    assert (done.returncode, done.stderr) == (128 + signal.SIGPIPE, b"")
    assert not json.loads(Path("r.jsonl").read_text().splitlines()[-1])["summary"]["passed"]
    batch.check_recovery()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_cleans_up_and_leaves_a_partial_report(batch, number):
    talus(*TO_TIFF, "--report", "r.jsonl", env=fault("write", "out/.talus-", -number, skip=9),
          code=128 + number)
    *records, last = map(json.loads, Path("r.jsonl").read_text().splitlines())
    assert last["summary"]["interrupted"] and len(records) == len(tree("out")) < 8
    batch.check_recovery()


def test_a_report_that_cannot_be_written_keeps_the_old_one(batch):
    put("r/night.xml", "old")
    talus("verify", "in", "--report", "r/night.xml", env=fault("write", "/r/", errno.ENOSPC),
          code=2)
    assert tree("r") == {"night.xml": b"old"}


@pytest.mark.parametrize("flags", [[], ["--split", 150], ["--to", "raw"]])
def test_kill_at_chosen_and_at_random_moments(flags):
    batch = Batch(flags)
    moments = random.Random(7)
    for call in ["write", "close", "rename"]:
        environment = fault(call, "out", -signal.SIGKILL, skip=moments.randrange(1, 8))
        assert run(*batch.command, env=environment).returncode == -signal.SIGKILL
        batch.check_recovery(killed=True)
        shutil.rmtree("out")
    for _ in range(4):
        with start(*batch.command) as process:
            time.sleep(moments.uniform(0.005, 0.06))
            process.kill()
        batch.check_recovery(killed=True)
        shutil.rmtree("out")


def test_a_description_that_cannot_be_read_is_not_taken_for_absent():
    talus("tiles", SAMPLES / "srtm", "-o", "p", "--to", "png", "--zoom", "5:5")
    outcome = talus("mosaic", "p", "-o", "a.tif", env=fault("open", "tiles.json", errno.EACCES),
                    code=1)
    assert "p/tiles.json: cannot open" in json.dumps(outcome.records["p/5/16/15.png"])


def test_a_list_of_files_that_cannot_be_read_back_fails_the_run():
    generate("in", format="jtf", size=4, count=1)
    os.mkdir("scratch")
    listed = f"{next(Path('in').iterdir())}\n".encode() * 10_000
    failing = fault("read", "scratch/", errno.EIO, skip=2) | {"TMPDIR": "scratch"}
    outcome = talus("verify", "--files-from", "-", text=listed, env=failing, code=2)
    assert "cannot read the list of files" in outcome.error
