"""The commands in the README and the guide work, and print what those pages show."""
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from program import BUILD, REPOSITORY, TALUS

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


def test_every_link_leads_somewhere():
    for page in [REPOSITORY / "README.md", *REPOSITORY.glob("docs/*.md")]:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                assert anchor in [heading.replace(" ", "-") for heading in headings], (page, anchor)


def test_the_chart_shows_the_figures_of_the_table():
    drawn = subprocess.run([sys.executable, REPOSITORY / "bench/chart.py"], check=True,
                           capture_output=True).stdout
    assert drawn.count(b"x gdal") > 5 and drawn == (REPOSITORY / "docs/ratios.svg").read_bytes()
