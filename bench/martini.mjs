// The same as mesh.cpp, by @mapbox/martini. A first round warms the compiler up.
import {readFileSync} from "node:fs";

const [library, path, error] = process.argv.slice(2);
const martini = new (await import(library)).default(257);
const heights = new Float32Array(readFileSync(path).buffer);
let began, triangles;
for (let round = 0; round < 2; ++round) {
  began = performance.now();
  triangles = 0;
  for (let first = 0; first < heights.length; first += 257 * 257) {
    const tile = martini.createTile(heights.subarray(first, first + 257 * 257));
    triangles += tile.getMesh(Number(error)).triangles.length / 3;
  }
}
console.log(`${(performance.now() - began) / 1000} ${triangles}`);
