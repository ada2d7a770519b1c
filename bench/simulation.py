"""How much faster Talus is on 32 simulated cores than on one. slow_threads.cpp tells how."""
from pathlib import Path

from measure import BUILD, TALUS, Bench, running

CORES = 32
HEADING = (f"| Simulated work | One core, ms | {CORES} cores, ms | Speed-up |\n"
           "| --- | ---: | ---: | ---: |")
# The work, its input, and the command. The last word names the output.
JOBS = [
    ("Sweep a USGS cell", "usgs", "verify --cached --baseline a.db"),
    ("Recompress it", "usgs", "convert --no-sync --to tiff -o out"),
    ("The same to one PNG", "usgs", "convert --no-sync --to png -o out"),
    ("The same to one MTI1", "usgs", "convert --no-sync --to mti -o out"),
    ("Stitch 9 Copernicus cells", "9", "mosaic --no-sync -o a.tif"),
    ("The same to UTM at 30 m", "9", "mosaic --no-sync --crs EPSG:32632 --spacing 30 -o a.tif"),
    ("The same to a COG", "9", "mosaic --no-sync --to cog -o a.tif"),
    ("The same to WebP in PMTiles", "9", "tiles --no-sync --to webp --zoom 6:12 -o a.pmtiles"),
    ("The same to a mesh", "9", "tiles --no-sync --to mesh -o map"),
    ("Stitch 4 cells", "4", "mosaic --no-sync -o a.tif"),
    ("4 cells to UTM at 30 m", "4", "mosaic --no-sync --crs EPSG:32632 --spacing 30 -o a.tif"),
]


def row(bench: Bench, work: str, folder: Path, command: str) -> str:
    *words, output = command.split()

    def slowed(name: str, threads: int, slowdown: int) -> list[object]:
        return ["env", f"SLOWDOWN={slowdown}", f"LD_PRELOAD={BUILD}/libtalus-slow-threads.so",
                TALUS, *words, bench.work / name / output, folder, "-j", threads]

    # One core is slowed too, if less, so that both sides bear the interruptions.
    seconds = bench.race(one=running(*slowed("one", 1, 2)),
                         many=running(*slowed("many", CORES, CORES)))
    one, many = seconds["one"] / 2, seconds["many"] / CORES
    return f"| {work} | {one * 1000:.0f} | {many * 1000:.0f} | {one / many:.1f} |"
