"""Report files, read by the tools that they are for."""
import html
import json
import os
import re
import shutil
import subprocess
import xml.etree.ElementTree as ElementTree
from pathlib import Path

import pytest

import spec
from program import SAMPLES, put, run, talus

HOSTILE = [b"<img src=x onerror=document.title='owned'>", b"<!--<script>", b'say "hi" & ]]>',
           b"two\nlines", b"\x1b[2J", b"latin\xe9", "größe".encode()]


def needs(tool):
    """CI installs these tools, so there a missing one fails the test."""
    return pytest.mark.skipif(not shutil.which(tool) and "CI" not in os.environ,
                              reason=f"needs {tool}")


@pytest.fixture
def store():
    for name in HOSTILE:
        put(os.fsdecode(b"store/" + name + b".ter"), "damaged")
    put("store/x</script>.ter", "damaged")
    put("store/sound.ter", spec.terragen(spec.hills()))
    put("store/notes.txt", "skipped")


def test_json_lines_keep_every_name(store):
    outcome = talus("verify", "store", "--report", "r.jsonl", code=1)
    *records, _ = map(json.loads, Path("r.jsonl").read_text().splitlines())
    assert {record["path"]: record for record in records} == outcome.records
    assert bytes.fromhex(outcome.records["store/latin\ufffd.ter"]["path_hex"]).endswith(b"\xe9.ter")
    assert talus("merge", "r.jsonl", code=1).records == outcome.records


def test_the_terminal_gets_one_harmless_line_each(store):
    text = run("verify", "store").stdout.decode()
    assert len(text.splitlines()) == 9 and "\x1b" not in text and "größe" in text


def test_junit(store):
    talus("verify", "store", "--report", "r.xml", code=1)
    suite = ElementTree.parse("r.xml").find("testsuite")
    assert [suite.get(name) for name in ["tests", "failures", "skipped"]] == ["10", "8", "1"]
    failed = [case.get("name") for case in suite if case.find("failure") is not None]
    assert len(failed) == 8 and 'store/say "hi" & ]]>.ter' in failed
    talus("verify", "absent", "--report", "r.xml", code=2)
    assert ElementTree.parse("r.xml").find("testsuite").get("errors") == "1"


def metrics():
    lines = Path('a "b".prom').read_text().splitlines()
    pairs = [re.sub(r'report="a \\"b\\"",?', "", line).split() for line in lines if line[0] != "#"]
    return {name: float(value) for name, value in pairs}


def test_prometheus_remembers_the_last_success(store):
    talus("verify", "store/sound.ter", "--report", 'a "b".prom')
    passed = metrics()["talus_last_success_timestamp_seconds{}"]
    talus("verify", "store", "--report", 'a "b".prom', code=1)
    assert metrics().items() >= {"talus_success{}": 0, 'talus_files{status="failed"}': 8,
                                 'talus_findings{code="INVALID_MAGIC"}': 8,
                                 "talus_last_success_timestamp_seconds{}": passed}.items()
    assert passed > 1e9


@needs("promtool")
def test_promtool_accepts_it(store):
    talus("verify", "store", "--baseline", "b.db", "--report", 'a "b".prom', code=1)
    subprocess.run(["promtool", "check", "metrics"], input=Path('a "b".prom').read_bytes(),
                   check=True)


def in_browser(page, script):
    """The value of `script`, run in the page once it has loaded."""
    probe = f"<script>document.body.textContent = JSON.stringify((() => {{{script}}})())</script>"
    put("probe.html", Path(page).read_text() + probe)
    flags = ("--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom "
             "--disable-background-networking --disable-component-update").split()
    done = subprocess.run(
        ["chromium", *flags, *["--no-sandbox"] * (os.geteuid() == 0),
         f"--user-data-dir={Path('profile').resolve()}", Path("probe.html").resolve().as_uri()],
        capture_output=True, text=True, check=True, timeout=120)
    return json.loads(html.unescape(re.search("<body>(.*)</body>", done.stdout, re.S)[1]))


PATHS = "[...document.querySelectorAll('#problems td.path')].map((cell) => cell.textContent)"


@needs("chromium")
def test_the_page_shows_names_as_text(store):
    talus("verify", "store", "--report", "r.html", code=1)
    title, images, paths = in_browser(
        "r.html", f"return [document.title, document.images.length, {PATHS}]")
    assert (title, images, len(paths)) == ("Talus: Failed", 0, 8)
    assert {"store/x</script>.ter", "store/<!--<script>.ter", r"store/latin\xe9.ter"} < set(paths)


@needs("chromium")
def test_a_long_list_is_paged_and_filtered():
    finding = [{"severity": "error", "code": "TRUNCATED", "message": "cut"}]
    lines = [{"path": f"{n:05}.ter", "status": "failed", "findings": finding} for n in range(999)]
    lines.append({"summary": {"schema": 1, "failed": 999, "complete": True}})
    put("r.jsonl", "\n".join(map(json.dumps, lines)))
    talus("merge", "r.jsonl", "--report", "r.html", code=1)
    second_page, found = in_browser("r.html", f"""
        document.getElementById('next').click();
        const page = {PATHS};
        const box = document.getElementById('search');
        box.value = '0077';
        box.dispatchEvent(new Event('input'));
        return [page, {PATHS}];""")
    assert second_page == [f"{n:05}.ter" for n in range(200, 400)]
    assert found == [f"{n:05}.ter" for n in [77, *range(770, 780)]]


@needs("chromium")
def test_the_codec_chart_has_a_point_for_each_choice():
    outcome = talus("bench", SAMPLES / "tiles", "--sample", 1, "--report", "r.html")
    points = in_browser("r.html", "return document.querySelectorAll('circle').length")
    assert points == len(outcome.summary["codecs"]) > 20
    assert in_browser("r.html", """document.documentElement.style.width = '1100px';
        return [...document.querySelectorAll('td')].every(
            (cell) => cell.getBoundingClientRect().right <= 1100)""")
