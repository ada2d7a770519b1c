"""A store with parity heals itself."""
import errno
import os
import random
import shutil
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest

from program import fault, put, run, talus, tree
from servers import Server

TIME = 1_700_000_000_123_456_789
DAY = 86400 * 10**9


def asset(path, size, day=0):
    content = np.random.default_rng([zlib.crc32(path.encode()), day]).bytes(size)
    os.utime(put(path, content), ns=(0, TIME + day * DAY))


def spoil(path, offset, length):
    time = os.stat(path).st_mtime_ns
    with open(path, "r+b") as file:
        file.seek(offset)
        file.write(b"\xa5" * length)
    os.utime(path, ns=(0, time))


def sweep(*flags, **options):
    return talus("verify", "s", "--baseline", "b.db", "--cached", *flags, **options)


def repair(*flags, **options):
    return talus("repair", "s", "--baseline", "b.db", "--cached", *flags, **options)


def parity_files():
    return sorted(Path("b.db.parity").glob("*.tpar"))


@pytest.fixture
def good():
    for number in range(60):
        asset(f"s/small/{number}", 1 + number * 1999)
    asset("s/large", 9 << 20)
    asset("s/empty", 0)
    outcome = sweep("--parity", "5%")
    content = tree("s")
    assert outcome.summary["bytes_read"] == outcome.summary["parity"]["protected_bytes"] == sum(
        map(len, content.values()))
    return content


def times(a, b):
    """In GF(2^8), by shifting and adding."""
    product = np.zeros_like(b)
    for bit in range(8):
        product ^= b * np.uint8(a >> bit & 1)
        b = b << 1 ^ (b >> 7) * np.uint8(0x1D)
    return product


def test_the_file_is_as_the_manual_says():
    asset("s/a", 300_001)
    sweep("--parity", "5%")
    data, (stored,) = Path("s/a").read_bytes(), [path.read_bytes() for path in parity_files()]
    size, group, row, rows, rate, crc, listed = struct.unpack("<QIIHHII", stored[-36:-8])
    assert stored[:12] == b"TalusPar\1\0\0\0" and (size, rate) == (len(data), 500)
    assert stored[-36 - listed + 8:-36] == b"\xe1\xa7\x12" and rows * row >= 128 << 10
    count = -(-group // row)
    matrix = np.frombuffer(data.ljust(count * row, b"\0"), "u1").reshape(count, row)
    every = np.arange(256, dtype="u1")
    parity = b"".join(
        np.bitwise_xor.reduce([
            times(int(np.argmax(times((count + p) ^ d, every) == 1)), matrix[d])
            for d in range(count)
        ]).tobytes() for p in range(rows))
    sums = b"".join(
        struct.pack("<I", zlib.crc32(part[at:at + 4096])) for part in (data, parity)
        for at in range(0, len(part), 4096))
    assert stored[12:-36 - listed] == sums + parity and crc == zlib.crc32(sums + parity)


@pytest.mark.parametrize("percent", [1, 5, 30, 100])
def test_it_costs_what_was_asked_and_mends_half_of_that(good, percent):
    cost = sweep("--parity", percent).summary["parity"]["bytes"]
    assert cost == sum(path.stat().st_size for path in parity_files())
    assert percent <= 100 * cost / sum(map(len, good.values())) < percent + 1.5
    spoil("s/large", 12345, min((9 << 20) * percent // 200, 1 << 20))
    assert "can mend" in sweep(code=1).records["s/large"]["findings"][-1]["message"]
    repair()
    assert Path("s/large").read_bytes() == good["large"]


def test_a_lost_file_comes_back_private_beside_a_moved_one(good):
    for name in "small/50", "empty":
        os.remove(f"s/{name}")
    os.rename("s/small/59", "s/59")
    os.rename("s/small/58", "s/58")
    repair()
    assert sorted(tree("s").values()) == sorted(good.values())
    assert os.stat("s/small/50").st_mode & 0o077 == 0


def test_parity_and_a_damaged_copy_mend_what_neither_can(good):
    shutil.copytree("s", "copy")
    spoil("s/large", 0, 3 << 20)
    spoil("copy/large", (3 << 20) - 100_000, 3 << 20)
    night = sweep(code=1)
    assert "cannot mend" in night.records["s/large"]["findings"][-1]["message"]
    assert night.summary["parity"]["unprotected_bytes"] == len(good["large"])
    assert "too much" in repair(code=1).records["s/large"]["findings"][-1]["message"]
    repair("--from", "copy")
    assert Path("s/large").read_bytes() == good["large"]


def test_damaged_parity_still_mends_and_is_then_renewed(good):
    for path in parity_files():
        spoil(path, 20_000, 5000)
    spoil("s/small/40", 100, 30_000)
    for _ in range(2):
        assert "PAYLOAD_CHECKSUM_MISMATCH" in str(sweep(code=1).codes)
    repair()
    assert Path("s/small/40").read_bytes() == good["small/40"]
    sweep()
    assert sweep("--strict").summary["parity"]["unprotected_files"] == 0


def test_an_edit_rewrites_only_its_own_parity_and_no_loss_is_silent(good):
    large = max(parity_files(), key=os.path.getsize)
    asset("s/small/7", 500, day=1)
    before = set(parity_files())
    sweep("--report", "a.prom")
    assert before & set(parity_files()) == {large} and len(parity_files()) == 2
    assert 'talus_unprotected_bytes{report="a"} 0' in Path("a.prom").read_text()
    large.unlink()
    assert sweep().codes == {"b.db.parity": ["FILE_MISSING"]}
    assert sweep("--strict").summary["parity"]["unprotected_files"] == 0
    assert "parity" not in sweep("--parity", 0).summary and not os.path.exists("b.db.parity")
    assert "parity" not in sweep("--strict").summary


def test_no_parity_is_made_of_rot_or_of_a_mass_change(good):
    before = parity_files()
    for number in range(50):
        asset(f"s/small/{number}", 5000, day=1)
    spoil("s/large", 5, 9000)
    for _ in range(2):
        sweep(code=1)
        assert parity_files() == before


@pytest.mark.parametrize("effect", [-9, errno.ENOSPC])
@pytest.mark.parametrize("call", ["write", "sync", "rename"])
def test_a_kill_or_a_full_disk_leaves_the_old_parity_or_the_new(good, call, effect):
    asset("s/small/7", 500, day=1)
    asset("s/new", 3 << 20)
    assert run("verify", "s", "--baseline", "b.db", env=fault(call, "b.db.parity",
                                                              effect)).returncode != 0
    spoil("s/small/40", 100, 30_000)
    repair()
    assert Path("s/small/40").read_bytes() == good["small/40"]
    assert sweep("--strict").summary["parity"]["unprotected_files"] == 0
    assert not list(Path("b.db.parity").glob(".*"))


def test_each_shard_has_its_own_even_inside_the_store():
    for number in range(20):
        asset(f"s/{number}", 50_000)
    good = tree("s")
    for command in ("verify", "--parity", "5%"), ("verify", "--strict", "--budget", "1h"):
        assert sum(
            talus(*command, "s", "--baseline", "s/{shard}.db", "--shard", f"{i}/2").summary["files"]
            for i in (0, 1)) == 20
    spoil("s/3", 0, 50_000)
    for shard in "0/2", "1/2":
        talus("repair", "s", "--baseline", "s/{shard}.db", "--shard", shard)
    assert Path("s/3").read_bytes() == good["3"]


def test_a_store_on_a_server_has_parity_but_no_repair():
    asset("www/a", 200_000)
    with Server() as server:
        flags = f"{server.url}/a", "--baseline", "b.db"
        talus("verify", *flags, "--parity", "5%")
        spoil("www/a", 10, 9000)
        assert "can mend" in talus("verify", *flags, code=1).record["findings"][-1]["message"]
        assert "cannot write" in talus("repair", *flags, code=2).summary["error"]


@pytest.mark.parametrize("seed", range(int(os.environ.get("WEEKS", 3))))
def test_store_model_of_work_leave_every_file_mendable(seed):
    """Of large and of many files. The model in test_store_model.py has the subtler events."""
    chance = random.Random(seed)
    sizes = [1, 4096, 70_000, 900_000, 2_000_000, 3_000_000]
    for number in range(14):
        asset(f"s/{number}", chance.choice(sizes))
    sweep("--parity", "5%")
    for day in range(1, 7):
        edited, moved, deleted = chance.sample(sorted(Path("s").iterdir()), 3)
        asset(str(edited), chance.choice(sizes), day)
        asset(f"s/new{day}", chance.choice(sizes), day)
        moved.rename(f"s/moved{day}")
        deleted.unlink()
        talus("accept", deleted, "--baseline", "b.db")
        run("verify", "s", "--baseline", "b.db", env=fault("rename", "b.db.parity", -9,
                                                           chance.randrange(3)))
        parity = sweep("--strict").summary["parity"]
        assert parity[
            "unprotected_files"] == 0 and parity["bytes"] < 0.065 * parity["protected_bytes"]
        victim = chance.choice(sorted(Path("s").iterdir()))
        content = victim.read_bytes()
        length = min(len(content), 65536)
        spoil(victim, chance.randrange(len(content) - length + 1), length)
        repair()
        assert victim.read_bytes() == content
        shutil.rmtree("s/.talus.kept", ignore_errors=True)
