"""The plugin as GDAL's users meet it. tests/package.sh builds it and runs these."""
import json
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

import gis
import spec
from program import convert, flipped, put, talus

HALF_WORLD = 20037508.342789244
NORTH_EAST = 1 << 58 | 1  # the tile 1/1/0


@pytest.fixture(autouse=True)
def in_empty_folder_with_sidecars(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gdal.SetConfigOption("GDAL_PAM_ENABLED", "YES")


def info(path):
    return json.loads(subprocess.check_output(["gdalinfo", "-json", path]))


def translate(words):
    return subprocess.run(["gdal_translate", "-q", *words.split()], capture_output=True, text=True)


@pytest.mark.parametrize("dtype, minor", [("float32", 0), ("float64", 1)])
def test_jtf_opens_as_metres_with_north_up(dtype, minor):
    put("a.jtf", spec.jtf(spec.hills(), dtype=dtype, minor=minor))
    assert gis.stored("a.jtf").dtype == dtype
    assert np.array_equal(gis.stored("a.jtf"), spec.hills())
    shown = info("a.jtf")
    assert shown["driverShortName"] == "JTF" and "geoTransform" not in shown
    assert [path.name for path in Path().iterdir()] == ["a.jtf"]


@pytest.mark.parametrize("dtype", spec.DTYPES)
@pytest.mark.parametrize("big", [False, True])
def test_mti_opens_with_its_bands_and_marker(dtype, big):
    values = np.arange(60).reshape(4, 5, 3) - (0 if dtype[0] == "u" else 20)
    put("a.tile", spec.mti(values, dtype, big=big, deflate=big, nodata=7))
    assert np.array_equal(gis.stored("a.tile"), values.transpose(2, 0, 1))
    assert [band["noDataValue"] for band in info("a.tile")["bands"]] == [7] * 3


def test_mti_lies_where_its_id_says():
    put("a.tile", spec.mti(spec.hills(4, 8), tile=NORTH_EAST))
    place, code = gis.place("a.tile")
    assert place == pytest.approx((0, HALF_WORLD / 8, 0, HALF_WORLD, 0, -HALF_WORLD / 4), abs=1e-6)
    assert code == 3857
    put("b.tile", spec.mti(spec.hills(), tile=5339, kind=1))
    shown = info("b.tile")
    assert shown["wgs84Extent"]["coordinates"][0][0] == pytest.approx([139, 36])
    assert shown["metadata"][""] == {"MESH_KIND": "JIS-X0410", "TILE_ID": "5339"}


def test_a_file_opens_inside_a_zip():
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.writestr("a.jtf", spec.jtf(spec.hills()))
    assert np.array_equal(gis.stored("/vsizip/a.zip/a.jtf"), spec.hills())


@pytest.mark.parametrize("data", [spec.jtf(spec.hills()), spec.mti(spec.hills())],
                         ids=["jtf", "mti"])
def test_damage_is_an_error_and_gives_no_output(data):
    put("bad", flipped(data, 200))
    done = translate("bad a.tif")
    assert done.returncode != 0 and "PAYLOAD_CHECKSUM_MISMATCH" in done.stderr
    assert not Path("a.tif").exists()


def test_a_tile_comes_back_from_geotiff_with_its_id():
    put("a.tile", spec.mti(spec.hills(), nodata=-40, tile=NORTH_EAST))
    assert translate("a.tile a.tif").returncode == 0
    assert translate("-co COMPRESS=NONE a.tif b.tile").returncode == 0
    assert Path("b.tile").read_bytes() == Path("a.tile").read_bytes()


def test_jtf_is_written_in_metres_and_keeps_its_place():
    gis.write_tiff("a.tif", spec.hills().astype("i2"), scale=(0.5, 100))
    feet = gdal.Open("a.tif", gdal.GA_Update)
    feet.GetRasterBand(1).SetUnitType("ft")
    del feet
    metres = (spec.hills() * 0.5 + 100) * 0.3048
    assert translate("-co DIALECT=1.1 a.tif a.jtf").returncode == 0
    assert spec.read_jtf("a.jtf") == pytest.approx(metres, abs=1e-4)
    assert gis.place("a.jtf") == (gis.UTM, 32632)
    assert talus("verify", "a.jtf").record["dialect"] == "1.1"
    convert("a.jtf", "b.tif")
    assert gis.place("b.tif") == (gis.UTM, 32632)
    assert gis.heights("b.tif") == pytest.approx(metres, abs=1e-4)


def test_a_mask_and_south_up_rows_keep_their_meaning():
    source = gdal.GetDriverByName("MEM").Create("", 23, 17, 1, gdal.GDT_Float32)
    source.SetGeoTransform((500000, 10, 0, 5200000 - 170, 0, 10))
    source.SetProjection("EPSG:32632")
    source.WriteArray(spec.hills()[::-1])
    source.CreateMaskBand(gdal.GMF_PER_DATASET)
    source.GetRasterBand(1).GetMaskBand().WriteArray((spec.hills()[::-1] > 0) * 255)
    gdal.GetDriverByName("MTI1").CreateCopy("a.tile", source)
    expected = np.where(spec.hills() > 0, spec.hills(), np.nan)
    assert np.array_equal(gis.heights("a.tile"), expected, equal_nan=True)
    assert gis.place("a.tile") == (gis.UTM, 32632)
    assert gdal.ReadDirRecursive("/vsimem/") is None


def test_what_a_user_edits_in_gdal_counts_in_talus_or_is_refused():
    put("a.tile", spec.mti(spec.hills(), nodata=1))
    put("a.jtf", spec.jtf(spec.hills()))
    for name in "a.tile", "a.jtf":
        dataset = gdal.Open(name)
        dataset.GetRasterBand(1).SetNoDataValue(spec.hills()[0, 0])
        dataset.GetRasterBand(1).SetScale(2)
        del dataset
    convert("a.tile", "a.tif")
    assert np.isnan(gis.heights("a.tif")[0, 0])
    assert np.array_equal(gis.heights("a.tif"), gis.heights("a.tile"), equal_nan=True)
    assert convert("a.jtf", "b.tif", code=1).codes == {"a.jtf": ["NOT_REPRESENTABLE"]}


def test_voids_in_jtf_get_a_warning_or_a_fill():
    gis.write_tiff("a.tif", np.array([[5, -99], [7, 8]], "i2"), nodata=-99)
    assert "NOT_REPRESENTABLE" in translate("a.tif a.jtf").stderr
    assert translate("-co FILL=6 a.tif b.jtf").stderr == ""
    assert spec.read_jtf("b.jtf") == pytest.approx(np.array([[5, 6], [7, 8]]))


@pytest.mark.parametrize("words", ["-co LEVEL=x a.tif b.tile", "-co LEVEL=99 a.tif b.tile",
                                   "-co COMPRESS=LZW a.tif b.tile", "-co DIALECT=2 a.tif b.jtf",
                                   "-outsize 5000 2 a.tif b.jtf", "-b 1 -b 1 a.tif b.jtf",
                                   "-ot CFloat32 a.tif b.tile", "a.tif absent/b.jtf"])
def test_what_cannot_be_written_fails_and_leaves_nothing(words):
    gis.write_tiff("a.tif", spec.hills())
    done = translate(words)
    assert done.returncode != 0 and "ERROR" in done.stderr
    assert [path.name for path in Path().iterdir()] == ["a.tif"]
