"""What a raster means, as GDAL writes and reads it: metres, voids, place and coordinate system."""
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from osgeo import gdal, gdal_array, osr

from program import convert

gdal.UseExceptions()
osr.UseExceptions()

GRID = (430000.0, 5.0, 0.0, 5300000.0, 0.0, -5.0)
UNITS = {"ft": 0.3048, "foot": 0.3048, "US survey foot": 1200 / 3937, "cm": 0.01,
         "centimetre": 0.01}


def slope(dtype="f4", void=None, shape=(19, 27)):
    """No two rows or columns are alike, so a flip or a shift shows."""
    rows, columns = np.indices(shape)
    values = (20 + 3 * rows + 2 * columns + rows * columns % 3).astype(dtype)
    if void is not None:
        values[2:5, 3:9] = void
    return values


def reference(text):
    system = osr.SpatialReference()
    system.SetFromUserInput(text)
    system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return system


def save(path, values, *options, driver="GTiff", place=GRID, crs="EPSG:32633", nodata=None,
         scale=None, unit=None, valid=None):
    dataset = gdal.GetDriverByName("MEM").CreateCopy("", gdal_array.OpenArray(values))
    if place:
        dataset.SetGeoTransform(place)
    if crs:
        dataset.SetSpatialRef(reference(crs))
    band = dataset.GetRasterBand(1)
    if nodata is not None:
        band.SetNoDataValue(nodata)
    if scale:
        band.SetScale(scale[0])
        band.SetOffset(scale[1])
    if unit:
        band.SetUnitType(unit)
    if valid is not None:
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        band.GetMaskBand().WriteArray(valid * np.uint8(255))
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    gdal.GetDriverByName(driver).CreateCopy(str(path), dataset, options=list(options))
    return Path(path)


@dataclass
class Ground:
    metres: np.ndarray
    place: tuple
    crs: osr.SpatialReference

    @staticmethod
    def of(path):
        dataset = gdal.Open(str(path))
        band = dataset.GetRasterBand(1)
        values = band.ReadAsArray().astype(float) * (band.GetScale() or 1) + (band.GetOffset() or 0)
        values = np.where(band.GetMaskBand().ReadAsArray() > 0, values, np.nan)
        place = dataset.GetGeoTransform(can_return_null=True)
        if place and place[5] > 0 and place[2] == place[4] == 0:
            values = values[::-1]
            place = (place[0], place[1], 0, place[3] + len(values) * place[5], 0, -place[5])
        return Ground(values * UNITS.get(band.GetUnitType(), 1), place, dataset.GetSpatialRef())

    def degrees(self, columns, rows):
        """Longitudes and latitudes of these points, which count in samples from the corner."""
        x = self.place[0] + columns * self.place[1] + rows * self.place[2]
        y = self.place[3] + columns * self.place[4] + rows * self.place[5]
        flat = self.crs.Clone()
        flat.StripVertical()
        points = osr.CoordinateTransformation(flat, reference("EPSG:4326")).TransformPoints(
            np.stack([x.ravel(), y.ravel()], axis=1))
        return np.array(points)[:, :2].T.reshape(2, *x.shape)

    def corners(self):
        height, width = self.metres.shape
        return self.degrees(np.array([0, width, 0]), np.array([0, 0, height]))


def assert_close(found, wanted, tolerance=1e-4):
    assert found.shape == wanted.shape
    np.testing.assert_allclose(found, wanted, rtol=0, atol=tolerance)


def assert_same_ground(output, source, tolerance=1e-4):
    found, wanted = Ground.of(output), Ground.of(source)
    assert_close(found.metres, wanted.metres, tolerance)
    if wanted.place:
        np.testing.assert_allclose(found.place, wanted.place, rtol=1e-10, atol=1e-10)
    if wanted.place and wanted.crs:
        assert_close(found.corners(), wanted.corners(), 1e-8)


def metres_of(path, *flags):
    """Talus's reading, through a format that has neither unit nor scale nor mask."""
    outcome = convert(path, "reading", "--to", "csv", "--overwrite", *flags)
    (output,) = filter(None, outcome.field("output").values())
    x, y, values = np.genfromtxt(output, delimiter=",", skip_header=1, ndmin=2).T
    return values.reshape(int(y[-1]) + 1, int(x[-1]) + 1)
