"""Prints the README's bar chart, from the table in docs/performance.md."""
import re
from math import log10
from pathlib import Path

LABELS, PARITY, DECADE, WIDTH, ROW = 320, 460, 130, 880, 22


def position(ratio: float) -> float:
    """The scale is logarithmic, so that 1.2x is still seen beside 50x."""
    return PARITY + DECADE * log10(ratio)


def draw(bars: list[tuple[str, str, float]]) -> str:
    """Each bar is the work, the peer, and how many times as fast Talus is."""
    height = ROW * len(bars) + 34
    lines = [f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" '
             'font-family="sans-serif" font-size="13" fill="#222">',
             '<rect width="100%" height="100%" fill="#fff"/>']
    for mark in 1, 3, 10, 30:
        lines += [f'<path d="M{position(mark):.0f} 4V{height - 22}" stroke="#ddd"/>',
                  f'<text x="{position(mark):.0f}" y="{height - 8}" text-anchor="middle">'
                  f'{mark}x</text>']
    for index, (work, peer, ratio) in enumerate(bars):
        top = 8 + ROW * index
        start, end = sorted((PARITY, position(ratio)))
        lines += [f'<text x="{LABELS}" y="{top + 13}" text-anchor="end">{work}</text>',
                  f'<rect x="{start:.0f}" y="{top}" width="{end - start:.0f}" height="17" '
                  f'fill="{"#2f7ed8" if ratio >= 1 else "#d8742f"}"/>',
                  f'<text x="{end + 6:.0f}" y="{top + 13}">{ratio:.1f}x {peer}</text>']
    return "\n".join([*lines, "</svg>"]) + "\n"


def bars_in(page: str) -> list[tuple[str, str, float]]:
    """Only the races against other programs."""
    rows = re.findall(r"^\| ([^|]+) \| ([^|]+) \| \d+ \| \d+ \| ([\d.]+)x ", page, re.MULTILINE)
    return [(work, peer, float(ratio)) for work, peer, ratio in rows
            if not re.match("[Tt]alus|a sweep|no |waiting|playing", peer)]


if __name__ == "__main__":
    performance = Path(__file__).resolve().parents[1] / "docs/performance.md"
    print(draw(bars_in(performance.read_text())), end="")
