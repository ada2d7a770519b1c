"""The other tools, at their best: in process, on workers that are already running."""
import math
import tempfile
import zlib
from pathlib import Path

import numpy as np
from osgeo import gdal, osr
from PIL import Image

GDAL_VERSION = gdal.__version__

gdal.UseExceptions()
gdal.SetConfigOption("GDAL_PAM_ENABLED", "NO")
gdal.SetConfigOption("GDAL_DISABLE_READDIR_ON_OPEN", "TRUE")


def translate(source: Path, target: Path, options: str) -> None:
    """RANGE in the options stands for the file's lowest and highest value."""
    dataset = gdal.Open(str(source))
    if "RANGE" in options:
        low, high = dataset.GetRasterBand(1).ComputeRasterMinMax(False)
        options = options.replace("RANGE", f"{low} {high}")
    gdal.Translate(str(target), dataset, options=options)


def cog_in_bucket(source: str, target: str, settings: dict[str, str]) -> None:
    tuned = {"AWS_VIRTUAL_HOSTING": "FALSE", "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
             "CPL_VSIL_USE_TEMP_FILE_FOR_RANDOM_WRITE": "YES", "GDAL_NUM_THREADS": "2",
             "CPL_VSIL_CURL_CHUNK_SIZE": str(8 << 20), "CPL_TMPDIR": tempfile.gettempdir(),
             "AWS_S3_ENDPOINT": settings["AWS_ENDPOINT_URL"]}
    with gdal.config_options(settings | tuned):
        gdal.VSICurlClearCache()
        gdal.Translate(f"/vsis3/{target}", f"/vsis3/{source}", options=(
            "-of COG -co COMPRESS=DEFLATE -co LEVEL=1 -co PREDICTOR=YES -co RESAMPLING=AVERAGE"))


def inflate_and_check(path: Path) -> None:
    data = path.read_bytes()
    if zlib.crc32(zlib.decompress(data[58:], wbits=-15)).to_bytes(4, "little") != data[50:54]:
        raise ValueError(f"{path} is damaged")


def difference(ours: Path, theirs: Path) -> float:
    """The largest difference between the samples, as GDAL reads them."""
    first, second = (gdal.Open(str(path)).ReadAsArray().astype(float) for path in (ours, theirs))
    return float(np.abs(first - second).max())


def proj_data() -> str:
    """The peer's own, and then the system's, which has the EGM96 grid."""
    return ":".join([*osr.GetPROJSearchPaths(), "/usr/share/proj"])


def mean_difference(ours: Path, theirs: Path) -> float:
    """Between the heights of two rasters on one grid, where both have any."""
    first, second = (gdal.Warp("", str(path), format="VRT", outputType=gdal.GDT_Float32,
                               dstNodata=np.nan) for path in (ours, theirs))
    left, step, _, top, _, _ = first.GetGeoTransform()
    second = gdal.Translate("", second, format="VRT", projWin=[
        left, top, left + step * first.RasterXSize, top - step * first.RasterYSize])
    return float(np.nanmean(np.abs(first.ReadAsArray() - second.ReadAsArray())))


def mirror_tile(tile: Path, folder: Path, across: int, down: int) -> None:
    heights = np.fromfile(tile, ">i2").reshape(1201, 1201)
    for row, column in np.ndindex(down, across):
        mirrored = heights[::(-1) ** row, ::(-1) ** column]
        (folder / f"N{47 - row:02}E{7 + column:03}.hgt").write_bytes(mirrored.tobytes())


def tiles_over(raster: Path, zooms: range) -> list[tuple[int, int, int]]:
    corners = gdal.Info(str(raster), format="json")["cornerCoordinates"]

    def tile_at(zoom: int, longitude: float, latitude: float) -> tuple[int, int]:
        down = 1 - math.asinh(math.tan(math.radians(latitude))) / math.pi
        return int((longitude + 180) / 360 * 2**zoom), int(down / 2 * 2**zoom)

    ends = {zoom: (*tile_at(zoom, *corners["upperLeft"]), *tile_at(zoom, *corners["lowerRight"]))
            for zoom in zooms}
    return [(zoom, x, y) for zoom, (left, top, right, bottom) in ends.items()
            for x in range(left, right + 1) for y in range(top, bottom + 1)]


def colour_tile(raster: Path, folder: Path, zoom: int, x: int, y: int) -> None:
    half_world = math.pi * 6378137
    side = 2 * half_world / 2**zoom
    west, north = x * side - half_world, half_world - y * side
    heights = gdal.Warp("", str(raster), format="MEM", dstSRS="EPSG:3857", width=256, height=256,
                        outputBounds=(west, north - side, west + side, north), dstNodata=0,
                        resampleAlg="bilinear", outputType=gdal.GDT_Float32).ReadAsArray()
    code = np.rint((heights + 10000) * 10).astype("u4")
    (folder / f"{zoom}/{x}").mkdir(parents=True, exist_ok=True)
    colours = np.dstack([code >> 16, code >> 8, code]).astype("u1")
    Image.fromarray(colours).save(folder / f"{zoom}/{x}/{y}.png", compress_level=1)


def pan_over(tile: Path, folder: Path, frames: int) -> None:
    """Frames in true colour, of a flight over a tile's heights and slopes."""
    heights = gdal.Open(str(tile)).ReadAsArray().clip(0).astype("f4")
    slopes = [128 + 6 * slope for slope in np.gradient(heights)]
    picture = np.dstack([*slopes, heights / heights.max() * 255]).clip(0, 255).astype("u1")
    for n in range(frames):
        Image.fromarray(picture[n:n + 243, n:n + 328]).save(folder / f"{n}.png", compress_level=1)
