"""A planet whose height is known everywhere, and smooth across the poles and the antimeridian."""
import numpy as np

from ground import Ground, reference, save


def height_at(longitude, latitude, waves):
    """Rises and falls by 100 m, about `waves` times in a radian."""
    lon, lat = np.radians(longitude), np.radians(latitude)
    x, y, z = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    return 500 + 50 * np.sin(waves * (x + z)) + 50 * np.cos(waves * y)


def truth_of(ground, waves):
    rows, columns = np.indices(ground.metres.shape) + 0.5
    return height_at(*ground.degrees(columns, rows), waves)


def survey(path, place, shape, *options, crs="EPSG:4326", waves=300, lift=0, void=None):
    values = truth_of(Ground(np.empty(shape), place, reference(crs)), waves).astype("f4") + lift
    if void:
        values[void] = -1
    return save(path, values, *options, place=place, crs=crs, nodata=-1)


def errors_of(path, waves=300):
    """NaN where the raster has no height."""
    ground = Ground.of(path)
    return ground.metres - truth_of(ground, waves)


def four_files(folder="in", *options, west=7.0, north=47.0, **details):
    """A fifth of a degree each way."""
    for row, column in np.ndindex(2, 2):
        left = (west + column / 10 + 180) % 360 - 180
        survey(f"{folder}/{row}{column}.tif", (left, 0.001, 0, north - row / 10, 0, -0.001),
               (100, 100), *options, **details)
