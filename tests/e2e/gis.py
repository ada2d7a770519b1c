"""GDAL, as the independent reader and writer of rasters."""
import numpy as np
from osgeo import gdal, gdal_array

gdal.UseExceptions()
gdal.SetConfigOption("GDAL_PAM_ENABLED", "NO")

UTM = (500000.0, 10.0, 0.0, 5200000.0, 0.0, -10.0)


def write_tiff(path, values, *options, nodata=None, scale=None, place=UTM):
    dataset = gdal_array.OpenArray(values)
    dataset = gdal.GetDriverByName("MEM").CreateCopy("", dataset)
    dataset.SetGeoTransform(place)
    dataset.SetProjection("EPSG:32632")
    if nodata is not None:
        dataset.GetRasterBand(1).SetNoDataValue(nodata)
    if scale is not None:
        dataset.GetRasterBand(1).SetScale(scale[0])
        dataset.GetRasterBand(1).SetOffset(scale[1])
    gdal.GetDriverByName("GTiff").CreateCopy(str(path), dataset, options=list(options))


def stored(path):
    return gdal.Open(str(path)).ReadAsArray()


def heights(path):
    """Real values, with NaN for nodata."""
    dataset = gdal.Open(str(path))
    band = dataset.GetRasterBand(1)
    values = band.ReadAsArray().astype(float) * (band.GetScale() or 1) + (band.GetOffset() or 0)
    return np.where(band.GetMaskBand().ReadAsArray() == 0, np.nan, values)


def place(path):
    dataset = gdal.Open(str(path))
    system = dataset.GetSpatialRef()
    if not system.GetAuthorityCode(None):  # an ENVI header names no code
        system.AutoIdentifyEPSG()
    return dataset.GetGeoTransform(), int(system.GetAuthorityCode(None))
