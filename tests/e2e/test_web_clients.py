"""Our tiles in the readers that web maps use. They come from npm, and the tests need Chromium."""
import http.server
import json
import mimetypes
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
from planet import four_files, height_at, survey
from program import REPOSITORY, talus, tree
from servers import preview

MODULES = REPOSITORY / "build/web/node_modules"
pytestmark = pytest.mark.skipif(
    not (MODULES / "cesium").exists() or not all(map(shutil.which, ["node", "chromium"])),
    reason="needs Chromium, and the readers that .ci/run installs from npm")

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


ASK = """<script>
const rest = () => new Promise((done) => setTimeout(() => requestAnimationFrame(done), 100));
async function settle() {
  for (let calm = 0; calm < 5; await rest()) {
    window.globe?.scene.requestRender();
    calm = window.map?.loaded?.() || window.globe?.scene.globe.tilesLoaded ? calm + 1 : 0;
  }
}
/// What the page says with the pointer in its middle.
function point() {
  const at = {clientX: innerWidth / 2, clientY: innerHeight / 2, bubbles: true};
  const canvas = document.querySelector("canvas");
  canvas.dispatchEvent(new PointerEvent(window.globe ? "pointermove" : "mousemove", at));
  return document.getElementById("height").textContent.match(/-?[\\d.]+/g).map(Number);
}
(async () => { QUESTION })().catch(String).then(
  (answer) => fetch("/", {method: "POST", body: JSON.stringify(answer)}));
</script>"""


def ask_the_page(get, question, has_library=True, page="index.html"):
    """Opens a page that `get` serves, with its library from beside it. No other host answers."""
    answers = queue.Queue()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = get(self.path[1:])
            if self.path in ("/", "/index.html"):
                body = re.sub(rb'https://unpkg.com/([a-z-]+)@[\d.]+', rb"/npm/\1", body)
            if self.path == f"/{page}":
                body += ASK.replace("QUESTION", question).encode()
            if self.path.startswith("/npm/") and has_library:
                status, body = 200, (MODULES / self.path[5:]).read_bytes()
            name = self.path.split("?")[0]
            self.send_response(status)
            self.send_header("Content-Type", mimetypes.guess_type(name)[0] or "text/html")
            self.end_headers()
            self.wfile.write(body)

        def do_HEAD(self):
            if has_library:
                self.send_response(200)
                self.end_headers()

        def do_POST(self):
            answers.put(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))

    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    flags = ("--headless --use-angle=swiftshader --enable-unsafe-swiftshader --no-first-run "
             "--disable-background-networking --disable-component-update --window-size=500,450 "
             "--remote-debugging-pipe").split() + ["--no-sandbox"] * (os.geteuid() == 0)
    # The debugging pipe keeps the browser open until it is closed.
    with subprocess.Popen(["bash", "-c", 'exec "$@" 3<&0 4>/dev/null', "-", "chromium", *flags,
                           f"--user-data-dir={Path('profile').resolve()}",
                           "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                           "--no-proxy-server", f"http://127.0.0.1:{server.server_port}/{page}"],
                          stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as browser:
        try:
            return answers.get(timeout=120)
        finally:
            browser.terminate()
            server.shutdown()


def from_folder(path):
    file = Path("out", path)
    return (200, file.read_bytes()) if file.is_file() else (404, b"")


@pytest.mark.parametrize(
    "output, flags, west, tolerance",
    [("out", "--to png", 7, 12),
     ("a.pmtiles", "--to webp --encoding terrarium --tile-size 512", 179.92, 30),
     ("a.mbtiles", "--zoom 11:13", 7, 3), ("mesh", "--to mesh --input-vertical ellipsoid", 7, 40)])
def test_the_page_opens_on_the_data_and_shows_its_height(output, flags, west, tolerance):
    four_files(west=west)
    name, credit = "</title><script>1</script>", "A &amp; <img src=x onerror=alert(1)>"
    talus("tiles", "in", "-o", output, *flags.split(), "--name", name, "--attribution", credit)
    with preview(output) as server:
        answer = ask_the_page(
            from_folder if output == "out" else server.get,
            "await settle(); return [document.title, document.body.innerText, point()]")
    title, shown, (height, longitude, latitude) = answer
    assert title == name and credit in shown
    assert (longitude - west) % 360 < 0.2 and abs(latitude - 46.9) < 0.1
    assert height == pytest.approx(height_at(longitude, latitude, 300), abs=tolerance)


EXPLORE = """
const canvas = document.querySelector("canvas");
const send = (Kind, name, x, more) => canvas.dispatchEvent(
  new Kind(name, {clientX: innerWidth / 2 + x, clientY: innerHeight / 2, ...more}));
async function look() {
  send(PointerEvent, "pointermove", 0);
  do await rest(); while (relief.waiting > 0 || relief.frame);
  return document.getElementById("height").textContent.match(/-?[\\d.]+/g).map(Number);
}
await shown;
const seen = [await look()];
const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
for (let turn = 0; turn < 4; ++turn) send(WheelEvent, "wheel", 0, {deltaY: -200});
send(PointerEvent, "pointermove", -150, {buttons: 1});
seen.push(await look());
return [document.title, document.body.innerText, new Set(pixels).size, seen];"""


@pytest.mark.parametrize("output, flags, has_library", [
    ("out", "--to png --sparse", True), ("a.pmtiles", "--to webp --encoding terrarium", False),
    ("a.mbtiles", "--zoom 11:13", False), ("tiffs", "--to tiff --max-error 0.1", False),
    ("mesh", "--to mesh --input-vertical ellipsoid --zoom 0:13", False)])
def test_the_relief_needs_nothing_from_elsewhere(output, flags, has_library):
    four_files()
    name, credit = "</title><script>1</script>", "A &amp; <img src=x onerror=alert(1)>"
    talus("tiles", "in", "-o", output, *flags.split(), "--name", name, "--attribution", credit)
    with preview(output) as server:
        title, shown, shades, seen = ask_the_page(server.get, EXPLORE, has_library, page="")
    assert title == name and credit in shown and ("3D view" in shown) == has_library
    assert shades > 5 and 0.001 < seen[1][1] - seen[0][1] < 0.05
    for (height, longitude, latitude), tolerance in zip(seen, (25, 8)):
        assert height == pytest.approx(height_at(longitude, latitude, 300), abs=tolerance)


def test_a_sparse_pyramid_shows_its_parents():
    four_files()
    survey("in/lidar.tif", (7.02, 0.00005, 0, 46.98, 0, -0.00005), (50, 50))
    talus("tiles", "in", "--to", "png", "--sparse", "-o", "out")
    height, longitude, latitude = ask_the_page(
        from_folder, """
        await settle(); map.jumpTo({center: [7.15, 46.85], zoom: 15});
        await settle(); return point()""")
    assert height == pytest.approx(height_at(longitude, latitude, 300), abs=2)


def test_the_page_says_when_it_lacks_its_library():
    four_files()
    talus("tiles", "in", "--to", "png", "-o", "out")
    assert "MapLibre could not be loaded" in ask_the_page(
        from_folder, "await rest(); return document.body.innerText", has_library=False)


SAMPLE_TERRAIN = """
import {Cartographic, CesiumTerrainProvider, sampleTerrainMostDetailed} from "@cesium/engine";
const provider = await CesiumTerrainProvider.fromUrl(process.argv[1], {requestVertexNormals: true});
const points = JSON.parse(process.argv[2]).map((point) => Cartographic.fromDegrees(...point));
const found = await sampleTerrainMostDetailed(provider, points);
console.log(JSON.stringify(found.map((at) => at.height)));"""


def test_cesium_finds_the_heights_of_a_mesh():
    four_files(waves=1500)
    talus("tiles", "in", "--to", "mesh", "--input-vertical", "ellipsoid", "--zoom", "0:13", "-o",
          "t")
    points = np.random.default_rng(1).uniform((7.002, 46.802), (7.198, 46.998), (200, 2))
    with preview("t") as server:
        found = subprocess.check_output([
            "node", "--input-type=module", "-e", SAMPLE_TERRAIN, server.url,
            json.dumps(points.tolist())
        ], cwd=MODULES.parent)
    assert abs(json.loads(found) - height_at(*points.T, 1500)).max() < 77067 / 4 / 2**13 + 0.3
