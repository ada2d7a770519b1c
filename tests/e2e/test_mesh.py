"""Terrain for Cesium."""
import gzip
import json
from pathlib import Path

import numpy as np
import pytest

from ground import save
from planet import four_files, height_at, survey
from program import put, talus, tree
from quantized import meshes_in

MESH = "--to", "mesh", "--input-vertical", "ellipsoid", "--no-sync"


def allowed(level):
    return 77067 / 4 / 2**level


def assert_sound(folder):
    """The layer lists them, triangles cover each once, and neighbours share their edges."""
    tiles = meshes_in(folder)
    available = json.loads(Path(folder, "layer.json").read_text())["available"]
    listed = [(level, x, y) for level, boxes in enumerate(available) for box in boxes
              for x in range(box["startX"], box["endX"] + 1)
              for y in range(box["startY"], box["endY"] + 1)]
    assert sorted(listed) == sorted(tiles) and {(0, 0, 0), (0, 1, 0)} <= set(tiles)
    for (level, x, y), tile in tiles.items():
        assert level == 0 or (level - 1, x // 2, y // 2) in tiles
        first, second, third = tile.grid[tile.triangles.T]
        (ax, ay), (bx, by) = (second - first).T, (third - first).T
        areas = ax * by - ay * bx
        assert areas.min() > 0 and areas.sum() == 2 * 32767**2
        assert np.linalg.norm(tile.in_space() - tile.header[5:8], axis=1).max() <= tile.header[8]
        for axis, key in enumerate([(level, (x + 1) % 2**(level + 1), y), (level, x, y + 1)]):
            assert set(tile.edges[axis + 2]) == set(np.flatnonzero(tile.grid[:, axis] == 32767))
            if other := tiles.get(key):
                ours, theirs = tile.edges[axis + 2], other.edges[axis]
                assert list(tile.grid[ours, 1 - axis]) == list(other.grid[theirs, 1 - axis])
                assert abs(tile.points[ours, 2] - other.points[theirs, 2]).max() < 0.1
    return tiles


def test_no_point_is_further_off_than_its_level_allows():
    four_files(waves=1500)
    talus("tiles", "in", *MESH, "--zoom", "0:12", "-o", "t")
    checked = 0
    for (level, _, _), tile in assert_sound("t").items():
        lon, lat, height = tile.inner_points()
        margin = 3 * 180 / 2**level / 256
        inner = (abs(lon - 7.1) < 0.1 - margin) & (abs(lat - 46.9) < 0.1 - margin)
        assert (abs(height - height_at(lon, lat, 1500))[inner] < allowed(level) + 0.3).all()
        checked += inner.sum()
    assert checked > 5000 and talus("verify", "t", "--strict").summary["ok"] > 30


def test_the_edges_of_a_slope_are_lit_as_its_inside_at_every_level():
    rows, columns = np.indices((400, 400))
    save("in.tif", (9 * rows + 14 * columns).astype("f4"), place=(7, 0.001, 0, 47, 0, -0.001),
         crs="EPSG:4326")
    talus("tiles", "in.tif", *MESH, "--zoom", "0:11", "-o", "t")
    checked = set()
    for (level, _, _), tile in meshes_in("t").items():
        edge = np.concatenate(tile.edges)
        lon, lat = np.radians(tile.points[edge, :2].T)
        east = np.stack([-np.sin(lon), np.cos(lon), 0 * lon], axis=1)
        up = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)
        wanted = up - east * 14 / 111.32 / np.cos(lat)[:, None] + np.cross(up, east) * 9 / 111.2
        cosines = (tile.normals[edge] * wanted).sum(axis=1) / np.linalg.norm(wanted, axis=1)
        inner = (abs(np.degrees(lon) - 7.2) < 0.11) & (abs(np.degrees(lat) - 46.8) < 0.11)
        if level >= 9 and inner.any():
            assert cosines[inner].min() > np.cos(np.radians(2))
            checked.add(level)
    assert checked >= {10, 11}


def test_a_flat_world_is_round_up_to_its_poles_and_hides_no_tile():
    save("in.tif", np.full((90, 180), 3000, "f4"), place=(-180, 2, 0, 90, 0, -2), crs="EPSG:4326")
    talus("tiles", "in.tif", *MESH, "--zoom", "0:2", "-o", "t")
    cameras = np.random.default_rng(1).normal(size=(300, 3))
    cameras *= np.geomspace(1.01, 5, 300)[:, None] / np.linalg.norm(cameras, axis=1, keepdims=True)

    def are_hidden(points):
        """Behind the unit sphere, from each camera."""
        to_points, horizon = points[None] - cameras[:, None], (cameras**2).sum(axis=1)[:, None] - 1
        depth = -(to_points * cameras[:, None]).sum(axis=2)
        return (depth > horizon) & (depth**2 > horizon * (to_points**2).sum(axis=2))
    for (level, _, _), tile in assert_sound("t").items():
        assert (tile.points[:, 2]
                == 3000).all() and abs(tile.inner_points()[2] - 3000).max() < allowed(level)
        scaled = tile.in_space() / [6378137, 6378137, 6356752.3]
        assert (np.sum(tile.normals * scaled, axis=1) > 0.999).all()
        is_culled = are_hidden(np.array([tile.header[9:]]))[:, 0]
        # No point can stand for half the Earth above sea level.
        ground = scaled / 1.0005 if level == 0 else scaled
        assert is_culled.sum() > 9 and are_hidden(ground)[is_culled].all()


@pytest.mark.parametrize("flags", [(), ("--blend", 300, "--fill-voids", 500),
                                   ("--fill-voids", 3000), ("--bounds", "7.02,46.83,7.12,46.92")])
def test_surveys_of_many_depths_have_no_cracks_by_any_route(flags):
    four_files(void=np.s_[40:50, 20:40], waves=3000)
    survey("in/lidar.tif", (352600, 8, 0, 5196000, 0, -8), (300, 300), crs="EPSG:32632", waves=9000,
           lift=30)
    talus("tiles", "in", *MESH, *flags, "-o", "whole")
    assert max(assert_sound("whole"))[0] == 14
    for shard in "0/2", "1/2":
        talus("tiles", "in", *MESH, *flags, "-o", "shared", "--shard", shard, "-j", 1)
    talus("tiles", "in", *MESH, *flags, "-o", "shared", "--resume")
    assert tree("shared") == tree("whole")


def test_noise_across_the_antimeridian_needs_wide_indices():
    step = 180 / 2**17 / 256
    heights = np.random.default_rng(2).uniform(0, 900, (260, 520)).astype("f4")
    save("in.tif", heights, place=(180 - 260.5 * step, step, 0, 258.5 * step, 0, -step),
         crs="EPSG:4326")
    talus("tiles", "in.tif", *MESH, "--zoom", "0:17", "-o", "t")
    assert len(assert_sound("t")[17, 0, 2**16].points) > 65536
    talus("verify", "t", "--strict")


@pytest.mark.parametrize("flags",
                         ["--zoom 3:9", "--vertical EPSG:5773", "--tile-size 64", "--dtype int16"])
def test_what_cesium_cannot_take_is_refused(flags):
    four_files()
    talus("tiles", "in", *MESH, *flags.split(), "-o", "t", code=2)
    assert not Path("t").exists()


def test_verify_knows_damage_from_other_kinds_of_terrain():
    four_files()
    talus("tiles", "in", *MESH, "--zoom", "0:0", "-o", "t")
    sound = Path("t/0/1/0.terrain").read_bytes()
    for name, content in {
            "1": gzip.compress(sound),
            "2": sound[:-9],
            "3": bytes(len(sound)),
            "4": gzip.compress(sound)[:-20],
            "5": sound[:92] + b"\xff\xff" + sound[94:],
            "6": b"\x88\x13" * 4226,
            "level": b"a game's own"
    }.items():
        put(f"s/{name}.terrain", content)
    outcome = talus("verify", "s", code=1)
    assert outcome.codes == {"s/2.terrain": ["TRUNCATED"], "s/3.terrain": ["INVALID_FIELD_VALUE"],
                             "s/4.terrain": ["TRUNCATED"], "s/5.terrain": ["INVALID_FIELD_VALUE"]}
    assert (outcome.summary["ok"], outcome.summary["skipped"]) == (1, 2)
