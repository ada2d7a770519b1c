"""Talus against cksum, zlib and GDAL. Prints median ratios, the floor and peak memory."""
import argparse
import math
import multiprocessing
import multiprocessing.pool
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Optional

import numpy as np

import archives
import asset_store
import chart
import peers
import simulation
from measure import (BUILD, FLOOR, TALUS, Bench, Command, Contestant, evict, execute, files_in,
                     restart_with_gdal, running, size_of, use_two_cores)
from slow_bucket import SlowBucket
from slow_server import DELAY, SlowServer

THREADED = ("env", "GDAL_NUM_THREADS=2")
OVER_HTTP = ("GDAL_DISABLE_READDIR_ON_OPEN=EMPTY_DIR", "GDAL_HTTP_MERGE_CONSECUTIVE_RANGES=YES",
             "CPL_VSIL_CURL_ALLOWED_EXTENSIONS=.tif,.vrt")
FLOAT_TILES = "-co PREDICTOR=3 -co ZLEVEL=1 -co TILED=YES"


@dataclass
class Result:
    seconds: dict[str, float]
    peak_mib: float
    size_ratio: Optional[float] = None

    @property
    def ratio(self) -> float:
        return self.seconds["peer"] / self.seconds["talus"]


@dataclass
class Races:
    bench: Bench
    workers: multiprocessing.pool.Pool
    heights: Optional[Path]

    def against(self, command: Command, peer: Contestant, *floor: object) -> Result:
        peak = self.bench.peak_mib(command)
        others = {"floor": running(FLOOR, *floor)} if floor else {}
        return Result(self.bench.race(talus=running(*command), peer=peer, **others), peak)

    def verify(self, **recipe: object) -> Result:
        folder = self.bench.corpus(**recipe)
        # In equal halves, or else xargs would start a single cksum.
        share = min(len(files_in(folder)) // 2, 1000)
        peer = running("sh", "-c", f'find "$0" -type f -print0 | xargs -0 -P2 -n{share} cksum',
                       folder)
        return self.against([TALUS, "verify", folder], peer, "read", folder)

    def cold(self, **recipe: object) -> Result:
        folder = self.bench.corpus(**recipe)
        share = min(len(files_in(folder)) // 16, 500)
        peer = running("sh", "-c", f'find "$0" -type f -print0 | xargs -0 -P16 -n{share} cksum',
                       folder)
        command = [TALUS, "verify", folder]
        return Result(self.bench.race(lambda: evict(folder), talus=running(*command), peer=peer,
                                      floor=running(FLOOR, "read", folder)),
                      self.bench.peak_mib(command))

    def parity(self, is_first: bool, **recipe: object) -> Result:
        """Both read from the page cache."""
        folder, work = self.bench.corpus(**recipe), self.bench.work
        sweep = [TALUS, "verify", folder, "--cached", "--baseline"]
        if is_first:
            return self.against([*sweep, work / "talus/a.db", "--parity", "5%"],
                                running("par2", "create", "-qq", "-r5", "-R", "-B", folder,
                                        work / "peer/a.par2", folder))
        kept = self.bench.empty("baselines")
        execute([*sweep, kept / "with.db", "--parity", "5%"])
        return self.against([*sweep, kept / "with.db"], running(*sweep, kept / "without.db"))

    def assets(self, has_jpeg: bool, is_cold: bool = False) -> Result:
        folder = self.bench.kept(f"assets_{has_jpeg}",
                                 lambda empty: asset_store.fill(empty, has_jpeg))
        command = [TALUS, "verify", folder, "--baseline", self.bench.empty("baselines") / "a.db",
                   *([] if is_cold else ["--cached"])]
        peer = asset_store.with_separate_tools(folder) if has_jpeg else [
            "sh", "-c", 'find "$0" -type f | xargs -P2 -n48 xxhsum -q -H2', folder]
        return Result(self.bench.race(lambda: evict(folder) if is_cold else None,
                                      talus=running(*command), peer=running(*peer)),
                      self.bench.peak_mib(command))

    def distant(self) -> Result:
        """The fault library of the tests makes each open and each read take a millisecond."""
        folder = self.bench.corpus(format="mti", size=32, dtype="int16", count=2000)
        command = ["env", f"LD_PRELOAD={BUILD}/libtalus-faults.so", "FAULT=network,,0,0",
                   TALUS, "verify", folder]
        # With so few descriptors, Talus holds no file ahead of the one in hand.
        return self.against(command, running("prlimit", "--nofile=60", *command))

    def video(self) -> Result:
        frames = self.bench.empty("frames")
        peers.pan_over(files_in(self.srtm(1))[0], frames, 600)
        command = [TALUS, "convert", frames, "-o", self.bench.work / "talus/a.juf", "--no-sync"]
        return Result(self.bench.race(talus=running(*command)) | {"peer": 600 / 20},
                      self.bench.peak_mib(command))

    def verify_deflated(self) -> Result:
        folder = self.bench.corpus(format="mti", size=256, dtype="int16", count=3000)
        paths = files_in(folder)
        return self.against([TALUS, "verify", folder],
                            lambda: self.workers.map(peers.inflate_and_check, paths),
                            "inflate", folder)

    def convert(self, source: Path, flags: str, peer: Contestant, tolerance: float = 0) -> Result:
        ours, theirs = self.bench.work / "talus", self.bench.work / "peer"
        result = self.against([TALUS, "convert", source, "-o", ours, "--no-sync", *flags.split()],
                              peer, "write", ours, self.bench.work / "floor")
        pairs = list(zip(files_in(ours), files_in(theirs), strict=True))
        worst = np.max(self.workers.starmap(peers.difference, pairs))
        if not worst <= tolerance:
            raise SystemExit(f"the outputs for {source} differ by {worst}")
        result.size_ratio = size_of(ours) / size_of(theirs)
        return result

    def gdal(self, folder: Path, extension: str, options: str) -> Contestant:
        jobs = []
        for path in files_in(folder):
            target = (self.bench.work / "peer" / path.relative_to(folder)).with_suffix(extension)
            jobs.append((path, target, options))

        def convert_all() -> None:
            for parent in {target.parent for _, target, _ in jobs}:
                parent.mkdir(exist_ok=True)
            self.workers.starmap(peers.translate, jobs)
        return convert_all

    def terragen(self, size: int, count: int) -> Result:
        folder = self.bench.corpus(format="ter", size=size, count=count)
        return self.convert(folder, "--to tiff --compression none",
                            self.gdal(folder, ".tif", "-unscale -ot Float32"), tolerance=1e-3)

    def srtm(self, count: int) -> Path:
        if self.heights is None:
            return self.bench.corpus(format="hgt", size=1201, count=count)
        tiles = [path for path in sorted(self.heights.rglob("*.hgt"))
                 if subprocess.run([TALUS, "verify", path], capture_output=True).returncode == 0]
        if not tiles:
            raise SystemExit(f"{self.heights} holds no sound .hgt file")
        folder = self.bench.empty("heights")
        for index in range(count):
            shutil.copy(tiles[index % len(tiles)], folder / f"N44E{index:03}.hgt")
        return folder

    def srtm_to_tiff(self) -> Result:
        folder = self.srtm(48)
        options = "-co COMPRESS=DEFLATE -co PREDICTOR=2 -co ZLEVEL=1 -co TILED=YES"
        return self.convert(folder, "--to tiff", self.gdal(folder, ".tif", options))

    def srtm_to_png(self, flags: str = "", scale: str = "RANGE") -> Result:
        folder = self.srtm(12)
        options = f"-of PNG -co ZLEVEL=1 -ot UInt16 -a_nodata none -scale {scale} 0 65535"
        return self.convert(folder, f"--to png {flags}", self.gdal(folder, ".png", options),
                            tolerance=1)

    def landscape(self, across: int, down: int) -> Path:
        """One tile, mirrored into its neighbours so that their edges agree."""
        peers.mirror_tile(files_in(self.srtm(1))[0], self.bench.empty("landscape"), across, down)
        return self.bench.work / "landscape"

    def srtm_landscape(self) -> Path:
        return self.landscape(4, 4)

    def usgs(self) -> Path:
        return self.bench.kept("usgs", lambda to: archives.write_usgs(to, *files_in(self.srtm(1))))

    def copernicus(self, across: int = 2) -> Path:
        return self.bench.kept(f"copernicus_{across}", lambda to: archives.write_copernicus(
            to, files_in(self.srtm(1))[0], across))

    def verify_usgs(self) -> Result:
        (path,) = files_in(self.usgs())
        return self.against([TALUS, "verify", path],
                            running(*THREADED, "gdal", "dataset", "check", "-q", path),
                            "read", path.parent)

    def compare_usgs(self) -> Result:
        (path,) = files_in(self.usgs())
        cog = self.bench.empty("cogs") / "a.tif"
        execute([TALUS, "convert", path, "--to", "cog", "-o", cog])
        return self.against([TALUS, "compare", path, cog], running(
            *THREADED, "gdal", "raster", "compare", "-q", "--skip-all-optional", path, cog))

    def audit_usgs(self) -> Result:
        """Statistics need the samples decoded, which a plain `verify` of LZW does not."""
        return self.against([TALUS, "verify", self.usgs(), "--audit"],
                            running(TALUS, "inspect", self.usgs(), "--stats"))

    def check_usgs(self) -> Result:
        work = self.bench.work
        command = [TALUS, "convert", self.usgs(), "--to", "cog", "--no-sync", "-o"]

        def one_after_the_other() -> None:
            execute([*command, work / "peer"])
            execute([TALUS, "compare", self.usgs(), work / "peer"])
        return self.against([*command, work / "talus", "--check"], one_after_the_other)

    def surface(self, folder: Path, command: Command, peer: Callable[[Path], Contestant]) -> Result:
        """The peer reads the one file, or a VRT that is there. The last word names the output."""
        virtual = self.bench.work / "all.vrt"
        if len(files_in(folder)) == 1:
            (virtual,) = files_in(folder)
        else:
            execute(["gdalbuildvrt", "-overwrite", virtual, *files_in(folder)])
        ours = self.bench.work / "talus"
        result = self.against([TALUS, command[0], folder, "--no-sync", *command[1:-1], "-o",
                               ours / str(command[-1])], peer(virtual),
                              "write", ours, self.bench.work / "floor")
        result.size_ratio = size_of(ours) / size_of(self.bench.work / "peer")
        return result

    def gdal_command(self, words: str, output: str = "a.tif") -> Callable[[Path], Contestant]:
        return lambda virtual: running(*THREADED, *words.split(), virtual,
                                       self.bench.work / "peer" / output)

    def compressed(self, folder: Path, command: str, options: str) -> Result:
        """Both write the same heights, deflated at their fastest."""
        result = self.surface(folder, command.split(),
                              self.gdal_command(f"gdal_translate -co COMPRESS=DEFLATE {options}"))
        if peers.difference(self.bench.work / "talus/a.tif", self.bench.work / "peer/a.tif") != 0:
            raise SystemExit(f"the outputs for {folder} differ")
        return result

    def recompress(self) -> Result:
        (path,) = files_in(self.usgs())
        peer = self.gdal_command(f"gdal_translate -co COMPRESS=DEFLATE {FLOAT_TILES}")
        return self.convert(path, "--to tiff -q", peer(path))

    def geotiff_tiles(self) -> Result:
        command = "tiles --zoom 6:12 --to tiff --precision 0 map".split()
        return self.surface(self.copernicus(), command, self.gdal_command(
            "gdal raster tile -q --min-zoom 6 --max-zoom 12 -f GTiff -r bilinear -j 2 "
            "--overview-resampling average --webviewer none --output-nodata -32768 "
            "--co COMPRESS=DEFLATE --co PREDICTOR=3 --co ZLEVEL=1", "map"))

    def webp_tiles(self) -> Result:
        as_png = running(TALUS, "tiles", self.copernicus(), "--no-sync", "--zoom", "6:12", "--to",
                         "png", "-o", self.bench.work / "peer/map")
        return self.surface(self.copernicus(), "tiles --zoom 6:12 --to webp map".split(),
                            lambda _: as_png)

    def mesh_tiles(self) -> Result:
        as_png = running(TALUS, "tiles", self.copernicus(), "--no-sync", "--to", "png", "--zoom",
                         "0:12", "-o", self.bench.work / "peer/map")
        return self.surface(self.copernicus(), "tiles --to mesh map".split(), lambda _: as_png)

    def martini(self, error: float) -> Result:
        """Each times itself, on one core. Size is the number of triangles."""
        modules = self.bench.kept(
            "martini", lambda to: execute([
                "npm", "install", "--silent", "--ignore-scripts", "--prefix", to,
                "@mapbox/martini@0.2.0"
            ]))
        grids = self.bench.work / "grids"
        archives.write_grids(grids, files_in(self.copernicus())[0])

        def median_of(*command: object) -> list[float]:
            words = [str(word) for word in (*command, grids, error)]
            runs = [subprocess.check_output(words).split() for _ in range(3)]
            return sorted([float(number) for number in run] for run in runs)[1]
        ours = median_of(BUILD / "talus-mesh-timer")
        theirs = median_of("node", Path(__file__).with_name("martini.mjs"),
                           modules / "node_modules/@mapbox/martini/index.js")
        peak = self.bench.peak_mib([BUILD / "talus-mesh-timer", grids, error])
        return Result({"talus": ours[0], "peer": theirs[0]}, peak, ours[1] / theirs[1])

    def pyramid(self) -> Result:
        options = ("TILING_SCHEME=GoogleMapsCompatible NUM_THREADS=2 COMPRESS=DEFLATE LEVEL=1 "
                   "ZOOM_LEVEL=11 OVERVIEW_COUNT=5 RESAMPLING=BILINEAR OVERVIEW_RESAMPLING=AVERAGE")
        command = "tiles --zoom 6:11 --dtype int16 a.pmtiles".split()
        return self.surface(self.srtm_landscape(), command, self.gdal_command(
            "gdal_translate -of COG" + "".join(f" -co {option}" for option in options.split())))

    def colour_tiles(self) -> Result:
        def script(virtual: Path) -> Contestant:
            jobs = [(virtual, self.bench.work / "peer", *tile)
                    for tile in peers.tiles_over(virtual, range(6, 12))]
            return lambda: self.workers.starmap(peers.colour_tile, jobs, chunksize=4)
        return self.surface(self.srtm_landscape(), "tiles --zoom 6:11 --to png map".split(), script)

    def mosaic(self, folder: Path, flags: str, peer: str, tolerance: float) -> Result:
        result = self.surface(folder, ["mosaic", "--compression", "none", *flags.split(), "a.tif"],
                              self.gdal_command(peer))
        work = self.bench.work
        error = peers.mean_difference(work / "talus/a.tif", work / "peer/a.tif")
        if not error <= tolerance:  # which NaN is not
            raise SystemExit(f"the mosaics differ by {error} m")
        return result

    def fill_voids(self) -> Result:
        """Both look 30 samples far."""
        folder = self.bench.kept("voids", lambda to: archives.write_with_voids(
            to / "cell.tif", files_in(self.copernicus())[0]))
        return self.mosaic(folder, "--fill-voids 650",
                           "gdal raster fill-nodata -q --max-distance 30", 1)

    def geoid(self) -> Result:
        folder = self.bench.empty("geoid")
        (folder / "cell.tif").hardlink_to(files_in(self.copernicus())[0])
        return self.mosaic(folder, "--input-vertical EPSG:5773 --vertical ellipsoid",
                           "PROJ_DATA=" + peers.proj_data() + " gdalwarp -multi -wo NUM_THREADS=2 "
                           "-s_srs EPSG:4326+5773 -t_srs EPSG:4979", 0.02)

    def blend(self) -> Result:
        lidar = self.bench.kept("lidar",
                                lambda to: archives.write_lidar(to, *files_in(self.srtm(1))))
        command = [TALUS, "tiles", lidar, files_in(self.copernicus())[0], "--to", "png", "--sparse",
                   "--bounds", "10.3,45.4,10.6,45.55", "--no-sync", "-o"]
        return self.against([*command, self.bench.work / "talus/map", "--blend", 100],
                            running(*command, self.bench.work / "peer/map"))

    def far_cut_out(self, folder: Path, name: str, bounds: str) -> Result:
        """Size is that of the bytes that were fetched."""
        fetched = {}
        with SlowServer(folder) as server:
            def counting(who: str, *command: object) -> Contestant:
                def run() -> None:
                    before = server.sent.value
                    execute([*command, self.bench.work / who / "a.tif"])
                    fetched[who] = server.sent.value - before
                return run
            ours = [TALUS, "mosaic", f"{server.url}/{name}", "--bounds", bounds, "--compression",
                    "none", "--no-sync", "-o"]
            seconds = self.bench.race(talus=counting("talus", *ours), peer=counting(
                "peer", *THREADED, *OVER_HTTP, "gdalwarp", "-multi", "-wo", "NUM_THREADS=2", "-te",
                *bounds.split(","), f"/vsicurl/{server.url}/{name}"))
            peak = self.bench.peak_mib([*ours, self.bench.work / "talus/a.tif"])
        return Result(seconds, peak, fetched["talus"] / fetched["peer"])

    def far_index(self) -> Result:
        folder = self.bench.empty("indexed")
        for path in files_in(self.copernicus()):
            (folder / path.name).hardlink_to(path)
        execute(["gdalbuildvrt", folder / "all.vrt", *files_in(folder)])
        return self.far_cut_out(folder, "all.vrt", "10.87,45.91,11.13,46.09")

    def far_sweep(self) -> Result:
        folder = self.bench.corpus(format="mti", size=32, dtype="int16", count=5000)
        with SlowServer(folder) as server:
            ours = ["env", f"AWS_ENDPOINT_URL={server.url}", TALUS, "verify", "s3://bucket",
                    "--no-sign", "--baseline", self.bench.work / "talus/a.db"]
            return self.against(ours, running(
                "env", "-u", "AWS_CA_BUNDLE", "rclone", "-q", "hashsum", "md5", "--download",
                "--checkers", 64, "--transfers", 64, "--fast-list", "--use-server-modtime",
                "--s3-no-head-object", "--s3-provider", "Other", "--s3-endpoint", server.url,
                "--config", "", ":s3:bucket"))

    def far_headers(self) -> Result:
        """Their directories are at their ends, so each takes two requests."""
        folder = self.bench.empty("headers")
        execute([TALUS, "convert", self.bench.corpus(format="tiff", size=128), "--to", "tiff",
                 "--input-crs", "EPSG:32632", "-o", folder])
        (first,) = files_in(folder)
        for number in range(1, 5000):
            (folder / f"{number}.tif").hardlink_to(first)
        with SlowServer(folder) as server:
            (self.bench.work / "urls").write_text("".join(
                f"{server.url}/{path.relative_to(folder)}\n" for path in files_in(folder)))
            command = [TALUS, "inspect", "--files-from", self.bench.work / "urls"]
            return Result(self.bench.race(talus=running(*command)) | {"peer": 2 * 5000 * DELAY},
                          self.bench.peak_mib(command))

    def tiles_to_bucket(self) -> Result:
        """The peer's time is the longer of two steps, as if they could overlap entirely."""
        command = [TALUS, "tiles", self.landscape(6, 4), "--to", "png", "--zoom", "0:12"]
        made = self.bench.work / "local"
        with SlowBucket(self.bench.empty("objects")) as bucket:
            def ours() -> Command:
                return [*bucket.with_keys, *command, "-o", f"s3://{bucket.new_prefix()}"]
            seconds = self.bench.race(
                talus=lambda: execute(ours()), local=running(*command, "--no-sync", "-o", made),
                rclone=lambda: execute(bucket.copy_command(made, bucket.new_prefix())))
            return Result(seconds | {"peer": max(seconds["local"], seconds["rclone"])},
                          self.bench.peak_mib(ours()))

    def bucket_to_bucket(self) -> Result:
        folder = self.bench.kept("sheets",
                                 lambda to: archives.write_sheets(to, *files_in(self.srtm(1))))
        with SlowBucket(self.bench.empty("objects")) as bucket:
            source = bucket.new_prefix()
            execute(bucket.copy_command(folder, source))

            def ours() -> Command:
                return [*bucket.with_keys, TALUS, "convert", f"s3://{source}", "--to", "cog", "-o",
                        f"s3://{bucket.new_prefix()}"]

            def gdal() -> None:
                target = bucket.new_prefix()
                self.workers.starmap(peers.cog_in_bucket, [
                    (source + path.name, target + path.name, bucket.settings)
                    for path in files_in(folder)], chunksize=1)
            return Result(self.bench.race(talus=lambda: execute(ours()), peer=gdal),
                          self.bench.peak_mib(ours()))

    def ascii_grids(self) -> Result:
        folder = self.bench.empty("ascii")
        for path in files_in(self.bench.corpus(format="ter", size=2049, count=4)):
            peers.translate(path, folder / f"{path.stem}.asc",
                            "-unscale -ot Float32 -co DECIMAL_PRECISION=2")
        for sidecar in folder.glob("*.prj"):
            sidecar.unlink()
        return self.convert(folder, "--to tiff --compression none", self.gdal(folder, ".tif", ""))

    def one_large_file(self) -> Result:
        folder = self.bench.corpus(format="jtf", size=4097, dtype="float64")
        alone = running(TALUS, "convert", folder, "-o", self.bench.work / "peer", "--no-sync",
                        "--to", "tiff", "-j", 1)
        return self.convert(folder, "--to tiff -j 2", alone)

    def one_small_file(self) -> Result:
        (path,) = files_in(self.bench.corpus(format="ter", size=129))
        peer = running("gdal_translate", "-unscale", "-ot", "Float32", path,
                       self.bench.work / "peer/a.tif")
        return self.convert(path, "--to tiff --compression none", peer, tolerance=1e-3)

    def all(self) -> list[tuple[str, str, Callable[[], Result]]]:
        """The work, the peer and the race."""
        to_utm = ("gdalwarp -multi -wo NUM_THREADS=2 -t_srs EPSG:32632 -tap -r bilinear "
                  "-ot Float32 -tr")
        return [
            ("4 km cut out of a USGS cell", "gdal_translate",
             lambda: self.mosaic(self.usgs(), "--bounds -71.6,44.5,-71.55,44.535",
                                 "gdal_translate -projwin -71.6 44.535 -71.55 44.5", 0)),
            ("The same to UTM at 10 m", "gdalwarp -multi",
             lambda: self.mosaic(self.usgs(), "--bounds -71.6,44.5,-71.55,44.535 --crs EPSG:32619 "
                                 "--spacing 10", "gdalwarp -multi -wo NUM_THREADS=2 -r bilinear "
                                 "-t_srs EPSG:32619 -te_srs EPSG:4326 -te -71.6 44.5 -71.55 44.535 "
                                 "-tap -tr 10 10", 1)),
            ("A USGS cell shrunk to 1009²", "gdal_translate",
             lambda: self.mosaic(self.usgs(), "--size 1009",
                                 "gdal_translate -r bilinear -outsize 1009 1009", 1)),
            ("Verify a USGS cell", "gdal dataset check", self.verify_usgs),
            ("Proof: a USGS cell against its COG", "gdal raster compare", self.compare_usgs),
            ("Proof: a USGS cell audited", "Talus's inspect --stats", self.audit_usgs),
            ("Proof: a COG made with --check", "Talus in two runs", self.check_usgs),
            ("4 Copernicus cells to UTM at 30 m", "gdalwarp -multi",
             lambda: self.mosaic(self.copernicus(), "--crs EPSG:32632 --spacing 30",
                                 f"{to_utm} 30 30", 1)),
            ("A USGS cell recompressed", "gdal_translate", self.recompress),
            ("4 Copernicus cells stitched", "gdal_translate",
             lambda: self.compressed(self.copernicus(), "mosaic a.tif", FLOAT_TILES)),
            ("4 Copernicus cells to a COG", "gdal_translate",
             lambda: self.compressed(self.copernicus(), "mosaic --to cog a.tif", "-of COG "
                                     "-co LEVEL=1 -co PREDICTOR=YES -co RESAMPLING=AVERAGE")),
            ("4 Copernicus cells to GeoTIFF tiles", "gdal raster tile", self.geotiff_tiles),
            ("4 Copernicus cells to WebP tiles", "Talus to PNG", self.webp_tiles),
            ("Mesh of 4 Copernicus cells", "Talus to PNG", self.mesh_tiles),
            ("Mesh of 196 grids of 257², within 5 m", "martini", lambda: self.martini(5)),
            ("Mesh of the same, within 1 m", "martini", lambda: self.martini(1)),
            ("Seams: 5% of a Copernicus cell filled", "gdal raster fill-nodata", self.fill_voids),
            ("Seams: a Copernicus cell shifted from EGM96", "gdalwarp -multi", self.geoid),
            ("Seams: lidar blended into a sparse pyramid", "Talus without --blend", self.blend),
            ("20 km of a USGS cell over HTTP", "gdalwarp -multi",
             lambda: self.far_cut_out(self.usgs(), "n45w072.tif", "-71.6,44.5,-71.35,44.68")),
            ("20 km of a VRT of 4 cells over HTTP", "gdalwarp -multi", self.far_index),
            ("Sweep 5,000 objects over HTTP", "rclone, 64 checkers", self.far_sweep),
            ("Headers of 5,000 URLs over HTTP", "waiting for each request", self.far_headers),
            ("5,000 tiles into a bucket", "the longer of Talus to disk and rclone",
             self.tiles_to_bucket),
            ("64 GeoTIFFs to COGs, bucket to bucket", "GDAL", self.bucket_to_bucket),
            ("Verify 64 JTF of 2049²", "cksum",
             lambda: self.verify(format="jtf", size=2049, count=64)),
            ("Verify 50,000 MTI1 of 32²", "cksum",
             lambda: self.verify(format="mti", size=32, dtype="int16", compression="none",
                                 count=50_000)),
            ("Parity of 5% for 32 JTF of 2049²", "par2 create",
             lambda: self.parity(True, format="jtf", size=2049, count=32)),
            ("Parity checked, for the same", "a sweep without parity",
             lambda: self.parity(False, format="jtf", size=2049, count=32)),
            ("Parity checked, for 50,000 MTI1", "a sweep without parity",
             lambda: self.parity(False, format="mti", size=32, dtype="int16", compression="none",
                                 count=50_000)),
            ("Sweep game assets without JPEG", "xxhsum", lambda: self.assets(False)),
            ("Sweep game assets without JPEG, cold", "xxhsum", lambda: self.assets(False, True)),
            ("Sweep game assets with JPEG", "djpeg, flac -t and others", lambda: self.assets(True)),
            ("Verify 3,000 deflated MTI1", "Python zlib", self.verify_deflated),
            ("Verify 30,000 MTI1 of 32², cold", "cksum, 16 at once",
             lambda: self.cold(format="mti", size=32, dtype="int16", compression="none",
                               count=30_000)),
            ("Verify 64 JTF of 2049², cold", "cksum, 16 at once",
             lambda: self.cold(format="jtf", size=2049, count=64)),
            ("Verify 2,000 MTI1 with 1 ms of latency", "no read-ahead", self.distant),
            ("48 Terragen of 2049² to GeoTIFF", "GDAL", lambda: self.terragen(2049, 48)),
            ("3,000 Terragen of 129² to GeoTIFF", "GDAL", lambda: self.terragen(129, 3000)),
            ("48 SRTM to deflated GeoTIFF", "GDAL", self.srtm_to_tiff),
            ("12 SRTM to 16-bit PNG", "GDAL", self.srtm_to_png),
            ("The same, from 0 to 2,000 m", "GDAL",
             lambda: self.srtm_to_png("--normalize 0:2000 --clamp", "0 2000")),
            ("4 ASCII grids of 2049² to GeoTIFF", "GDAL", self.ascii_grids),
            ("Mosaic of 16 SRTM to UTM at 60 m", "gdalwarp -multi",
             lambda: self.mosaic(self.srtm_landscape(), "--crs EPSG:32632 --spacing 60",
                                 f"{to_utm} 60 60", 1)),
            ("Mosaic of 16 SRTM, stitched", "gdal_translate",
             lambda: self.mosaic(self.srtm_landscape(), "", "gdal_translate", 0)),
            ("Pyramid of 16 SRTM, int16 MTI1 in PMTiles", "GDAL's COG driver", self.pyramid),
            ("Pyramid of 16 SRTM, terrain-RGB", "GDAL and Pillow", self.colour_tiles),
            ("600 frames of 328 x 243 to JUF", "playing them", self.video),
            ("One 4097² JTF to GeoTIFF", "talus -j 1", self.one_large_file),
            ("One small file", "gdal_translate", self.one_small_file),
        ]


def row(work: str, peer: str, result: Result) -> str:
    seconds = result.seconds
    size = "" if result.size_ratio is None else f"{result.size_ratio:.0%}"
    floor = f"{seconds['floor'] * 1000:.0f}" if "floor" in seconds else ""
    return (f"| {work} | {peer} | {seconds['talus'] * 1000:.0f} | {seconds['peer'] * 1000:.0f} "
            f"| {result.ratio:.1f}x | {floor} | {size} "
            f"| {result.peak_mib:.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--heights", type=Path, help="a folder of real SRTM tiles to compress")
    parser.add_argument("--work", type=Path, help="keep the corpora here (4 GB) for the next run")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--only", default="", help="the races whose name holds this text")
    parser.add_argument("--chart", type=Path, help="draw the ratios into this SVG file")
    parser.add_argument("--gdal", type=Path,
                        help="a conda environment with gdal, pillow and minio-server")
    options = parser.parse_args()
    if options.gdal:
        restart_with_gdal(options.gdal)
    use_two_cores()
    rows = []
    target = subprocess.check_output([TALUS, "--version"], text=True).split()[-1]
    print(f"Talus runs its {target} kernels. The peer is GDAL {peers.GDAL_VERSION}.\n")
    print("| Work | Peer | Talus, ms | Peer, ms | Ratio | Floor, ms | Size | Peak, MiB |")
    print("| --- | --- |" + " ---: |" * 6)
    with tempfile.TemporaryDirectory() as scratch, multiprocessing.Pool(2) as workers:
        races = Races(Bench(options.work or Path(scratch), options.rounds), workers,
                      options.heights)
        for work, peer, race in races.all():
            if "gdal " in peer and not shutil.which("gdal"):
                print(f"| {work} | {peer} | needs GDAL 3.13; see --gdal |")
            elif "bucket" in work and not (shutil.which("minio") and shutil.which("gdal")):
                print(f"| {work} | {peer} | needs GDAL 3.13 and MinIO; see --gdal |")
            elif options.only in work:
                rows.append(row(work, peer, race()))
                print(rows[-1], flush=True)
        print(f"\n{simulation.HEADING}")
        for work, source, command in simulation.JOBS:
            if options.only in f"Simulated: {work}":
                folder = (races.usgs() if source == "usgs" else
                          races.copernicus(math.isqrt(int(source))))
                print(simulation.row(Bench(races.bench.work, 1), work, folder, command), flush=True)
    if options.chart:
        options.chart.write_text(chart.draw(chart.bars_in("\n".join(rows))))


if __name__ == "__main__":
    main()
