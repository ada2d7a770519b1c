"""Fails if code goes against the layers that docs/architecture.md describes."""
import re
import sys
from pathlib import Path

# A layer includes itself and those before it. The first is the public headers.
LAYERS = ("talus kernels core codecs store geo raster formats dataset proof surface output pyramid "
          "integrity report commands api cli").split()
DEPTH = {layer: depth for depth, layer in enumerate(LAYERS)}
OF_THE_STORE = re.compile(r'\b(pread|pwrite|fstat|lstat|unlink|rename|mkdir|opendir|fsync|flock)\('
                          r'|fstream|starts_with\("(s3|https?):')


def faults(root: Path) -> list[str]:
    found = []
    for folder in [root / "kernels", root / "engine/include/talus", *(root / "engine").iterdir()]:
        if not folder.is_dir() or folder.name == "include":
            continue
        for path in [*folder.rglob("*.h"), *folder.rglob("*.cpp")]:
            name, code = path.relative_to(root), path.read_text()
            for layer in re.findall(r'^#include "(\w+)/', code, re.MULTILINE):
                if DEPTH.get(layer, len(LAYERS)) > DEPTH[folder.name]:
                    found.append(f"{name} must not include {layer}/")
            if folder.name != "store" and (call := OF_THE_STORE.search(code)):
                found.append(f"{name} must leave {call[0]} to store/")
    return found


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(__file__).resolve().parents[1])) or 0)
