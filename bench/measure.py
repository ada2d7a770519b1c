"""Times whole commands against each other, in turns, on two cores."""
import os
import shutil
import statistics
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Sequence

BUILD = Path(__file__).resolve().parents[1] / "build/release"
TALUS = BUILD / "talus"
FLOOR = BUILD / "talus-floor"

Command = Sequence[object]
Contestant = Callable[[], object]


@dataclass
class Bench:
    work: Path
    rounds: int

    def corpus(self, **recipe: object) -> Path:
        """Generates the corpus, unless an earlier run has."""
        folder = self.work / "_".join(map(str, recipe.values()))
        if not folder.exists():
            flags = [word for name, value in recipe.items() for word in (f"--{name}", value)]
            execute([BUILD / "talus-corpus", self.empty("partial"), *flags])
            (self.work / "partial").rename(folder)
        return folder

    def empty(self, name: str) -> Path:
        shutil.rmtree(self.work / name, ignore_errors=True)
        (self.work / name).mkdir(parents=True)
        return self.work / name

    def race(self, prepare: Contestant = lambda: None, /,
             **contestants: Contestant) -> dict[str, float]:
        """Median seconds. Each one starts with an empty folder of its name to write in."""
        times: dict[str, list[float]] = {name: [] for name in contestants}
        for _ in range(1 + self.rounds):
            for name, contestant in contestants.items():
                self.empty(name)
                os.sync()
                prepare()
                began = time.perf_counter()
                contestant()
                times[name].append(time.perf_counter() - began)
        return {name: statistics.median(seconds[1:]) for name, seconds in times.items()}

    def peak_mib(self, command: Command) -> float:
        # Through GNU time, since a child of this process would start from its peak.
        self.empty("talus")
        execute(["time", "-f", "%M", "-o", self.work / "peak", *command])
        return int((self.work / "peak").read_text()) / 1024


def execute(command: Command) -> None:
    subprocess.run(list(map(str, command)), stdout=subprocess.DEVNULL, check=True)


def running(*command: object) -> Contestant:
    return lambda: execute(command)


def use_two_cores() -> None:
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])


def files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file() and path.suffix != ".xml"
                  and ".talus.ledger" not in path.parts)


def evict(folder: Path) -> None:
    """Drops the files' content from the page cache. Their names and inodes stay."""
    for path in files_in(folder):
        with path.open("rb", buffering=0) as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def size_of(folder: Path) -> int:
    return sum(path.stat().st_size for path in files_in(folder))
