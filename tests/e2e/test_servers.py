"""Servers as they really are: logins, limits, redirects, archives and odd answers."""
import base64
import gzip
import threading
import time
from pathlib import Path

import numpy as np
import pytest

from ground import assert_same_ground, save, slope
from program import convert, put, talus
from servers import Server, endpoint, listing


@pytest.fixture
def web():
    save("www/a.tif", np.random.default_rng(1).uniform(0, 99, (700, 700)).astype("f4"))
    with Server() as server:
        yield server


def reads_right(url, **options):
    convert(url, "out.tif", **options)
    assert_same_ground("out.tif", "www/a.tif", 0)


def test_a_login_and_its_cookie_go_to_their_own_hosts_alone(web):
    put("netrc", "machine localhost login user password word\n")

    def behave(request):
        if request.path == "/login":
            wanted = "Basic " + base64.b64encode(b"user:word").decode()
            return request.reply(302 if request.headers["Authorization"] == wanted else 401,
                                 Location=f"{web.url}/back")
        if request.path == "/back":
            return request.reply(302, Location="/a.tif", Set_Cookie="session=1; Path=/")
        return request.headers["Cookie"] != "session=1" and request.reply(
            302, Location=f"http://localhost:{web.server_port}/login")
    web.behave = behave
    reads_right(f"{web.url}/a.tif", env={"NETRC": "netrc"})
    for request in web.asked:
        assert not request.headers["Cookie" if request.path == "/login" else "Authorization"]


def test_a_redirect_is_followed_once_and_again_when_it_has_expired(web):
    def behave(request):
        ticket = web.paths.count("/moved.tif")
        if request.path == "/moved.tif":
            return request.reply(302, Location=f"/a.tif?ticket={ticket}")
        return request.path.endswith("=1") and web.paths.count(request.path) > expires_after \
            and request.reply(403)
    web.behave, expires_after = behave, 99
    reads_right(f"{web.url}/moved.tif")
    assert web.paths.count("/moved.tif") == 1 < web.paths.count("/a.tif?ticket=1")
    web.paths.clear()
    expires_after = 1
    Path("out.tif").unlink()
    reads_right(f"{web.url}/moved.tif")


@pytest.mark.parametrize("status, flags", [(503, []), (404, ["--connections", 3])])
def test_no_more_is_asked_at_once_than_a_server_takes(web, status, flags):
    room = threading.Semaphore(3)

    def behave(request):
        if not room.acquire(blocking=False):
            return request.reply(status)
        time.sleep(0.005)
        room.release()
    web.behave = behave
    for n in range(150):
        put(f"www/{n}.txt", "sound")
    put("list", "".join(f"{web.url}/{n}.txt\n" for n in range(150)))
    done = talus("verify", "--files-from", "list", "--baseline", "a.db", *flags)
    assert len(done.records) == 150 and not done.codes


def test_a_header_that_is_refused_is_not_taken_for_absent(web):
    convert(save("a.tif", slope(shape=(16, 16))), "www/b.r16")
    web.behave = lambda request: ".hdr" in request.path and request.reply(403)
    assert ".hdr" in str(convert(f"{web.url}/b.r16", "out.tif", code=None).record["findings"])


def test_a_content_encoding_is_undone_or_named(web):
    put("www/b.tif", gzip.compress(Path("www/a.tif").read_bytes(), 1))
    web.behave = lambda request: request.serve_file(Content_Encoding="gzip")
    reads_right(f"{web.url}/b.tif")
    put("www/b.tif", "as good as Brotli")
    web.behave = lambda request: request.serve_file(Content_Encoding="br")
    record = talus("verify", f"{web.url}/b.tif", code=None).record
    assert record["status"] != "ok" and "br" in str(record)


def test_an_archived_object_is_named_and_does_not_fail_each_night(web):
    put("www/dem/a.txt", "123456789")
    put("www/dem/b.txt", "123456789")
    is_archived = False
    web.behave = lambda request: (
        request.reply(200, listing("a.txt", "b.txt")) if "list-type" in request.path else
        is_archived and "b.txt" in request.path and request.refuse(403, "InvalidObjectState"))
    sweep = ("verify", "s3://dem/", "--baseline", "a.db")
    talus(*sweep, env=endpoint(web))
    is_archived = True
    done = talus(*sweep, env=endpoint(web))
    assert done.field("status")["s3://dem/b.txt"] == "skipped" and "archived" in str(done.summary)
    assert talus("convert", "s3://dem/", "--to", "tiff", "-o", "out", env=endpoint(web),
                 code=1).field("status")["s3://dem/b.txt"] == "failed"
    is_archived = False
    put("www/dem/b.txt", "123456780")
    assert talus(*sweep, env=endpoint(web), code=None).codes


def test_work_starts_with_the_first_page_of_a_listing(web):
    has_begun = threading.Event()

    def behave(request):
        if "list-type" not in request.path:
            return has_begun.set()
        if "continuation-token" not in request.path:
            return request.reply(200, listing("a.txt", "b.txt", "c.txt", token="more"))
        return request.reply(200, listing("d.txt")) if has_begun.wait(10) else request.reply(403)
    web.behave = behave
    for name in "abcd":
        put(f"www/dem/{name}.txt", "123456789")
    assert len(talus("verify", "s3://dem/", "--baseline", "a.db", env=endpoint(web)).records) == 4
