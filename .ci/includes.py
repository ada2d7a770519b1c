"""Fails if an include points against the layers that docs/architecture.md describes."""
import re
import sys
from pathlib import Path

# A layer includes itself and those of the rows below, but none beside it.
LAYERS = [
    {"cli", "api"},
    {"jobs"},
    {"baseline", "formats", "outputs", "report", "surface", "transform"},
    {"inputs"},
    {"raster", "storage"},
    {"bytes", "codecs", "geo"},
    {"core"},
    {"kernels"},
    {"talus"},  # the public headers
]
DEPTH = {layer: depth for depth, row in enumerate(LAYERS) for layer in row}


def wrong_includes(root: Path) -> list[str]:
    wrong = []
    for folder in [root / "kernels", root / "engine/include/talus", *(root / "engine").iterdir()]:
        if not folder.is_dir() or folder.name == "include":
            continue
        for path in [*folder.rglob("*.h"), *folder.rglob("*.cpp")]:
            for layer in re.findall(r'^#include "(\w+)/', path.read_text(), re.MULTILINE):
                if layer != folder.name and DEPTH.get(layer, -1) <= DEPTH[folder.name]:
                    wrong.append(f"{path.relative_to(root)} must not include {layer}/")
    return wrong


if __name__ == "__main__":
    sys.exit("\n".join(wrong_includes(Path(__file__).resolve().parents[1])) or 0)
