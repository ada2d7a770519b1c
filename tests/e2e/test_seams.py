"""One surface without a step: priority, blending, filled voids, datums and sparse pyramids."""
import json
import os
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, osr

from gis import stored
from ground import Ground, assert_close, reference, save
from planet import errors_of, four_files, survey
from program import convert, put, talus, tree

UTM = "EPSG:32632"
DEGREES = (10, 0.001, 0, 46, 0, -0.001)


def grid(step, west=0, north=0):
    return (500000 + west, step, 0, 5000000 - north, 0, -step)


def flat(path, height, shape, place, crs=UTM, void=None, dtype="f4"):
    values = np.full(shape, height, dtype)
    if void:
        values[void] = -1
    return save(path, values, place=place, crs=crs, nodata=-1)


def metres(*flags):
    talus("mosaic", *flags, "-o", "out.tif", "--overwrite")
    return Ground.of("out.tif").metres


def distance_to(marks, step):
    """By trying every mark."""
    rows, columns = np.indices(marks.shape)
    least = np.full(marks.shape, np.inf)
    for row, column in np.argwhere(marks):
        least = np.minimum(least, np.hypot(rows - row, columns - column))
    return step * least


def steepest(values):
    return max(np.nanmax(abs(np.diff(values, axis=axis))) for axis in (0, 1))


def test_the_later_path_wins_and_within_it_the_finer():
    flat("z/fine.tif", 1, (40, 40), grid(1))
    flat("a/1.tif", 2, (10, 10), grid(2))
    flat("a/2.tif", 3, (10, 5), grid(4))
    assert set(metres("z", "a").flat) == {1}
    found = metres("z", "a", "--priority", "order")
    assert (found[5, 5], found[30, 5], found[30, 30]) == (2, 3, 1)
    talus("mosaic", "z", "a", "--priority", "order", "-o", "all.vrt")
    assert_close(stored("all.vrt")[[5, 30, 30], [5, 5, 30]], np.array([2, 3, 1]))


def test_a_blend_follows_the_distance_to_edges_and_voids_across_cells():
    flat("coarse.tif", 0, (80, 160), grid(4))
    flat("fine.tif", 100, (130, 290), grid(2, 20, 20), void=np.s_[110:122, 240:250])
    is_missing = metres("coarse.tif", "fine.tif") == 0
    rim = is_missing & ~np.all([np.roll(is_missing, by, axis) for by in (1, -1)
                                for axis in (0, 1)], 0)
    share = np.where(is_missing, 0, np.minimum(distance_to(rim, 2) / 50, 1))
    assert_close(metres("coarse.tif", "fine.tif", "--blend", 50), 100 * share**2 * (3 - 2 * share),
                 0.01)


def test_a_blend_makes_no_step_where_the_ground_beneath_ends():
    flat("coarse.tif", 0, (50, 30), grid(4))
    flat("fine.tif", 100, (100, 100), grid(2, 60))
    found = metres("coarse.tif", "fine.tif", "--blend", 200)
    assert steepest(found) < 6 and (found[:, 60:] == 100).all() and (found[:, :30] == 0).all()


@pytest.mark.parametrize("dtype, flags", [("i2", ()), ("f8", ()), ("f4", ("--spacing", 7.5))])
def test_a_hole_in_a_slope_becomes_that_slope(dtype, flags):
    rows, columns = np.indices((300, 300))
    plane = (1000.1 + 3 * rows - 2 * columns).astype(dtype)
    holed = np.where(np.hypot(rows - 130, columns - 250) < 35, -1, plane).astype(dtype)
    wanted = metres(save("plane.tif", plane, place=grid(10)), *flags)
    found = metres(save("in.tif", holed, place=grid(10), nodata=-1), *flags, "--fill-voids", 400)
    assert_close(found, wanted, 2 if flags else 0.01)
    if not flags:
        assert (stored("out.tif")[holed > 0] == plane[holed > 0]).all()


@pytest.mark.parametrize("seed", range(3))
def test_just_the_samples_within_the_distance_are_filled(seed):
    is_valid = np.random.default_rng(seed).random((150, 300)) < 0.002
    save("in.tif", np.where(is_valid, 7, -1).astype("f4"), place=grid(1), nodata=-1)
    wanted = np.where(distance_to(is_valid, 1) <= 12.5, 7, np.nan)
    assert_close(metres("in.tif", "--fill-voids", 12.5), wanted)


def test_bounds_do_not_change_the_ground_within_them():
    flat("in/coarse.tif", 0, (50, 100), (10, 0.002, 0, 46, 0, -0.002), "EPSG:4326", np.s_[5:20,
                                                                                          40:60])
    flat("in/west.tif", 50, (60, 100), DEGREES, "EPSG:4326")
    flat("in/east.tif", 50, (60, 100), (10.1, *DEGREES[1:]), "EPSG:4326")
    flags = "in", "--blend", 900, "--fill-voids", 500
    whole = metres(*flags)
    assert_close(metres(*flags, "--bounds", "10,45.9,10.1,46"), whole[:, :100], 0.01)


@pytest.mark.parametrize("command", ["mosaic", "tiles"])
@pytest.mark.parametrize("flag, value", [("--blend", 5000), ("--fill-voids", 5000),
                                         ("--blend", -1)])
def test_too_wide_a_seam_is_refused(command, flag, value):
    flat("in.tif", 0, (9, 9), grid(2))
    assert flag in talus(command, "in.tif", flag, value, "--to", "tiff", "-o", "out",
                         code=2).summary["error"]
    assert not Path("out").exists()


def egm96(ground):
    rows, columns = np.indices(ground.metres.shape) + 0.5
    points = np.column_stack([*map(np.ravel, ground.degrees(columns, rows)), 0 * rows.ravel()])
    to_ellipsoid = osr.CoordinateTransformation(reference("EPSG:4326+5773"), reference("EPSG:4979"))
    return np.array(to_ellipsoid.TransformPoints(points))[:, 2].reshape(rows.shape)


@pytest.mark.parametrize("place, crs", [
    ((80, 0.004, 0, 29, 0, -0.004), "EPSG:4326"), ((0, 1.2, 0, 90, 0, -0.6), "EPSG:4326"),
    (grid(30), "EPSG:32645")])
def test_the_geoid_is_met_within_2_cm(place, crs):
    flat("in.tif", 100, (300, 300), place, crs, np.s_[:9, :9], "i2")
    wanted = Ground.of("in.tif").metres + egm96(Ground.of("in.tif"))
    assert_close(metres("in.tif", "--input-vertical", "EPSG:5773", "--vertical", "ellipsoid"),
                 wanted, 0.02)
    Path("out.tif").rename("shifted.tif")
    assert_close(metres("shifted.tif", "--crs", f"{crs}+5773"), Ground.of("in.tif").metres, 0.04)


def test_each_vrt_keeps_the_datum_that_it_was_given():
    flat("a.tif", 100, (20, 20), DEGREES, "EPSG:4326")
    flat("b.tif", 100, (20, 20), (10.02, *DEGREES[1:]), "EPSG:4326")
    talus("mosaic", "a.tif", "--input-vertical", "EPSG:5773", "--input-unit", "ft", "-o", "a.vrt")
    talus("mosaic", "b.tif", "--input-vertical", "ellipsoid", "-o", "b.vrt")
    assert talus("mosaic", "a.vrt", "b.vrt", "-o", "c.tif").codes == {
        "c.tif": ["INCONSISTENT_FIELD"]
    }
    found = metres("a.vrt", "b.vrt", "--vertical", "ellipsoid", "--strict")
    assert_close(found[:, :20], 30.48 + egm96(Ground.of("a.tif")), 0.02)
    assert (found[:, 20:] == 100).all()


def test_no_datum_is_guessed():
    flat("plain.tif", 100, (9, 9), DEGREES, "EPSG:4326")
    asked = talus("tiles", "plain.tif", "--vertical", "ellipsoid", "-o", "map", code=2)
    assert "--input-vertical" in asked.summary["error"]
    assert talus("mosaic", "plain.tif", "--crs", "EPSG:4326+5773", "-o", "a.tif").codes
    assert not Ground.of("a.tif").crs.IsCompound()
    convert("plain.tif", "egm2008.tif", "--input-vertical", "EPSG:3855")
    databases = [Path(folder, "proj.db") for folder in osr.GetPROJSearchPaths()]
    put("no_grids/proj.db", next(filter(Path.exists, databases)).read_bytes())
    lacking = talus("mosaic", "egm2008.tif", "--vertical", "EPSG:5773", "-o", "b.tif", code=2,
                    env={"PROJ_DATA": os.path.abspath("no_grids")})
    assert "us_nga_egm08_25.tif" in lacking.summary["error"]


def test_depths_become_negative_heights():
    flat("in.tif", 50, (9, 9), grid(2), f"{UTM}+5715", dtype="i2")
    assert set(metres("in.tif").flat) == {-50} and not Ground.of("out.tif").crs.IsCompound()


def test_a_vrt_that_turns_depths_into_heights_has_done_so():
    flat("in.tif", 50, (9, 9), grid(2), f"{UTM}+5715")
    gdal.Translate("a.vrt", "in.tif", outputSRS=UTM, scaleParams=[[0, 1, 0, -1]])
    assert set(metres("a.vrt").flat) == {-50}


def lidar_over_srtm(lift=0):
    four_files(void=np.s_[40:50, 40:50])
    survey("in/lidar.tif", (7.09, 0.00002, 0, 46.91, 0, -0.00002), (300, 300), lift=lift,
           void=np.s_[100:120, 100:130])


def test_a_sparse_pyramid_is_complete_and_can_be_read_again():
    lidar_over_srtm()
    flags = "tiles", "in", "--to", "tiff", "--fill-voids", 700, "-o", "map"
    assert "--sparse" in talus(*flags, "--dry-run").summary["notes"][0]
    planned = talus(*flags, "--sparse", "--dry-run").summary["tiles"]["count"]
    assert talus(*flags, "--sparse").summary["tiles"]["count"] <= planned < 80
    assert json.loads(Path("map/tiles.json").read_text())["complete_zoom"] == 11
    for tile in Path("map").glob("1[4-7]/*/*.tif"):
        assert abs(errors_of(tile)).max() < 1
    talus("mosaic", "map", "--bounds", "7.01,46.81,7.19,46.99", "--spacing", 100, "-o", "back.tif")
    assert abs(errors_of("back.tif")).max() < 2


def test_every_route_to_a_seamless_pyramid_ends_in_the_same_bytes():
    lidar_over_srtm(lift=20)
    flags = ("tiles", "in", "--sparse", "--blend", 90, "--fill-voids", 200, "--tile-size", 64,
             "--input-vertical", "EPSG:5773", "--vertical", "ellipsoid", "--no-sync", "-o")
    talus(*flags, "whole")
    for shard in "0/2", "1/2":
        talus(*flags, "shared", "--shard", shard, "-j", 1, "--memory", "40M")
    talus(*flags, "shared", "--resume")
    assert tree("shared") == tree("whole")
    Path("in/lidar.tif").rename("lidar.tif")
    survey("in/lidar.tif", (7.05, 0.00002, 0, 46.95, 0, -0.00002), (100, 100))
    talus(*flags, "shared", "--resume")
    talus(*flags, "anew")
    assert tree("shared") == tree("anew")


def test_colours_say_what_became_of_voids():
    four_files()
    assert "--fill-voids" in talus("tiles", "in", "--to", "png", "-o", "a").summary["notes"][1]
    assert len(talus("tiles", "in", "--to", "png", "--fill", 0, "-o", "b").summary["notes"]) == 2
