"""The README's bar chart."""

LEFT, WIDTH, ROW = 250, 380, 26


def draw(bars: list[tuple[str, str, float]]) -> str:
    """Each bar is the work, the peer, and how many times as fast Talus is."""
    unit = WIDTH / max(ratio for _, _, ratio in bars)
    height = ROW * len(bars) + 34
    lines = [f'<svg xmlns="http://www.w3.org/2000/svg" width="790" height="{height}" '
             'font-family="sans-serif" font-size="13" fill="#222">',
             '<rect width="100%" height="100%" fill="#fff"/>']
    for index, (work, peer, ratio) in enumerate(bars):
        top = 8 + ROW * index
        lines += [f'<text x="{LEFT - 8}" y="{top + 14}" text-anchor="end">{work}</text>',
                  f'<rect x="{LEFT}" y="{top}" width="{unit * ratio:.0f}" height="19" '
                  'fill="#2f7ed8"/>',
                  f'<text x="{LEFT + unit * ratio + 6:.0f}" y="{top + 14}">'
                  f'{ratio:.1f}x {peer}</text>']
    level = f"{LEFT + unit:.0f}"
    lines += [f'<path d="M{level} 4V{height - 22}" stroke="#222" stroke-dasharray="3"/>',
              f'<text x="{level}" y="{height - 8}" text-anchor="middle">the peer</text>', "</svg>"]
    return "\n".join(lines) + "\n"
