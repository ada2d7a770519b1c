"""Quantized mesh, read as its specification says."""
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from osgeo import osr

from ground import reference

TO_SPACE = osr.CoordinateTransformation(reference("EPSG:4979"), reference("EPSG:4978"))
TO_GLOBE = osr.CoordinateTransformation(reference("EPSG:4978"), reference("EPSG:4979"))


@dataclass
class Mesh:
    header: tuple
    grid: np.ndarray  # u and v of each vertex
    points: np.ndarray  # longitude, latitude and height
    triangles: np.ndarray
    edges: list  # west, south, east, north
    normals: np.ndarray

    def in_space(self):
        return np.array(TO_SPACE.TransformPoints(self.points))

    def inner_points(self):
        """Four in each triangle, which is flat in space."""
        weights = np.array([[2, 2, 2], [3, 3, 0], [3, 0, 3], [0, 3, 3]]) / 6
        flat = (weights @ self.in_space()[self.triangles]).reshape(-1, 3)
        return np.array(TO_GLOBE.TransformPoints(flat)).T


def read_mesh(path, level, x, y):
    with open(path, "rb") as file:
        def take(kind, count):
            return np.fromfile(file, kind, count).astype(int)
        header = struct.unpack("<3d2f7d", file.read(88))
        count = take("<u4", 1)[0]
        codes = take("<u2", 3 * count).reshape(3, count)
        u, v, h = np.where(codes % 2, -(codes + 1) // 2, codes // 2).cumsum(axis=1) / 32767
        kind = "<u4" if count > 65536 else "<u2"
        file.read(file.tell() % np.dtype(kind).itemsize)
        codes = take(kind, 3 * take("<u4", 1)[0])
        highest = np.concatenate([[0], np.cumsum(codes == 0)[:-1]])
        edges = [take(kind, take("<u4", 1)[0]) for _ in range(4)]
        assert file.read(5) == struct.pack("<BI", 1, 2 * count)
        a, b = take("u1", 2 * count).reshape(count, 2).T / 127.5 - 1
        assert not file.read()
    z = 1 - abs(a) - abs(b)
    normals = np.where(
        z < 0,
        [np.copysign(1 - abs(b), a), np.copysign(1 - abs(a), b), z], [a, b, z])
    side = 180 / 2**level
    points = [(x + u) * side - 180, (y + v) * side - 90, header[3] + h * (header[4] - header[3])]
    return Mesh(header, np.rint(np.column_stack([u, v]) * 32767), np.column_stack(points),
                (highest - codes).reshape(-1,
                                          3), edges, (normals / np.linalg.norm(normals, axis=0)).T)


def meshes_in(folder):
    paths = {
        tuple(map(int,
                  path.with_suffix("").parts[-3:])): path
        for path in Path(folder).glob("*/*/*.terrain")
    }
    return {key: read_mesh(path, *key) for key, path in paths.items()}
