"""Our tiles in the readers that web maps use. They come from npm, and the tests need Chromium."""
import functools
import http.server
import json
import os
import queue
import re
import shutil
import subprocess
import threading
from pathlib import Path

import numpy as np
import pytest

from ground import save
from planet import four_files, height_at
from program import BUILD, put, talus, tree

pytestmark = pytest.mark.skipif(not all(map(shutil.which, ["npm", "chromium"])),
                                reason="needs npm and chromium")
MODULES = BUILD / "web/node_modules"


@pytest.fixture(scope="module", autouse=True)
def packages():
    if not (MODULES / "pmtiles").exists():
        subprocess.run(["npm", "install", "--silent", "--no-audit", "--ignore-scripts", "--prefix",
                        MODULES.parent, "maplibre-gl@4.7.1", "pmtiles@3.2.1"], check=True)


READ_PMTILES = """
const fs = require("fs");
const file = fs.readFileSync("a.pmtiles");
const archive = new (require("pmtiles").PMTiles)({
  getKey: () => "a",
  getBytes: async (at, length) => ({data: new Uint8Array(file.subarray(at, at + length)).buffer})});
(async () => {
  const tiles = {};
  for (const name of JSON.parse(fs.readFileSync(0))) {
    const tile = await archive.getZxy(...name.match(/\\d+/g).map(Number));
    tiles[name] = Buffer.from(tile.data).toString("hex");
  }
  console.log(JSON.stringify([await archive.getHeader(), await archive.getMetadata(), tiles]));
})();"""


def test_the_pmtiles_package_finds_every_tile():
    heights = np.random.default_rng(1).integers(1, 3000, (200, 200)).astype("i2")
    heights[:60] = 0
    save("a.tif", heights, crs="EPSG:4326", place=(0, 0.4, 0, 40, 0, -0.4))
    for output in "out", "a.pmtiles":
        talus("tiles", "a.tif", "-o", output, "--to", "png", "--tile-size", 2, "--no-sync")
    wanted = {name: data.hex() for name, data in tree("out").items() if name.endswith("png")}
    header, metadata, found = json.loads(subprocess.run(
        ["node", "-e", READ_PMTILES], input=json.dumps(list(wanted)).encode(), check=True,
        stdout=subprocess.PIPE, env=os.environ | {"NODE_PATH": str(MODULES)}).stdout)
    assert found == wanted and metadata["encoding"] == "mapbox"
    assert header["leafDirectoryLength"] > 0 and header["numAddressedTiles"] == len(wanted)
    assert header["numTileContents"] == len(set(wanted.values())) < header["numTileEntries"]
    assert talus("verify", "a.pmtiles", "--strict").summary["ok"] == len(wanted)


def ask_the_page(folder, question):
    """Serves the page with MapLibre from beside it, and answers once the map is at rest."""
    page = Path(folder, "index.html").read_text()
    shutil.copytree(MODULES / "maplibre-gl/dist", f"{folder}/dist")
    put(f"{folder}/index.html", re.sub(r'https://[^"]*/dist/', "dist/", page) + f"""<script>
        const poll = setInterval(() => {{
          if (!window.map?.loaded()) return;
          clearInterval(poll);
          map.once("idle", () => fetch("/", {{method: "POST", body: JSON.stringify({question})}}));
          map.triggerRepaint();
        }}, 50);</script>""")
    answers = queue.Queue()

    class Handler(http.server.SimpleHTTPRequestHandler):
        def do_POST(self):
            answers.put(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))

    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0),
                                             functools.partial(Handler, directory=folder))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    flags = ("--headless --use-angle=swiftshader --enable-unsafe-swiftshader --no-first-run "
             "--disable-background-networking --disable-component-update --window-size=900,650 "
             "--remote-debugging-pipe --no-sandbox").split()
    # The debugging pipe keeps the browser open until it is closed.
    with subprocess.Popen(["bash", "-c", 'exec "$@" 3<&0 4>/dev/null', "-", "chromium", *flags,
                           f"--user-data-dir={Path('profile').resolve()}",
                           f"http://127.0.0.1:{server.server_port}/index.html"],
                          stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as browser:
        try:
            return answers.get(timeout=90)
        finally:
            browser.terminate()
            server.shutdown()


@pytest.mark.parametrize("flags", ["--to png", "--to webp --encoding terrarium --tile-size 512"])
def test_maplibre_shows_the_right_height(flags):
    four_files()
    name, credit = "</title><script>1</script>", "A &amp; <img src=x onerror=alert(1)>"
    talus("tiles", "in", "-o", "out", *flags.split(), "--name", name, "--attribution", credit)
    title, shown, height = ask_the_page("out", """[
        document.title, document.querySelector(".maplibregl-ctrl-attrib-inner").textContent,
        map.queryTerrainElevation([7.11, 46.88]) + map.transform.elevation]""")
    assert title == name and credit in shown
    assert height == pytest.approx(height_at(7.11, 46.88, 300), abs=1.5)
