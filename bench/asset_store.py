"""A mixed store of game assets, and the separate tools that check its files."""
import random
import shutil
import struct
import subprocess
import zipfile
from pathlib import Path

COPIES = 24
# For each extension, a command that takes one file.
TOOLS = {"png": "pngcheck -q", "jpg": "djpeg -scale 1/8 -grayscale -outfile /dev/null",
         "ogg": "ogginfo -q", "flac": "flac -t -s", "kra": "unzip -t -q",
         "mp4": "ffprobe -v error", "exr": "exrheader"}


def write_samples(folder: Path) -> None:
    def ffmpeg(source: str, flags: str, name: str) -> None:
        subprocess.run(["ffmpeg", "-v", "error", "-f", "lavfi", "-i", source, *flags.split(),
                        folder / name], check=True)

    texture = "mandelbrot=size={0}x{0},noise=alls=6"
    ffmpeg(texture.format(1024), "-frames:v 1 -pix_fmt rgb24 -pred paeth", "a.png")
    ffmpeg(texture.format(2048), "-frames:v 1 -q 2", "a.jpg")
    ffmpeg(texture.format(512), "-frames:v 1 -compression zip16 -format half", "a.exr")
    ffmpeg("anoisesrc=duration=120:color=pink:seed=1", "-ac 2", "a.ogg")
    ffmpeg("anoisesrc=duration=40:color=pink:seed=1", "-ac 2 -sample_fmt s16", "a.flac")
    ffmpeg("testsrc2=size=1280x720:duration=4", "-c:v mpeg4 -q 3", "a.mp4")
    with zipfile.ZipFile(folder / "a.kra", "w") as archive:
        archive.write(folder / "a.png", "mergedimage.png")
    header = struct.pack("<4s7I44x2I4s40x", b"DDS ", 124, 0x1007, 2048, 2048, 0, 0, 1, 32, 4,
                         b"DXT1")
    (folder / "a.dds").write_bytes(header + random.Random(1).randbytes(2 << 20))
    (folder / "a.tscn").write_text("".join(f'[node name="Tree{n}"]\n' for n in range(20_000)))


def fill(folder: Path, has_jpeg: bool) -> None:
    (folder / "0").mkdir()
    write_samples(folder / "0")
    if not has_jpeg:
        (folder / "0/a.jpg").unlink()
    for copy in range(1, COPIES):
        shutil.copytree(folder / "0", folder / str(copy))


def with_separate_tools(folder: Path) -> list[object]:
    """Two at a time. Formats that no tool checks are left out."""
    return ["sh", "-ec", "; ".join(f'find "$0" -name "*.{extension}" | xargs -P2 -n1 {tool}'
                                   for extension, tool in TOOLS.items()), folder]
