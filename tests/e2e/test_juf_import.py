"""Pictures and videos as JUF, read back by a reader that is written from the specification."""
import io
import struct
import wave
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageOps

from program import convert, holds_nothing, put, talus, tree


def read_frame(file):
    width, height = struct.unpack(">HH", file.read(4))
    cells = np.frombuffer(file.read(2 * width * height), "u1").reshape(height, width, 2)
    palette = np.frombuffer(file.read(48), "u1").reshape(16, 3)
    picture = np.zeros((3 * height, 2 * width, 3), "u1")
    for n in range(6):
        is_text = (cells[..., 1] - 128) >> n & 1
        picture[n // 2::3, n % 2::2] = palette[
            np.where(is_text, cells[..., 0] >> 4, cells[..., 0] & 15)]
    return picture


def read_juf(path):
    """The type, the frames and the audio chunks."""
    data = Path(path).read_bytes()
    file = io.BytesIO(data)
    kind, monitors = file.read(6)[4:]
    frames, chunks = [], []
    while file.tell() < len(data):
        if kind != 2 or chunks:
            frames += [read_frame(file) for _ in range(monitors)]
        if kind == 2:
            chunks.append(file.read(int.from_bytes(file.read(4), "big")))
    return kind, frames, chunks


def fitting(seed, across=19, down=7):
    """Sixteen colours, and two in each cell."""
    random = np.random.default_rng(seed)
    palette = random.integers(0, 256, (16, 3), "u1")
    pairs = random.integers(0, 16, (2, down, across)).repeat(3, 1).repeat(2, 2)
    return palette[np.where(random.random(pairs[0].shape) < 0.5, *pairs)]


def save(path, pixels, **options):
    Path(path).parent.mkdir(exist_ok=True)
    Image.fromarray(pixels).save(path, **options)
    return path


def landscape():
    y, x = np.mgrid[0:60, 0:90]
    return np.dstack([x * 2.8, y * 4, 128 + 100 * np.sin(x / 9 + y / 7)]).astype("u1")


@pytest.mark.parametrize("mode", ["RGB", "RGBA", "P", "L", "LA", "1"])
def test_a_picture_that_fits_comes_back_exactly(mode):
    image = Image.fromarray(fitting(1))
    image = image.quantize(16) if mode == "P" else image.convert(mode)
    image.save("a.png")
    assert convert("a.png", "a.juf").codes == {}
    assert np.array_equal(read_juf("a.juf")[1], [np.array(image.convert("RGB"))])


def test_the_colours_are_as_good_as_pillows_without_the_limit_of_cells():
    picture = landscape()
    convert(save("a.png", picture), "a.juf")
    theirs = Image.fromarray(picture).quantize(16).convert("RGB")
    errors = [np.mean((np.array(other, "f8") - picture) ** 2)
              for other in (read_juf("a.juf")[1][0], theirs)]
    assert errors[0] < errors[1]


def test_odd_sides_are_padded_and_transparency_is_named():
    outcome = convert(save("a.png", np.full((4, 3, 4), (200, 100, 0, 51), "u1")), "a.juf")
    assert outcome.codes == {"a.png": ["NOT_REPRESENTABLE"]}
    assert "padded" in outcome.summary["notes"][0] and "blit" in outcome.summary["notes"][1]
    assert np.array_equal(read_juf("a.juf")[1], [np.full((6, 4, 3), (40, 20, 0))])


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_photograph_is_turned_as_its_exif_says(orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    convert(save("a.jpg", landscape(), exif=exif, progressive=orientation > 4), "a.juf")
    ImageOps.exif_transpose(Image.open("a.jpg")).save("b.png")
    convert("b.png", "b.juf")
    assert Path("a.juf").read_bytes() == Path("b.juf").read_bytes()


def test_bad_pictures_leave_nothing():
    whole = Path(save("a.jpg", landscape())).read_bytes()
    put("in/holed.jpg", whole[:-600] + whole[-2:])
    size = whole.index(b"\xff\xc0") + 5
    put("in/huge.jpg", whole[:size] + b"\xf0\x00" * 2 + whole[size + 4:])
    Image.new("CMYK", (4, 6)).save("in/ink.jpg")
    Image.new("1", (140_000, 1)).save("in/wide.png")
    assert convert("in", "out", "--to", "juf", "--memory", "256M", code=1).codes == {
        "in/holed.jpg": ["DECOMPRESSION_FAILED"], "in/huge.jpg": ["LIMIT_EXCEEDED"],
        "in/ink.jpg": ["NOT_REPRESENTABLE"], "in/wide.png": ["NOT_REPRESENTABLE"]}
    assert holds_nothing("out")


@pytest.fixture
def frames():
    pictures = [fitting(n) for n in range(12)]
    for n, picture in enumerate(pictures):
        save(f"frames/{n}.png", picture)
    return pictures


def test_frames_become_a_video_in_the_order_of_their_numbers(frames):
    put("frames/notes.txt", "no frame")
    assert "WAV" in convert("frames", "a.juf").summary["notes"][0]
    kind, found, _ = read_juf("a.juf")
    assert kind == 3 and np.array_equal(found, frames)
    convert("frames", "b.juf", "-j", 1, env={"TALUS_SIMD": "SSE4"})
    assert Path("a.juf").read_bytes() == Path("b.juf").read_bytes()
    assert convert("frames", "a.juf", code=1).codes == {"a.juf": ["OUTPUT_EXISTS"]}
    Path("frames/5.png").unlink()
    assert "missing" in convert("frames", "a.juf", "--resume").summary["notes"][0]
    assert len(read_juf("a.juf")[1]) == 11


@pytest.mark.parametrize("seconds, sizes", [
    (1, [6000] + [0] * 12), (60.125, [360_000, 300, 300, 150] + [0] * 9),
    (61, [360_000] + [300] * 11 + [2700])])
def test_the_sound_runs_a_minute_ahead_and_is_all_there(frames, seconds, sizes):
    with wave.open("a.wav", "wb") as sound:
        sound.setparams((1, 1, 48000, 0, "NONE", ""))
        sound.writeframes(np.random.default_rng(1).bytes(int(seconds * 48000)))
    talus("convert", "frames", "a.wav", "-o", "a.juf")
    kind, found, chunks = read_juf("a.juf")
    assert kind == 2 and np.array_equal(found, frames) and list(map(len, chunks)) == sizes
    convert("a.wav", "sound.juf")
    for name in "a", "sound":
        convert(f"{name}.juf", f"heard/{name}.wav")
    assert tree("heard")["a.wav"] == tree("heard")["sound.wav"]
    assert "notes" not in talus("convert", "frames", "a.wav", "-o", "b.juf", "--dialect",
                                "blit").summary


def test_exported_frames_find_their_monitors_again():
    pictures = [fitting(n) for n in range(6)]
    for n, picture in enumerate(pictures):
        save(f"frames/m{n % 2:03}_f{n // 2:06}.png", picture)
    convert("frames", "a.juf")
    assert Path("a.juf").read_bytes()[5] == 2 and np.array_equal(read_juf("a.juf")[1], pictures)
    Path("frames/m001_f000001.png").unlink()
    assert "same frames" in convert("frames", "b.juf", code=2).error


def test_every_damaged_frame_is_named_and_no_video_appears(frames):
    put("frames/3.png", Path("frames/3.png").read_bytes()[:-30])
    put("frames/9.png", b"")
    assert convert("frames", "out/a.juf", code=1).codes == {"frames/3.png": ["TRUNCATED"],
                                                            "frames/9.png": ["EMPTY_FILE"]}
    assert holds_nothing("out")
