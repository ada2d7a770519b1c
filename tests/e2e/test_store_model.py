"""Random weeks in a store, against a model. Its keeper often does just what the last sweep advised.
After every step, nothing that a user wrote is gone. On every night, all damage is reported, and
nothing else is."""
import os
import random
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

from program import fault, flipped, put, rot, run, talus, tree
from workers import LiveDatabase, Repository

SECOND = 10 ** 9


def advice_in(message):
    return re.findall(r"talus ((?:accept|repair)(?: --\w+| COPY)*)", message)


@dataclass
class File:
    good: bytes
    time: int
    is_damaged: bool = False
    is_gone: bool = False
    work: bytes = b""  # that the user has saved, and that a sweep must not take on trust


class Store:
    """Each file has one thing happen to it between two sweeps, and none has a twin."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.clock = 1_600_000_000_123_456_789
        self.has_parity = seed % 2 == 1
        self.files = {}
        self.roots = ["all/a"]
        for _ in range(9):
            self.write(self.new_path())
        self.workers = [LiveDatabase("all/a/work/survey.gpkg"), Repository("all/a/work/tools")]
        self.last_night = None
        self.back_up()

    def new_path(self, name=None):
        folder = f"{self.random.choice(self.roots)}/{self.random.getrandbits(32)}"
        return f"{folder}/{name or self.random.getrandbits(32)}"

    def later(self):
        self.clock += 10 ** 4 * SECOND + self.random.randrange(SECOND)
        return self.clock

    def write(self, path):
        self.files[path] = File(b"file " + self.random.randbytes(40), self.later())
        self.restore(path)

    def restore(self, path):
        file = self.files[path]
        os.utime(put(path, file.good), ns=(0, file.time))
        file.is_damaged = file.is_gone = False
        file.work = b""

    def decay(self, path):
        file = self.files[path]
        time = os.stat(path).st_mtime_ns
        put(path, self.random.choice([flipped(file.good, 9), file.good[:20], b"", bytes(45)]))
        tick = self.random.choice([1, 100, SECOND])
        os.utime(path, ns=(0, time // tick * tick))
        file.is_damaged = True

    def move(self, path, name=None):
        new = self.new_path(name)
        os.renames(path, new)
        self.files[new] = self.files.pop(path)
        return new

    def move_and_rot(self, path):
        new = self.move(path, Path(path).name)
        file = self.files[new]
        os.utime(put(new, flipped(file.good, 9)), ns=(0, file.time))
        file.is_damaged = True

    def move_damaged(self, path):
        self.move(path, Path(path).name)

    def copy_and_edit(self, path):
        new = self.new_path()
        put(new, Path(path).read_bytes())
        self.write(new)

    def save_over_damage(self, path):
        file = self.files[path]
        file.work = b"work " + self.random.randbytes(self.random.choice([20, 40, 60]))
        os.utime(put(path, file.work), ns=(0, self.later()))

    def edit_and_keep_the_time(self, path):
        file = self.files[path]
        file.work, file.is_damaged = file.good + b"a tag", True
        os.utime(put(path, file.work), ns=(0, file.time))

    def delete(self, path):
        os.remove(path)
        self.files[path].is_gone = True

    def accept(self, path):
        talus("accept", path, "--baseline", "b.db")
        if self.files[path].is_gone:
            del self.files[path]
        else:
            self.write(path)

    def back_up(self):
        """As a backup is that goes back far enough: it has the good content of every file."""
        shutil.rmtree("backup", ignore_errors=True)
        shutil.copytree("all/a/work", "backup/a/work")
        for path, file in self.files.items():
            os.utime(put(path.replace("all/", "backup/"), file.good), ns=(0, file.time))

    def repair(self):
        self.back_up()
        command = ["repair", *self.roots, "--baseline", "b.db"]
        # Parity has all that the last night took in, and of such small files a whole copy's worth.
        if not self.has_parity or self.random.random() < 0.5:
            command += ["--from", "backup/a"]
        before = [data for path, data in tree("all").items() if not path.endswith("-shm")]
        if self.random.random() < 0.5:
            call, text = self.random.choice([("rename", "all/"), ("sync", "all/"),
                                             ("write", "all/"), ("pwrite", "b.db")])
            run(*command, env=fault(call, text, -9, self.random.randrange(5)))
            self.assert_nothing_is_lost()
        talus(*command, code=int(any(file.work for file in self.files.values())))
        assert set(before) <= set(tree("all").values())
        for file in self.files.values():
            if not file.work:
                file.is_damaged = file.is_gone = False

    def obey(self, advice, path):
        words = advice.replace("COPY", "backup/a").split()
        talus(*words, *([path] if words[0] == "accept" else self.roots), "--baseline", "b.db",
              code=None)
        if words[0] == "repair":
            for file in self.files.values():
                if not file.work and not (file.is_gone and "--rotten" in words):
                    file.is_damaged = file.is_gone = False

    def follow_advice(self):
        """Where a message offers a choice, the first command is for a change that was meant."""
        self.back_up()
        for path in sorted(self.red()):
            file = self.files[path]
            if path not in self.red():
                continue
            commands = advice_in(self.last_night.records[path]["findings"][-1]["message"])
            if file.work:
                assert commands == ["accept"]
                self.obey(commands[0], path)
                self.write(path)
            elif file.is_gone and self.random.random() < 0.5:
                self.obey(commands[0], "all/a" if path.startswith("all/a") else "all/b")
                for other in [other for other in self.red() if other[:5] == path[:5]]:
                    if self.files[other].is_gone:
                        del self.files[other]
                break
            else:
                self.obey(commands[-1] + " --from COPY" * (not self.has_parity), path)
            self.assert_nothing_is_lost()

    def damage_the_records(self):
        """Just after a night, since the copy of the baseline is of that."""
        chance = self.random.random()
        if chance < 0.2:
            files = sorted(Path("b.db.parity").glob("*.tpar"))
            rot(self.random.choice(files), self.random.randrange(-60, 12))
        elif chance < 0.3:
            os.remove("b.db")
            self.spend_a_night()
        elif chance < 0.5:
            rot("b.db", self.random.choice([3, 61, 70, 100, 4096, 8192]))
            (advice,) = advice_in(talus("verify", "all/a", "--baseline", "b.db", code=2).error)
            self.back_up()
            self.obey(advice, None)
            self.spend_a_night()

    def change_all_times(self):
        """For summer time, or as a careless copy does. One file rots in the same night."""
        shift, copied = self.random.choice([3600, -3600, 0]) * SECOND, self.later()
        sound = [path for path in sorted(self.files) if path not in self.red()]
        for path in sound:
            file = self.files[path]
            file.time = file.time + shift if shift else copied + self.random.randrange(SECOND)
            os.utime(path, ns=(0, file.time))
        if len(sound) > 6:
            file = self.files[sound[0]]
            os.utime(put(sound[0], flipped(file.good, 9)), ns=(0, file.time))
            file.is_damaged = True
            self.spend_a_night()
            self.repair()
            file.time = os.stat(sound[0]).st_mtime_ns

    def live_a_day(self):
        for root in self.roots:
            os.utime(put(f"{root}/README", root), ns=(0, 1))
        if self.last_night and self.random.random() < 0.4:
            self.follow_advice()
            self.spend_a_night()
        for worker in self.workers:
            worker.work(self.random)
        if self.random.random() < 0.2:
            return self.change_all_times()
        if self.random.random() < 0.3:
            self.repair()
        paths = self.random.sample(sorted(self.files), 4)
        # The commands first, since they would see what happens later in the day.
        for path in sorted(paths, key=lambda path: path not in self.red()):
            file = self.files[path]
            if file.is_gone or file.work:
                events = [self.restore, self.accept]
            elif file.is_damaged:
                events = [self.restore, self.accept, self.move_damaged, self.save_over_damage]
            else:
                events = [self.write, self.decay, self.move, self.move_and_rot, self.delete,
                          self.copy_and_edit, self.edit_and_keep_the_time]
            self.random.choice(events)(path)
            self.assert_nothing_is_lost()
        if len(self.roots) == 1 and self.random.random() < 0.3:
            self.roots.append("all/b")
            put("all/b/README", "all/b")
        self.write(self.new_path())

    def spend_a_night(self):
        sweep = ["verify", *self.random.choice([self.roots, self.roots[::-1], ["all"]]), "--strict",
                 "--baseline", "b.db", *self.random.choice([[], ["--budget", "1h"]])]
        if self.random.random() < 0.3:
            call, text = self.random.choice([("read", "all/"), ("pwrite", "b.db")])
            run(*sweep, env=fault(call, text, -9, self.random.randrange(6)))
        night = self.last_night = talus(*sweep, code=None)
        assert {path for path in night.codes if not path.startswith("b.db")} == self.red()
        assert night.code == bool(night.codes)
        self.assert_nothing_is_lost()

    def sweep_the_backup(self):
        """With one file that is cut, rotten or gone, and perhaps without its times."""
        self.back_up()
        victim = self.random.choice(sorted(path for path in self.files if "all/a/" in path))
        victim = victim.replace("all/", "backup/")
        self.random.choice([os.remove, rot, lambda path: os.truncate(path, 7)])(victim)
        if self.random.random() < 0.5:
            for path in Path("backup").rglob("*"):
                os.utime(path, ns=(0, self.clock))
        records = Path("b.db").read_bytes(), self.has_parity and tree("b.db.parity")
        night = talus("verify", "backup/a", "--baseline", "b.db", "--strict", code=1)
        assert victim in night.codes and "copy" in night.summary["notes"][-1]
        assert records == (Path("b.db").read_bytes(), self.has_parity and tree("b.db.parity"))

    def red(self):
        return {path for path, file in self.files.items() if file.is_damaged or file.is_gone}

    def assert_nothing_is_lost(self):
        for path, file in self.files.items():
            if file.work or path not in self.red():
                assert Path(path).read_bytes() == (file.work or file.good)
        for worker in self.workers:
            worker.assert_it_says_what_it_said()


@pytest.mark.parametrize("seed", range(int(os.environ.get("WEEKS", 12))))
def test_a_week(seed):
    store = Store(seed)
    talus("verify", "all/a", "--baseline", "b.db",
          *(["--parity", "5%"] if store.has_parity else []))
    for _ in range(7):
        store.live_a_day()
        store.spend_a_night()
        if store.has_parity:
            store.damage_the_records()
        store.sweep_the_backup()
