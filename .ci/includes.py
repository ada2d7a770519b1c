"""Fails if an include points against the layers that docs/architecture.md describes."""
import re
import sys
from pathlib import Path

# A layer includes itself and those before it. The first is the public headers.
LAYERS = ("talus kernels core codecs store geo raster formats dataset surface output pyramid "
          "integrity report commands api cli").split()
DEPTH = {layer: depth for depth, layer in enumerate(LAYERS)}


def wrong_includes(root: Path) -> list[str]:
    wrong = []
    for folder in [root / "kernels", root / "engine/include/talus", *(root / "engine").iterdir()]:
        if not folder.is_dir() or folder.name == "include":
            continue
        for path in [*folder.rglob("*.h"), *folder.rglob("*.cpp")]:
            for layer in re.findall(r'^#include "(\w+)/', path.read_text(), re.MULTILINE):
                if DEPTH.get(layer, len(LAYERS)) > DEPTH[folder.name]:
                    wrong.append(f"{path.relative_to(root)} must not include {layer}/")
    return wrong


if __name__ == "__main__":
    sys.exit("\n".join(wrong_includes(Path(__file__).resolve().parents[1])) or 0)
