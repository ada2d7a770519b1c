"""The one suite for stores, tests/store/store_test.cpp, on a web server and on a bucket."""
import re

from program import BUILD, put, run
from servers import Server, minio

FILES = {"small": b"terrain", "large": (bytes(range(251)) * 12000)[:3_000_000],
         **{f"many/{number}": b"" for number in range(1100)}}


def assert_suite_passes(root, env):
    done = run("--test-case=store:*", program=BUILD / "talus-tests",
               env=env | {"TALUS_TEST_STORE": root})
    assert done.returncode == 0, done.stdout.decode()
    assert int(re.search(rb"test cases:\s*(\d+)", done.stdout)[1]) >= 5


def test_a_web_server():
    for name, content in FILES.items():
        put(f"www/{name}", content)
    with Server() as server:
        assert_suite_passes(server.url, {})


def test_a_bucket():
    with minio() as (client, keys):
        for name, content in FILES.items():
            client.put_object(Bucket="dem", Key=f"v1/{name}", Body=content)
        assert_suite_passes("s3://dem/v1", keys)
