"""Random weeks in a store, against a model: damage is red every night, and nothing else is."""
import os
import random
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

from program import fault, flipped, put, run, talus


@dataclass
class File:
    good: bytes
    time: int
    is_damaged: bool = False
    is_gone: bool = False


class Store:
    """Each file has one thing happen to it between two sweeps, and none has a twin."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.clock = 1_600_000_000_123_456_789
        self.files = {}
        self.roots = ["all/a"]
        for _ in range(8):
            self.write(self.new_path())

    def new_path(self, name=None):
        folder = f"{self.random.choice(self.roots)}/{self.random.getrandbits(32)}"
        return f"{folder}/{name or self.random.getrandbits(32)}"

    def write(self, path):
        self.clock += 10 ** 10
        self.files[path] = File(b"file " + self.random.randbytes(40), self.clock)
        self.restore(path)

    def restore(self, path):
        file = self.files[path]
        put(path, file.good)
        os.utime(path, ns=(file.time, file.time))
        file.is_damaged = file.is_gone = False

    def decay(self, path):
        file = self.files[path]
        put(path, self.random.choice([flipped(file.good, 9), file.good[:20], b"", bytes(45)]))
        tick = self.random.choice([1, 100, 10 ** 9])
        os.utime(path, ns=(0, file.time // tick * tick))
        file.is_damaged = True

    def move(self, path, name=None):
        new = self.new_path(name)
        os.renames(path, new)
        self.files[new] = self.files.pop(path)
        return new

    def move_and_rot(self, path):
        new = self.move(path, Path(path).name)
        file = self.files[new]
        put(new, flipped(file.good, 9))
        os.utime(new, ns=(0, file.time))
        file.is_damaged = True

    def move_damaged(self, path):
        self.move(path, Path(path).name)

    def copy_and_edit(self, path):
        new = self.new_path()
        put(new, Path(path).read_bytes())
        self.write(new)

    def delete(self, path):
        os.remove(path)
        self.files[path].is_gone = True

    def accept(self, path):
        talus("accept", path, "--baseline", "b.db")
        if self.files[path].is_gone:
            del self.files[path]
        else:
            self.write(path)

    def repair(self, path):
        shutil.rmtree("backup", ignore_errors=True)
        os.makedirs("backup/a")
        put(path.replace("all/", "backup/"), self.files[path].good)
        talus("repair", path, "--baseline", "b.db", "--from", "backup/a")
        assert Path(path).read_bytes() == self.files[path].good
        self.files[path].is_damaged = self.files[path].is_gone = False

    def live_a_day(self):
        for root in self.roots:
            put(f"{root}/README", root)
        paths = self.random.sample(sorted(self.files), 4)
        # The commands first, since they would see what happens later in the day.
        for path in sorted(paths, key=lambda path: path not in self.red()):
            if self.files[path].is_gone:
                events = [self.restore, self.accept, self.repair]
            elif self.files[path].is_damaged:
                events = [self.restore, self.accept, self.repair, self.move_damaged]
            else:
                events = [self.write, self.decay, self.move, self.move_and_rot, self.delete,
                          self.copy_and_edit]
            self.random.choice(events)(path)
        if len(self.roots) == 1 and self.random.random() < 0.3:
            self.roots.append("all/b")
            put("all/b/README", "all/b")
        self.write(self.new_path())

    def red(self):
        return {path for path, file in self.files.items() if file.is_damaged or file.is_gone}


@pytest.mark.parametrize("seed", range(int(os.environ.get("WEEKS", 12))))
def test_a_week(seed):
    store = Store(seed)
    talus("verify", "all/a", "--baseline", "b.db")
    for _ in range(7):
        store.live_a_day()
        sweep = ["verify", *store.random.choice([store.roots, store.roots[::-1], ["all"]]),
                 "--baseline", "b.db", *store.random.choice([[], ["--budget", "1h"]])]
        if store.random.random() < 0.3:
            call, text = store.random.choice([("read", "all/"), ("pwrite", "b.db")])
            run(*sweep, env=fault(call, text, -9, store.random.randrange(6)))
        night = talus(*sweep, code=1 if store.red() else 0)
        assert set(night.codes) == store.red()
