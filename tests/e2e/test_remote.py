"""Files on web servers and in buckets, in fair weather and foul."""
import base64
import hashlib
import itertools
import os
import signal
import time
import zipfile
from pathlib import Path

import numpy as np
import pytest

import spec
from gis import stored
from ground import assert_close, assert_same_ground, save, slope
from program import SAMPLES, convert, put, start, talus, tree
from servers import Server, endpoint, free_port, listing, minio, nginx

DEGREES = {"place": (7, 1 / 1024, 0, 46, 0, -1 / 1024), "crs": "EPSG:4326"}
CORNER = ("--bounds", "7.03125,45.875,7.125,45.96875")
HEIGHTS = np.random.default_rng(1).uniform(0, 99, (1024, 1024)).astype("f4")


@pytest.fixture
def web():
    save("www/a.tif", HEIGHTS, "TILED=YES", "COMPRESS=DEFLATE", **DEGREES)
    with Server() as server:
        yield server


def test_every_format_reads_as_it_does_from_disk(web):
    names = [name for name in tree(SAMPLES) if "assets" not in name and "dialects" not in name]
    for name in names:
        put(f"www/{name}", (SAMPLES / name).read_bytes())
    put("list", "".join(f"{web.url}/{name}\n" for name in names))
    talus("convert", "--files-from", "list", "--to", "tiff", "-o", "far")
    convert(SAMPLES, "near", "--to", "tiff")
    assert len(tree("far")) > 10 and tree("far").items() <= tree("near").items()


@pytest.mark.parametrize("name", ["a.tif", "plain.tif", "a.zip"])
def test_a_cut_out_fetches_little(web, name):
    save("www/plain.tif", HEIGHTS, **DEGREES)
    with zipfile.ZipFile("www/a.zip", "w") as archive:
        archive.write("www/a.tif")
    done = talus("mosaic", f"{web.url}/{name}", *CORNER, "-o", "out.tif")
    assert_close(stored("out.tif"), HEIGHTS[32:128, 32:128], 0)
    assert done.summary["bytes_read"] == web.sent < 500_000 and len(web.paths) < 12


@pytest.mark.parametrize("ranges, is_plain", [(True, False), (False, False), (True, True)])
def test_a_whole_file_is_fetched_about_once(web, ranges, is_plain):
    if is_plain:
        save("www/a.tif", HEIGHTS, **DEGREES)
    web.behave = lambda request: request.serve_file(ranges)
    convert(f"{web.url}/a.tif", "out.tif")
    assert_same_ground("out.tif", "www/a.tif", 0)
    assert web.sent < 1.3 * os.path.getsize("www/a.tif")


def test_the_checksum_of_a_zip_counts_if_all_of_a_member_is_read(web):
    with zipfile.ZipFile("www/a.zip", "w") as archive:
        archive.write(save("plain.tif", HEIGHTS, **DEGREES))
    data = bytearray(Path("www/a.zip").read_bytes())
    data[2_000_000] ^= 1
    put("www/a.zip", data)
    assert "CHECKSUM" in str(talus("mosaic", f"{web.url}/a.zip", "-o", "out.tif", code=1).codes)


def endless(request, status=200, **headers):
    request.reply(status, Content_Length=None, **headers)
    while True:
        request.wfile.write(bytes(1 << 20))


WEATHER = {
    "loop": lambda request: request.reply(302, Location=request.path),
    "not secure": lambda request: request.reply(302, Location="file:///nowhere"),
    "login": lambda request: request.reply(200, b"<html>Who?", Content_Type="text/html"),
    "403": lambda request: request.reply(403),
    "Content-Range": lambda request: request.serve_file(Content_Range="bytes 5-16388/9999999"),
    "does not fit": lambda request: endless(request, 206, Content_Range="bytes 0-16383/99999"),
    "replaced": lambda request: request.serve_file(ETag=f'W/"{len(request.server.paths)}"'),
    "stopped serving": lambda request: request.serve_file(request.headers["Range"][6] == "0"),
}


@pytest.mark.parametrize("cause", WEATHER)
def test_bad_weather_fails_one_file_and_says_why(web, cause):
    save("www/b.tif", slope())
    web.behave = lambda request: request.path == "/a.tif" and WEATHER[cause](request)
    done = talus("convert", f"{web.url}/a.tif", f"{web.url}/b.tif", "--to", "tiff", "-o", "out",
                 code=1)
    assert cause in done.records[f"{web.url}/a.tif"]["findings"][0]["message"]
    assert set(tree("out")) == {"b.tif"}


def test_a_refused_connection_and_an_output_on_a_server():
    url = f"http://127.0.0.1:{free_port()}/a.tif"
    assert "connect" in talus("verify", url, code=1).record["findings"][0]["message"]
    assert "upload" in convert(save("a.tif", slope()), url, code=2).error
    assert os.listdir() == ["a.tif"]


def test_passing_faults_are_tried_again(web):
    turns = itertools.cycle([503, 429, 0, None, None])

    def flaky(request):
        status = next(turns)
        request.close_connection = status == 0
        return status == 0 or status and request.reply(status)
    web.behave = flaky
    talus("mosaic", f"{web.url}/a.tif", *CORNER, "-o", "out.tif")
    assert_close(stored("out.tif"), HEIGHTS[32:128, 32:128], 0)


def test_ctrl_c_ends_a_run_that_waits(web):
    web.behave = lambda _: time.sleep(60)
    with start("verify", f"{web.url}/a.tif") as process:
        while not web.paths and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        assert process.wait(10) == 130


def test_addresses_that_differ_in_their_secrets_stay_apart_and_secret(web):
    for number in "12":
        save(f"www/{number}.tif", slope() + int(number))
    web.behave = lambda asked: asked.reply(200, Path(f"www/{asked.path[-1]}.tif").read_bytes())
    urls = [web.url.replace("//", "//me:hush@") + f"/get.tif?hush={number}" for number in "12"]
    done = talus("convert", *urls, "--to", "tiff", "-o", "out", "--report", "r.jsonl")
    assert [stored(done.records[path]["output"])[0, 0] for path in sorted(done.records)] == [21, 22]
    assert base64.b64decode(web.asked[0].headers["Authorization"][6:]) == b"me:hush"
    assert not any(b"hush" in path.read_bytes() for path in Path().rglob("*") if path.is_file())


def test_tls_is_verified(web):
    with nginx() as url:
        refused = talus("verify", f"{url}/a.tif", code=1)
        assert "certificate" in refused.record["findings"][0]["message"]
        convert(f"{url}/a.tif", "out.tif", env={"CURL_CA_BUNDLE": "cert.pem", "AWS_CA_BUNDLE": ""})
    assert_same_ground("out.tif", "www/a.tif", 0)


def test_a_key_leads_no_output_astray(web):
    small = save("a.tif", slope()).read_bytes()
    web.behave = lambda request: request.reply(
        200, listing("z.tif", "../x.tif", "x.tif") if "list-type" in request.path else small)
    convert("s3://dem", "deep/out", "--to", "tiff", env=endpoint(web))
    assert len(tree("deep/out")) == len(tree("deep")) == 3


@pytest.mark.parametrize("second_page", [listing("a", token=1), b"<html/>", listing("b")[:-9]])
def test_a_listing_that_fails_finds_nothing_missing(web, second_page):
    sweep = ["verify", "s3://dem", "--baseline", "b.db"]
    web.behave = lambda request: request.reply(200, listing("a", "b"))
    talus(*sweep, env=endpoint(web))
    web.behave = lambda request: request.reply(
        200, second_page if "continuation" in request.path else listing("a", token=1))
    assert talus(*sweep, env=endpoint(web), code=2).codes == {}


@pytest.mark.parametrize("size", [9, 400_000])
def test_a_checksum_that_the_bucket_states_is_compared(web, size):
    tile = put("www/dem/a.tile", spec.mti(np.zeros((1, size)))).read_bytes()
    for content, code in (tile, 0), (b"other", 1):
        stated = base64.b64encode(hashlib.sha256(content).digest()).decode()
        web.behave = lambda request: request.serve_file(x_amz_checksum_sha256=stated)
        talus("verify", "s3://dem/a.tile", "--baseline", "b.db", env=endpoint(web), code=code)
        plain = talus("verify", "s3://dem/a.tile", env=endpoint(web), code=code)
        assert plain.record["format"] == "mti"


def test_a_real_bucket_is_a_folder():
    save("in/sub dir/a+b=é.bil", slope(), driver="EHdr")
    save("in/big.tif", HEIGHTS)
    put("in/empty.txt", "")
    with minio() as (client, keys):
        for name, content in tree("in").items():
            client.put_object(Bucket="dem", Key=f"v1/{name}", Body=content)
        convert("s3://dem/v1", "far", "--to", "tiff", env=keys)
        convert("in", "near", "--to", "tiff")
        assert tree("far") == tree("near")
        assert "403" in talus("verify", "s3://dem/v1", "--no-sign", env=keys, code=2).error

        put(".aws/config", f"[profile dem]\nendpoint_url = {keys['AWS_ENDPOINT_URL']}\n")
        put(".aws/credentials", "[dem]\naws_access_key_id=keeper\n"
                                "aws_secret_access_key = a/secret+key\n")
        profile = dict.fromkeys(keys, "") | {"HOME": os.getcwd(), "AWS_PROFILE": "dem"}
        sweep = ["verify", "s3://dem/v1", "--baseline", "bucket.db", "--strict"]
        talus(*sweep, env=profile)
        client.delete_object(Bucket="dem", Key="v1/empty.txt")
        assert talus(*sweep, env=keys, code=1).codes == {"s3://dem/v1/empty.txt": ["FILE_MISSING"]}
        talus("accept", "s3://dem/v1/empty.txt", "--baseline", "bucket.db", env=keys)
        talus(*sweep, env=keys)
        assert "cannot write" in talus("repair", *sweep[1:], env=keys, code=2).error

        whole = tree("in")
        talus("verify", "in", "--baseline", "in.db")
        os.remove("in/big.tif")
        talus("repair", "in", "--baseline", "in.db", "--from", "s3://dem/v1", env=keys)
        assert tree("in") == whole
