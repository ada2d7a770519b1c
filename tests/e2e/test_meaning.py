"""What indexes, netCDF files, pyramids and titles say of their heights is heeded or reported."""
import json
import random
import re
import shutil
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from ground import GRID, Ground, assert_close, assert_same_ground, metres_of, save, slope
from program import convert, put, run, talus


def shell(command):
    subprocess.run(command, shell=True, check=True, capture_output=True)


def random_source(rng, name, dtype):
    nodata = rng.choice([None, -9, -32768])
    corner = GRID[0] + 5 * rng.randrange(-9, 9), GRID[3] + 5 * rng.randrange(-9, 9)
    return save(name, slope(dtype, nodata), nodata=nodata,
                place=(corner[0], 5, 0, corner[1], 0, -5))


INDEX_OPTIONS = ["", "", "-vrtnodata -999", "-srcnodata 22", "-hidenodata -vrtnodata 40",
                 "-te 429980 5299930 430080 5300020", "-a_srs EPSG:32632"]
VIEW_OPTIONS = ["-srcwin 2 3 11 9", "-scale 0 1 5 7", "-ot Float32", "-ot UInt16", "-a_scale 0.5",
                "-a_offset 100", "-a_nodata 41", "-a_nodata none", "-mo LICENCE=CC0",
                "-a_srs EPSG:25833"]


@pytest.mark.parametrize("seed", range(16))
def test_a_random_vrt_reads_as_in_gdal_or_is_reported(seed):
    rng = random.Random(seed)
    dtype = rng.choice(["i2", "f4"])
    sources = [str(random_source(rng, f"{name}.tif", dtype)) for name in "abc"[:rng.randint(1, 3)]]
    shell(f"gdalbuildvrt {rng.choice(INDEX_OPTIONS)} 0.vrt {' '.join(sources)}")
    depth = rng.randrange(3)
    for level in range(depth):
        options = dict(option.split(" ", 1) for option in rng.sample(VIEW_OPTIONS, 2))
        flags = " ".join(map(" ".join, options.items()))
        shell(f"gdal_translate -of VRT {flags} {level}.vrt {level + 1}.vrt")
    outcome = convert(f"{depth}.vrt", "out.tif", code=None)
    if outcome.codes:
        assert re.search("hidden nodata|plateau at -32768", json.dumps(outcome.records))
        return
    ours, theirs = Ground.of("out.tif"), Ground.of(f"{depth}.vrt")
    assert ours.place == theirs.place
    # Where no source has a height, GDAL shows one value, and Talus a void.
    is_void = np.isnan(ours.metres)
    # A void that the VRT makes in one source shows the one below it.
    is_shown = ~is_void & ~(np.isnan(theirs.metres) & (len(sources) > 1))
    assert_close(ours.metres[is_shown], theirs.metres[is_shown])
    assert len(np.unique(theirs.metres[is_void & ~np.isnan(theirs.metres)])) <= 2
    assert (~is_void).sum() > 20


def test_feet_stay_feet_through_two_indexes():
    save("a.tif", slope(), unit="ft")
    shell("gdalbuildvrt 0.vrt a.tif && gdalbuildvrt 1.vrt 0.vrt")
    convert("1.vrt", "b.tif", "--strict")
    assert_same_ground("b.tif", "a.tif")


def test_an_index_keeps_the_unit_that_a_flag_gave_it():
    talus("mosaic", save("a.tif", slope(), unit="ft"), "--input-unit", "m", "-o", "a.vrt")
    convert("a.vrt", "b.tif")
    assert_close(Ground.of("b.tif").metres, slope())


def test_a_vrt_in_capitals_reads_the_same():
    shell(f"gdalbuildvrt a.vrt {save('a.tif', slope('i2', -9), nodata=-9)}")
    put("a.vrt", re.sub(r"</?\w+|\w+=", lambda name: name[0].upper(), Path("a.vrt").read_text()))
    convert("a.vrt", "b.tif", "--strict")
    assert_same_ground("b.tif", "a.tif")


@pytest.mark.parametrize("old, new, named", [
    ("<SourceBand>", "<Gamma>2</Gamma><SourceBand>", "Gamma"),
    ("<VRTRasterBand ", '<VRTRasterBand mirrored="1" ', "mirrored"),
    ('Mapping="1,2"', 'Mapping="2,1"', "dataAxisToSRSAxisMapping"),
    ("<SRS ", '<SRS coordinateEpoch="2020.5" ', "epoch")])
def test_what_a_vrt_says_and_talus_does_not_follow_is_named(old, new, named):
    shell(f"gdalbuildvrt a.vrt {save('a.tif', slope())}")
    put("a.vrt", Path("a.vrt").read_text().replace(old, new))
    assert named in json.dumps(convert("a.vrt", "b.tif", "--strict", code=1).records)


def test_a_vrt_without_a_place_pads_its_source():
    save("a.tif", slope(), place=None, crs=None)
    shell("gdal_translate -of VRT -srcwin -3 -2 40 25 -a_nodata 0 a.tif a.vrt")
    convert("a.vrt", "b.tif", "--strict")
    assert_same_ground("b.tif", "a.vrt")
    assert Ground.of("b.tif").place is None


def test_the_voids_of_srtm_stay_beside_a_second_marker():
    heights = slope("i2", -32768, (121, 121))
    heights[60:] = 0
    put("N45E010.hgt", heights.astype(">i2").tobytes())
    for output in "a.tif", "a.vrt":
        talus("mosaic", "N45E010.hgt", "--input-nodata", 0, "-o", output, "--strict")
        convert(output, "b.tif", "--overwrite", "--strict")
        assert_close(Ground.of("b.tif").metres, np.where(heights > 0, heights, np.nan))


@pytest.mark.parametrize("flag, value", [("--input-nodata", 30), ("--input-unit", "m")])
def test_a_flag_that_overrules_a_file_says_so(flag, value):
    outcome = convert(save("a.tif", slope(), nodata=-1, unit="ft"), "b.tif", flag, value)
    assert f"{flag} replaces" in outcome.record["findings"][0]["message"]


LONGITUDES, LATITUDES = 10 + np.arange(27) / 8, 46 - np.arange(19) / 8


def netcdf(variables, order=("lat", "lon"), latitudes=LATITUDES, **attributes):
    dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional("a.nc", options=["FORMAT=NC"])
    group, double = dataset.GetRootGroup(), gdal.ExtendedDataType.Create(gdal.GDT_Float64)
    axes = {}
    for name, unit, values in ("lat", "north", latitudes), ("lon", "east", LONGITUDES):
        axes[name] = group.CreateDimension(name, None, None, len(values))
        array = group.CreateMDArray(name, [axes[name]], double)
        array.SetUnit(f"degrees_{unit}")
        array.WriteArray(np.array(values))
    for name, values in variables.items():
        array = group.CreateMDArray(name, [axes[axis] for axis in order], double)
        array.SetNoDataValueDouble(-1)
        for key, value in attributes.items():
            kind = gdal.ExtendedDataType.CreateString() if isinstance(value, str) else double
            array.CreateAttribute(key, [], kind).Write(value)
        array.WriteArray(np.array(values, "f8", order="C"))


def assert_netcdf_gives(wanted, *flags):
    convert("a.nc", "b.tif", "--strict", *flags)
    found = Ground.of("b.tif")
    assert_close(found.metres, wanted)
    assert found.place == (10 - 1 / 16, 1 / 8, 0, 46 + 1 / 16, 0, -1 / 8)
    assert found.crs.GetAuthorityCode(None) == "4326"


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("order", [("lat", "lon"), ("lon", "lat")])
def test_the_axes_of_netcdf_in_any_order_and_direction(order, step):
    values = slope()[::step]
    netcdf({"z": values if order[0] == "lat" else values.T}, order, LATITUDES[::step])
    assert_netcdf_gives(slope())


def test_netcdf_depths_and_both_markers():
    values = slope(void=-1)
    values[10] = 77777
    netcdf({"z": values}, positive="down", missing_value=77777.0)
    assert_netcdf_gives(np.where((values > 0) & (values < 999), -values, np.nan))


def test_one_of_several_variables_is_chosen():
    netcdf({"bed": slope(), "surface": slope() + 9})
    assert "bed, surface" in convert("a.nc", "b.tif", code=1).record["findings"][0]["message"]
    convert("a.nc", "b.tif", "--input-variable", "ice", code=1)
    assert_netcdf_gives(slope() + 9, "--input-variable", "surface")


def test_uneven_axes_are_a_warning():
    netcdf({"z": slope()}, latitudes=46 - np.arange(19) ** 1.3 / 8)
    said = json.dumps(convert("a.nc", "b.tif").record)
    assert "not evenly" in said or "arrays of coordinates" in said  # as newer GDAL has it


def test_a_spill_file_is_read_in_a_zip_and_missed_by_one_byte():
    save("in/a.img", slope(shape=(70, 130)), "USE_SPILL=YES", driver="HFA")
    convert(shutil.make_archive("a", "zip", "in"), "out", "--to", "tiff")
    assert_same_ground("out/a.zip/a.tif", "in/a.img")
    talus("verify", "in/a.img", "--strict")
    put("in/a.ige", Path("in/a.ige").read_bytes()[:-1])
    assert talus("verify", "in/a.img", code=1).codes == {"in/a.img": ["TRUNCATED"]}


def test_a_vrt_names_a_zip_by_itself():
    with zipfile.ZipFile("one.zip", "w") as archive:
        archive.write(save("a.tif", slope()))
    shell("gdalbuildvrt a.vrt /vsizip/one.zip")
    convert("a.vrt", "b.tif")
    assert_same_ground("b.tif", "a.tif")


@pytest.mark.parametrize("description, row", [
    ({"scheme": "tms"}, 5), ({"tiles": ["{z}/{x}/{-y}.tif"]}, 5), ({"scheme": "xyz"}, 2),
    ({"tiles": ["{z}/{y}/{x}.tif"]}, None), ({"crs": "EPSG:4326"}, None)])
@pytest.mark.parametrize("packing", [None, "zip", "gztar"])
def test_a_pyramid_lies_where_its_description_says(description, row, packing):
    save("p/3/4/2.tif", slope(shape=(16, 16)), place=None, crs=None)
    put("p/tiles.json", json.dumps(description))
    source = shutil.make_archive("p", packing, "p") if packing else "p"
    outcome = convert(source, "out", "--to", "tiff", "--band", 1)
    [output] = Path("out").rglob("2.tif")
    place = Ground.of(str(output)).place
    if row is None:
        assert place is None and outcome.codes
    else:
        assert place[3] == pytest.approx(20037508.34 * (1 - row / 4))


def test_a_zipped_pyramid_of_colours_gives_heights_unless_its_description_is_damaged():
    talus("tiles", save("a.tif", slope()), "-o", "p", "--to", "png", "--zoom", "14:14")
    talus("mosaic", "p", "-o", "b.tif")
    talus("mosaic", shutil.make_archive("p", "zip", "p"), "-o", "c.tif")
    assert_same_ground("c.tif", "b.tif")
    put("p/tiles.json", "{")
    shutil.make_archive("p", "zip", "p")
    for source in "p", "p.zip":
        outcome = talus("mosaic", source, "a.tif", "-o", "d.tif", code=1)
        assert "/tiles.json: " in json.dumps(outcome.records)
    assert not Path("d.tif").exists()


@pytest.mark.parametrize("command, output", [("mosaic", "c.tif"), ("tiles", "c.pmtiles")])
def test_the_epoch_of_one_input_among_others_is_reported(command, output):
    save("a.tif", slope(), crs="EPSG:9000", place=(145, 1e-3, 0, -37, 0, -1e-3))
    shell("gdal_translate -a_srs EPSG:9000 -a_coord_epoch 2005.5 "
          "-a_ullr 145.1 -37 145.13 -37.02 a.tif b.tif")
    outcome = talus(command, "a.tif", "b.tif", "-o", output)
    assert outcome.codes == {"b.tif": ["NOT_REPRESENTABLE"]}
    assert "epoch 2005.5" in json.dumps(outcome.records)


def test_a_zipped_pyramid_of_gdal2tiles_counts_from_the_south():
    save("in/p/3/4/2.tif", slope(shape=(16, 16)), place=None, crs=None)
    put("in/p/tilemapresource.xml", '<TileMap><TileSets profile="mercator"/></TileMap>')
    for source in "in", shutil.make_archive("a", "zip", "in"):
        talus("mosaic", source, "-o", "b.tif", "--overwrite")
        assert Ground.of("b.tif").place[3] == pytest.approx(-20037508.34 / 4)


@pytest.mark.parametrize("titles, metres", [
    ("X,Y,Elevation (ft)", 0.3048), ("x y z [cm]", 0.01), ("X (ft),Y (ft),Z (m)", 1),
    ("x;y;height in US survey feet", 1200 / 3937), ("x,y,ELEV_FT", 0.3048),
    ("Easting (m) Northing (m) Height (feet)", 0.3048), ("x,y,height in m", 1)])
def test_the_unit_in_the_title_of_a_column(titles, metres):
    comma = "," if "," in titles else ";" if ";" in titles else " "
    lines = [comma.join(map(str, (x, -y, z))) for (y, x), z in np.ndenumerate(slope())]
    assert_close(metres_of(put("a.xyz", "\r\n".join([titles, *lines]))), slope() * metres)


def test_a_geoid_in_a_proj_string_is_used_or_refused():
    save("a.tif", slope(), crs="EPSG:4979", place=(10, 0.01, 0, 46, 0, -0.01))
    plane = "+proj=longlat +datum=WGS84 +geoidgrids="
    talus("mosaic", "a.tif", "--crs", plane + "egm96_15.gtx", "-o", "b.tif")
    talus("mosaic", "a.tif", "--vertical", "EPSG:5773", "-o", "c.tif")
    assert_close(Ground.of("b.tif").metres, Ground.of("c.tif").metres)
    assert run("mosaic", "a.tif", "--crs", plane + "mine.gtx", "-o", "d.tif").returncode == 2


def test_a_pinhole_is_filled_from_its_own_survey_and_the_rim_stays():
    save("base.tif", np.full((40, 40), 500, "f4"), place=(429700, 30, 0, 5300300, 0, -30))
    survey = np.full((100, 100), 530, "f4")
    blend = "mosaic", "base.tif", "survey.tif", "--blend", 100
    save("survey.tif", survey, nodata=-1)
    talus(*blend, "-o", "whole.tif")
    survey[50, 50] = survey[8:11, 30:33] = -1
    save("survey.tif", survey, nodata=-1)
    talus(*blend, "--fill-voids", 20, "-o", "filled.tif")
    assert_same_ground("filled.tif", "whole.tif", 1e-3)


def test_a_text_with_fewer_names_than_a_point_has_numbers_is_no_grid():
    outcome = talus("verify", put("a.xyz", "3\nwater\n"), code=1)
    assert outcome.codes == {"a.xyz": ["UNKNOWN_FORMAT"]}


@pytest.mark.parametrize("number, words", [
    (b"-7777", 'the nodata value "-777x" is no number'),
    (b">0.125", 'the scale "0.12x" of band 1 is no number'),
    (b">4321", 'the offset "432x" of band 1 is no number')])
def test_a_tiff_tag_that_is_no_number_is_reported(number, words):
    gdal.Translate("sound.tif", str(save("plain.tif", slope("i2"))),
                   options="-a_nodata -7777 -a_scale 0.125 -a_offset 4321")
    talus("inspect", "--strict", "sound.tif")
    sound = Path("sound.tif").read_bytes()
    assert sound.count(number) == 1
    put("odd.tif", sound.replace(number, number[:-1] + b"x"))
    for command in ["inspect"], ["convert", "-o", "out.tif"]:
        done = run(*command, "--strict", "odd.tif")
        assert done.returncode == 1 and words.encode() in done.stdout + done.stderr
