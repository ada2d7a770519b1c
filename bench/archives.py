"""Large float GeoTIFFs, laid out as the public archives lay out theirs."""
from pathlib import Path

import numpy as np
from osgeo import gdal, gdal_array


def write_survey(path: Path, tile: Path, side: int, step: float, corner: tuple[float, float],
                 epsg: int, options: str) -> None:
    """An SRTM tile, enlarged. Noise of 15 cm makes its low bits as dense as those of a survey."""
    random = np.random.default_rng(abs(round(corner[0] + 360 * corner[1])))
    coarse = np.rot90(np.fromfile(tile, ">i2").reshape(1201, 1201), int(random.integers(4)))
    fine = gdal.Translate("", gdal_array.OpenArray(np.ascontiguousarray(coarse, "f4")),
                          format="MEM", width=side, height=side, resampleAlg="cubic")
    fine.WriteArray(fine.ReadAsArray() + 0.15 * random.standard_normal((side, side), np.float32))
    fine.SetGeoTransform((corner[0], step, 0, corner[1], 0, -step))
    fine.SetProjection(f"EPSG:{epsg}")
    gdal.Translate(str(path), fine, options="-of COG -co PREDICTOR=YES -co RESAMPLING=AVERAGE "
                                            f"-co NUM_THREADS=2 {options}")


def write_usgs(folder: Path, tile: Path) -> None:
    """A cell of 3DEP at a third of a second, with its rim of six samples."""
    step = 1 / 10800
    write_survey(folder / "n45w072.tif", tile, 10812, step, (-72 - 6 * step, 45 + 6 * step), 4269,
                 "-co COMPRESS=LZW -co BLOCKSIZE=512 -a_nodata -999999")


def write_with_voids(path: Path, cell: Path) -> None:
    """Round holes of 4 to 40 samples across take 5% of the cell."""
    random = np.random.default_rng(5)
    holed = gdal.Translate("", str(cell), format="MEM", noData=-32767)
    heights = holed.ReadAsArray()
    for radius in random.integers(2, 21, 1450):
        row, column = random.integers(0, len(heights) - 2 * radius, 2)
        disc = np.hypot(*np.ogrid[-radius:radius, -radius:radius]) < radius
        heights[row:row + 2 * radius, column:column + 2 * radius][disc] = -32767
    holed.WriteArray(heights)
    gdal.Translate(str(path), holed, options="-co COMPRESS=DEFLATE -co PREDICTOR=3 -co TILED=YES")


def write_grids(path: Path, cell: Path) -> None:
    """The cell as grids of 257 x 257, one after the other."""
    heights = gdal.Open(str(cell)).ReadAsArray()
    starts = range(0, len(heights) - 257, 256)
    np.array([heights[y:y + 257, x:x + 257] for y in starts for x in starts], "f4").tofile(path)


def write_lidar(folder: Path, tile: Path) -> None:
    """Six kilometres at 1 m, within the first Copernicus cell."""
    write_survey(folder / "lidar.tif", tile, 6000, 1, (610_000, 5_040_000), 32632,
                 "-co COMPRESS=DEFLATE")


def write_sheets(folder: Path, tile: Path) -> None:
    """Square kilometres at 1 m, as a national survey deals them out."""
    for north, east in np.ndindex(8, 8):
        write_survey(folder / f"{north}_{east}.tif", tile, 1000, 1,
                     (600_000 + 1000 * east, 5_000_000 + 1000 * north), 32632,
                     "-co COMPRESS=DEFLATE -co OVERVIEWS=NONE")


def write_copernicus(folder: Path, tile: Path, across: int) -> None:
    """A square of cells of GLO-30, whose samples are centred on whole seconds."""
    step = 1 / 3600
    for north in range(46, 46 + across):
        for west in range(10, 10 + across):
            write_survey(folder / f"N{north - 1}_E{west:03}.tif", tile, 3600, step,
                         (west - step / 2, north + step / 2), 4326,
                         "-co COMPRESS=DEFLATE -co BLOCKSIZE=1024")
