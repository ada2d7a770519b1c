"""The commands in the README and the guide work, and print what those pages show."""
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ground import save
from program import BUILD, REPOSITORY, TALUS, put, rot, run
from servers import Server

# Times vary, and so do sizes and the best level with the versions of the compressors.
VARYING = re.compile(r"[\d.]+ (s|[KMG]?i?B)\b|\d{4}-\S+Z\+?|(?<=ratio of )[\d.]+|(?<=--level )\d+")


def commands_in(page):
    """Each command, with the output that is shown for it, if any."""
    for kind, block in re.findall(r"^```(sh|console)\n(.*?)^```", page, re.MULTILINE | re.DOTALL):
        if kind == "sh":
            yield from ((line, None) for line in block.splitlines())
        else:
            yield from re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE)


def pattern_of(shown):
    return "(?:.*\n)*".join(map(re.escape, VARYING.sub("#", shown).split("...\n")))


@pytest.mark.parametrize("page", ["README.md", "docs/guide.md"])
def test_the_commands_print_what_is_shown(page):
    for folder in "corpus", "docs", "examples":
        Path(folder).symlink_to(REPOSITORY / folder)
    Path("run").symlink_to(TALUS)
    commands = [pair for pair in commands_in((REPOSITORY / page).read_text())
                if pair[0] != "./run test"]
    assert len(commands) >= 4
    for command, shown in commands:
        done = subprocess.run(command, shell=True, text=True, stdin=subprocess.DEVNULL,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                              env=os.environ | {"PATH": f"{BUILD}:{os.environ['PATH']}"})
        assert done.returncode == ("failed" in (shown or "")), (command, done.stdout)
        if shown is not None:
            assert re.fullmatch(pattern_of(shown), VARYING.sub("#", done.stdout)), done.stdout


def test_the_program_that_reads_a_window_fetches_little():
    heights = np.random.default_rng(1).uniform(0, 999, (2048, 2048)).astype("f4")
    path = save("www/a.tif", heights, "TILED=YES", unit="ft")
    with Server() as server:
        done = run(f"{server.url}/a.tif", program=BUILD / "talus-read_window")
        assert server.sent < path.stat().st_size / 8
    assert float(done.stdout.split()[0]) == pytest.approx(heights[1024, 1024] * 0.3048, 1e-5)


def test_the_program_that_sweeps_finds_rot():
    path = put("store/a.bin", bytes(range(200)))
    os.utime(path, (1e9, 1e9))
    assert run("store", "b.db", program=BUILD / "talus-sweep").returncode == 0
    rot(path)
    done = run("store", "b.db", program=BUILD / "talus-sweep")
    assert done.returncode == 1 and b"store/a.bin: SILENT_CHANGE" in done.stdout


def test_every_link_leads_somewhere():
    for page in [REPOSITORY / "README.md", *REPOSITORY.glob("docs/*.md")]:
        prose = re.sub(r"(?s)```.*?```", "", page.read_text())
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                assert anchor in [text.replace(" ", "-").replace(",", "") for text in headings], (
                    page, anchor)


def test_the_chart_shows_the_figures_of_the_table():
    drawn = subprocess.run([sys.executable, REPOSITORY / "bench/chart.py"], check=True,
                           capture_output=True).stdout
    assert drawn.count(b"x gdal") > 5 and drawn == (REPOSITORY / "docs/ratios.svg").read_bytes()
