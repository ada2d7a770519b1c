"""Small files that claim, or expand to, far more than there is memory for."""
import gzip
import struct
import zlib

import pytest

import spec
from program import convert, put, tree


def png(width, height, data):
    chunks = [b"IHDR" + struct.pack(">IIBB3x", width, height, 16, 0),
              b"IDAT" + zlib.compress(data), b"IEND"]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(body) - 4) + body + spec.crc(body)[::-1] for body in chunks)


def sparse_tiff(side):
    """One deflated float32 strip, which is left out and so stands for zeros."""
    tags = {256: side, 257: side, 258: 32, 259: 8, 262: 1, 273: 0, 278: side, 279: 0, 339: 3}
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    return b"II*\0" + struct.pack("<IH", 8, len(tags)) + entries + bytes(4)


def tile_of_zeros(side):
    header = bytearray(spec.mti(spec.hills(1, 1), deflate=True)[:50])
    payload = zlib.compress(bytes(2 * side * side), wbits=-15)
    struct.pack_into("<II", header, 16, side, side)
    struct.pack_into("<QQ", header, 34, 2 * side * side, len(payload))
    header += spec.crc(bytes(2 * side * side))
    return header + spec.crc(header) + payload


CASES = {
    "a.png": ("mti", "LIMIT_EXCEEDED", lambda: png(2**31 - 1, 2**31 - 1, bytes(99))),
    "a.tif": ("mti", "LIMIT_EXCEEDED", lambda: sparse_tiff(1_000_000)),
    "a.tile": ("tiff", "LIMIT_EXCEEDED", lambda: tile_of_zeros(4000)),
    "N01E001.hgt.gz": ("tiff", "LIMIT_EXCEEDED", lambda: gzip.compress(bytes(2 * 4000**2))),
    "a.juf": ("png", "TRUNCATED", lambda: b"JUF\1\1\1\xff\xff\xff\xff" + bytes(99)),
    "a.strings.json": ("map", "LIMIT_EXCEEDED", lambda: b'{"A0":' + b"[" * 100_000),
}


@pytest.mark.parametrize("name", CASES)
def test_it_is_refused_and_the_batch_goes_on(name):
    target, code, make = CASES[name]
    put(f"in/{name}", make())
    put("in/z.map", spec.map_file(["Pine"]))
    put("in/z.ter", spec.terragen(spec.hills()))
    outcome = convert("in", "out", "--to", target, "--memory", "16M", code=1)
    assert outcome.codes == {f"in/{name}": [code]}
    assert len(tree("out")) == outcome.summary["ok"] == 1
