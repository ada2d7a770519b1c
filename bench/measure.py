"""Times whole commands against each other, in turns, on two cores."""
import os
import shutil
import statistics
import subprocess
import sys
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

    def kept(self, name: str, fill: Callable[[Path], None]) -> Path:
        """A folder that is filled now, unless an earlier run has filled it."""
        if not (self.work / name).exists():
            fill(self.empty("partial"))
            (self.work / "partial").rename(self.work / name)
        return self.work / name

    def corpus(self, **recipe: object) -> Path:
        flags = [word for name, value in recipe.items() for word in (f"--{name}", value)]
        return self.kept("_".join(map(str, recipe.values())),
                         lambda folder: execute([BUILD / "talus-corpus", folder, *flags]))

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
    # Talus keeps to the system's PROJ, whichever GDAL is its peer.
    own = {name: value for name, value in os.environ.items() if name != "PROJ_DATA"}
    subprocess.run(list(map(str, command)), stdout=subprocess.DEVNULL, check=True,
                   env=own if TALUS in command else None)


def restart_with_gdal(folder: Path) -> None:
    """Runs this program again under the Python of a conda environment, and so with its GDAL."""
    python = folder.resolve() / "bin/python"
    if not python.exists():
        raise SystemExit(f"{folder} is no conda environment with gdal and pillow")
    if Path(sys.prefix).resolve() != folder.resolve():
        os.execve(python, [str(python), "-B", *sys.argv], os.environ | {
            "PATH": f"{python.parent}:{os.environ['PATH']}",
            "PROJ_DATA": str(folder.resolve() / "share/proj"),
            "GDAL_DATA": str(folder.resolve() / "share/gdal")})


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
