"""Time and memory as the files grow in number and in size. Needs 8 GB of disk."""
import argparse
import tempfile
from pathlib import Path

import peers
from measure import TALUS, Bench, Command, execute, files_in, running, use_two_cores


def report(bench: Bench, work: str, command: Command, plain: Command = ()) -> None:
    contestants = {"talus": running(*command)} | ({"plain": running(*plain)} if plain else {})
    seconds = bench.race(**contestants)
    ratio = f" ({seconds['talus'] / seconds['plain']:.2f}x plain)" if plain else ""
    print(f"| {work} | {seconds['talus']:.2f}{ratio} | {bench.peak_mib(command):.0f} |", flush=True)


def many_files(bench: Bench, count: int) -> None:
    folder = bench.corpus(format="mti", size=16, dtype="int16", compression="none", count=count)
    verify = [TALUS, "verify", folder]
    report(bench, f"Verify {count:,} small files", verify)
    sweep = [*verify, "--baseline", bench.empty("baseline") / "b.db", "--cached"]
    execute(sweep)
    report(bench, f"Sweep {count:,} again, with a baseline", sweep, verify)
    # Each run swaps the name of the one folder that holds all files, and so finds them all moved.
    store = bench.empty("moving")
    execute(["cp", "-al", folder, store / "a"])
    swap = 'if [ -d "$0/a" ]; then mv "$0/a" "$0/b"; else mv "$0/b" "$0/a"; fi; exec "$@"'
    moved: Command = ["sh", "-c", swap, store, TALUS, "verify", store, "--cached",
                      "--baseline", bench.empty("moves") / "b.db"]
    execute(moved)
    report(bench, "The same, after all have moved", moved, sweep)


def large_files(bench: Bench) -> None:
    report(bench, "Verify a 4097² double JTF",
           [TALUS, "verify", bench.corpus(format="jtf", size=4097, dtype="float64")])
    report(bench, "Verify a 2 GB JUF video",
           [TALUS, "verify", bench.corpus(format="juf", size="164x81", frames=75_000)])
    convert = [TALUS, "convert", bench.corpus(format="tiff", size=20_000, compression="none"),
               "-o", bench.work / "talus", "--no-sync", "--memory", "256M"]
    report(bench, "20,000² float32 to deflated GeoTIFF", [*convert, "--to", "tiff"])
    report(bench, "The same, split to PNG", [*convert, "--to", "png", "--split", 2017])


def mosaics(bench: Bench) -> None:
    (tile,) = files_in(bench.corpus(format="hgt", size=1201, count=1))
    for across, down in (4, 4), (10, 16):
        peers.mirror_tile(tile, bench.empty("landscape"), across, down)
        report(bench, f"Mosaic of {across * down} SRTM tiles to UTM at 90 m",
               [TALUS, "mosaic", bench.work / "landscape", "-o", bench.work / "talus/a.tif",
                "--crs", "utm", "--spacing", 90, "--compression", "none", "--no-sync"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, help="keep the corpora here for the next run")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    use_two_cores()
    print("| Work | Seconds | Peak, MiB |\n| --- | ---: | ---: |")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options.work or Path(scratch), options.rounds)
        many_files(bench, 100_000)
        many_files(bench, 1_000_000)
        large_files(bench)
        mosaics(bench)


if __name__ == "__main__":
    main()
