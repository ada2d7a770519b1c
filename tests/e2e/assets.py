"""Small sound files of the formats that are only checked: from their usual writers where Debian has
one, and else written out from the specifications. As a program, it plants them for the fuzzer."""
import bz2
import gzip
import io
import json
import lzma
import random
import sqlite3
import struct
import subprocess
import zipfile
import zlib
from contextlib import closing
from pathlib import Path

from osgeo import gdal
from PIL import Image

NOISE = random.Random(1).randbytes(6000)


def ffmpeg(source, *flags):
    return lambda path: subprocess.run(["ffmpeg", "-v", "error", "-f", "lavfi", "-i", source,
                                        *flags, path], check=True)


def picture(kind, **options):
    out = io.BytesIO()
    Image.frombytes("RGB", (50, 40), NOISE).save(out, kind, **options)
    return out.getvalue()


def roads(path):
    lines = [{"type": "Feature", "properties": {"name": f"road {n}"},
              "geometry": {"type": "LineString", "coordinates": [[n, 1], [n, 2]]}}
             for n in range(60)]
    gdal.VectorTranslate(path, json.dumps({"type": "FeatureCollection", "features": lines}))


def database(path):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.executescript("pragma page_size = 512; create table a (b)")
        connection.execute("insert into a values (?)", [NOISE])


def zipped():
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.jtf", NOISE)
    return out.getvalue()


def sum_of_words(data):
    return sum(struct.unpack(f">{len(data) // 4}I", data)) % 2 ** 32


def font():
    def with_adjustment(word):
        head = bytes(8) + struct.pack(">I", word) + bytes(44)
        return (struct.pack(">IH6x", 0x10000, 2) + struct.pack(">4sIII", b"head", 0, 44, 56) +
                struct.pack(">4sIII", b"glyf", sum_of_words(NOISE), 100, len(NOISE)) + head + NOISE)
    return with_adjustment((0xB1B0AFBA - sum_of_words(with_adjustment(0))) % 2 ** 32)


def woff():
    table = NOISE + bytes(4000)
    packed = zlib.compress(table)
    return (struct.pack(">4sIIH30x", b"wOFF", 0x10000, 64 + len(packed), 1) +
            struct.pack(">4s4I", b"glyf", 64, len(packed), len(table), sum_of_words(table)) +
            packed)


def fbx():
    packed = zlib.compress(NOISE)
    array = struct.pack("<cIII", b"f", len(NOISE) // 4, 1, len(packed)) + packed
    end = 27 + 14 + 14 + len(array)
    return (b"Kaydara FBX Binary  \0\x1a\0" + struct.pack("<I", 7400) +
            struct.pack("<IIIBc", end + 13, 0, 0, 1, b"A") +
            struct.pack("<IIIBc", end, 1, len(array), 1, b"B") + array + bytes(13 + 13 + 140) +
            bytes.fromhex("f85a8c6adef5d97eece90ce3758f290b"))


def glb(content, **model):
    text = json.dumps({"buffers": [{"byteLength": len(content)}],
                       "bufferViews": [{"buffer": 0, "byteLength": len(content)}]} | model).encode()
    chunks = b"".join(struct.pack("<I4s", len(data), kind) + data
                      for kind, data in [(b"JSON", text), (b"BIN\0", content)])
    return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks


def las(format, records=b"", points=NOISE):
    return (b"LASF".ljust(24, b"\0") + b"\1\2".ljust(70, b"\0") + struct.pack(
        "<HIIBHI", 227, 227 + len(records), bool(records), format, 20, 300)
            ).ljust(227, b"\0") + records + points


SOUND, FILM = "anoisesrc=duration=0.5:seed=1:sample_rate=8000", "testsrc2=size=64x48:duration=0.2"
UNREAL_TAG = bytes.fromhex("c1832a9e")
# By extension: the format, and the bytes or what writes them.
ASSETS = {
    "ogg": ("ogg", ffmpeg(SOUND)),
    "flac": ("flac", ffmpeg(SOUND, "-metadata_header_padding", "0")),
    "mp4": ("mp4", ffmpeg(FILM, "-c:v", "mpeg4")),
    "exr": ("exr", ffmpeg(FILM, "-frames:v", "1", "-compression", "zip16")),
    "jpg": ("jpeg", picture("JPEG", progressive=True)),
    "glb": ("glb", glb(picture("PNG"), images=[{"bufferView": 0}])),
    "ttf": ("font", font()),
    "woff": ("woff", woff()),
    "blend": ("blend", b"BLENDER-v300" + struct.pack("<4sI16x", b"DATA", len(NOISE)) + NOISE +
              b"ENDB" + bytes(20)),
    "fbx": ("fbx", fbx()),
    "uasset": ("unreal", UNREAL_TAG + struct.pack("<6i", -7, 864, 522, 0, 0, 99) + NOISE +
               UNREAL_TAG),
    "res": ("godot", b"RSRC" + bytes(8) + NOISE + b"RSRC"),
    "dds": ("dds", picture("DDS")),
    "ktx2": ("ktx2", b"\xabKTX 20\xbb\r\n\x1a\n".ljust(80, b"\0") +
             struct.pack("<3Q", 104, len(NOISE), len(NOISE)) + NOISE),
    "shp": ("shapefile", roads),
    "dbf": ("dbase", roads),
    "sqlite": ("sqlite", database),
    "las": ("las", las(0)),
    "laz": ("las", las(128, struct.pack("<2x16sHH32xH", b"laszip encoded", 22204, 2, 2),
                       struct.pack("<Q", 283 + 8 + len(NOISE)) + NOISE + struct.pack("<II", 0, 1))),
    "kra": ("zip", zipped()),
    "svgz": ("gzip", gzip.compress(NOISE)),
    "xz": ("xz", lzma.compress(NOISE, preset=0)),
    "bz2": ("bzip2", bz2.compress(NOISE)),
    # One raw block of six bytes, as the zstd command writes it, with its checksum.
    "zst": ("zstd", bytes.fromhex("28b52ffd045831000076616c6c6579da800745")),
}
TEXTS = {
    "tscn": '[gd_scene format=3]\n' + '[node name="Tree"]\n' * 300,
    "gltf": '{"buffers": [{"uri": "a%20b.bin", "byteLength": 4}], "images": [{"uri": "data:,"}]}',
    "vrt": '<VRTDataset><SourceFilename relativeToVRT="1">a b.bin</SourceFilename></VRTDataset>',
}


def plant(folder, extension):
    path = Path(folder, f"a.{extension}")
    path.parent.mkdir(exist_ok=True)
    content = TEXTS[extension].encode() if extension in TEXTS else ASSETS[extension][1]
    content(str(path)) if callable(content) else path.write_bytes(content)
    return path


if __name__ == "__main__":
    for name in [*ASSETS, *TEXTS]:
        plant(name, name).rename(f"{name}/asset")
