"""Files written and read straight from the formats' specifications, without Talus."""
import struct
import zlib
from pathlib import Path

import numpy as np

DTYPES = ["uint8", "int8", "uint16", "int16", "uint32", "int32", "float32", "float64"]


def hills(rows=17, columns=23, seed=1):
    """Whole metres, different in every corner, so that any flip shows."""
    noise = np.random.default_rng(seed).integers(0, 9, (rows, columns))
    return (np.add.outer(np.arange(rows) * 30 % 997, np.arange(columns) % 601) + noise - 40.0)


def crc(data):
    return struct.pack("<I", zlib.crc32(data))


def jtf(heights, lower=-100, upper=1948, dtype="float32", minor=0):
    samples = ((heights[::-1] - lower) / (upper - lower)).astype(dtype)
    rows, columns = heights.shape
    head = struct.pack("<3BHHB8xii8x", 1, minor, 0, columns, rows, 8 * samples.itemsize,
                       lower, upper)
    bodies = [b"HEAD" + head, b"HMAP" + samples.tobytes(), b"FEND"]
    data = b"\x8aJTF\r\n\x1b\n" + b"".join(
        struct.pack("<I", len(body) - 4) + body + crc(body) for body in bodies)
    return data + crc(b"".join(map(crc, bodies)) if minor else data)


def read_jtf(path):
    data = Path(path).read_bytes()
    columns, rows, depth, lower, upper = struct.unpack_from("<HHB8xii", data, 19)
    samples = np.frombuffer(data, f"<f{depth // 8}", rows * columns, 60).astype(float)
    return lower + samples.reshape(rows, columns)[::-1] * (upper - lower)


def terragen(heights, extra=b""):
    """Points 32 m apart, and steps of an eighth of a metre."""
    rows, columns = heights.shape
    return (b"TERRAGENTERRAIN "
            + struct.pack("<4sI4sI4sI", b"SIZE", min(rows, columns) - 1, b"XPTS", columns,
                          b"YPTS", rows)
            + struct.pack("<4s3f", b"SCAL", 32, 32, 32) + extra
            + struct.pack("<4shh", b"ALTW", 256, 0)
            + (heights[::-1] * 8).astype("<i2").tobytes() + bytes(heights.size % 2 * 2) + b"EOF ")


def mti(values, dtype="int16", big=False, deflate=False, nodata=None, tile=0, kind=2):
    stored_type = np.dtype(dtype).newbyteorder(">" if big else "<")
    rows, columns, bands = np.atleast_3d(values).shape
    plain = values.astype(stored_type).tobytes()
    stored = zlib.compress(plain, wbits=-15) if deflate else plain
    marker = b"" if nodata is None else np.array(nodata, stored_type).tobytes()
    header = struct.pack(
        "<4sBQBBBIIBB8sQQ", b"MTI1", 1, tile, kind, DTYPES.index(dtype) | big << 7, deflate,
        rows, columns, bands, nodata is not None, marker.rjust(8 * big, b"\0"),
        len(plain), len(stored)) + crc(plain)
    return header + crc(header) + stored


class Tile:
    def __init__(self, path):
        data = Path(path).read_bytes()
        self.id, self.kind, code, deflated, rows, columns, bands, marked = struct.unpack_from(
            "<QBBBIIBB", data, 5)
        plain = zlib.decompress(data[58:], wbits=-15) if deflated else data[58:]
        assert data[50:58] == crc(plain) + crc(data[:54])
        dtype = np.dtype(DTYPES[code & 7]).newbyteorder(">" if code >> 7 else "<")
        self.values = np.frombuffer(plain, dtype).reshape(rows, columns, bands)
        if bands == 1:
            self.values = self.values[..., 0]
        self.nodata = np.frombuffer(data[26:34], dtype)[-(code >> 7)] if marked else None


def map_file(types, dialect="spec", x_max=64):
    """One chunk, with an object of each type along x, and an inline scale of 20."""
    def text(string):
        return bytes([len(string.encode())]) + string.encode()
    count = len(types)
    header = (struct.pack("<Hf", 1, 64) + text("test")
              + struct.pack("<iH6f3H3f", count, 1, 0, 0, 0, x_max, 64, 64, 0, 1, count, 0, 0.5, 0)
              + b"".join(map(text, types)))
    chunk = (bytes(18) if dialect == "spec" else b"") + struct.pack("<H", count)
    layout = "<3HBBB3H" if dialect == "spec" else "<3HBBH3H"
    for index in range(count):
        chunk += struct.pack(layout, 200 * index, 0, 65535, 255, 0, index, *[13107] * 3)
    return header + struct.pack("<3hII", 0, 0, 0, len(header) + 14, len(chunk)) + chunk


def strings_of(data, prefix="A"):
    alphabet = "_-,.:`~'+=^%<}] "
    text = "".join(alphabet[byte >> 4] + alphabet[byte & 15] for byte in data)
    return {f"{prefix}{at // 200:X}": text[at:at + 200] for at in range(0, len(text), 200)}


def juf_frame(dialect):
    """Two cells: colour 1 in the top left pixel on colour 2, then all colour 3."""
    cells = b"\x12\x81\x03\x80" if dialect == "spec" else b"\x81\x80" b"10" b"23"
    palette = bytes(range(48))
    return struct.pack(">HH", 2, 1) + (palette + cells if "2020" in dialect else cells + palette)


def juf_audio(bits):
    return struct.pack(">I", len(bits)) + bits
