"""Map and JUF, against bytes from the specifications, GDAL and FFmpeg."""
import csv
import json
import math
import subprocess
import wave
from pathlib import Path

import numpy as np
import pytest

import gis
import spec
from program import convert, holds_nothing, put, run, talus, tree

DIALECTS = ["spec", "blit", "blit-2020"]
TYPES = ["Pine", "Größe", "=cmd|' /C calc'!A0", 'a,"b"\n', "\x1b[2J"]


def objects_json(objects, chunk_size=64):
    return json.dumps({"format": "map", "chunk_size": chunk_size, "map_type": "test",
                       "objects": objects})


def placed(kind="Pine", position=(0, 0, 0), rotation=(0, 0, 0), scale=(1, 1, 1)):
    return {"type": kind, "position": position, "rotation": rotation, "scale": scale}


@pytest.mark.parametrize("source, target", [("spec", "portal"), ("portal", "spec")])
def test_map_dialects_convert_with_stored_values_unchanged(source, target):
    put("a.bin", spec.map_file(TYPES, source))
    assert convert("a.bin", "b.map", "--dialect", target).record["dialect"] == source
    assert Path("b.map").read_bytes() == spec.map_file(TYPES, target)


def test_map_exports_json_and_harmless_csv():
    put("a.map", spec.map_file(TYPES))
    convert("a.map", "a.json")
    assert json.loads(Path("a.json").read_text())["objects"][1] == placed(
        "Größe", pytest.approx([200 * 64 / 65535, 0, 64]), [0, 0.5, 0], pytest.approx([20] * 3))
    convert("a.map", "a.csv")
    with open("a.csv", newline="", encoding="utf-8") as file:
        names = [row["type"] for row in csv.DictReader(file)]
    assert names[:4] == ["Pine", "Größe", "'" + TYPES[2], TYPES[3]]
    assert b"\x1b" not in run("inspect", "a.map").stdout
    assert talus("inspect", "a.map").record["header"]["objects_by_type"] == dict.fromkeys(TYPES, 1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_wrapped_maps_are_read_however_they_were_saved(encoding):
    data = spec.map_file([f"type {n}" for n in range(90)], "portal")
    keys = {"greeting": "hello", **dict(reversed(spec.strings_of(data).items()))}
    text = json.dumps(keys, indent=2).replace("\n", "\r\n").replace("<", "\\u003c")
    put("a.strings.json", text.encode(encoding))
    convert("a.strings.json", "a.map")
    assert Path("a.map").read_bytes() == data


def test_the_wrapper_is_written_and_may_hold_several_maps():
    first, second = spec.map_file(TYPES, "portal"), spec.map_file(["Well"], "portal")
    put("a.map", spec.map_file(TYPES, "spec"))
    convert("a.map", "a.strings.json")
    assert json.loads(Path("a.strings.json").read_text()) == spec.strings_of(first)
    put("b.strings.json", json.dumps(spec.strings_of(first) | spec.strings_of(second, "B")))
    convert("b.strings.json", "out", "--to", "map")
    assert tree("out") == {"b/b_A.map": first, "b/b_B.map": second}


def test_imported_objects_stay_within_one_step():
    random = np.random.default_rng(5)
    objects = [placed(f"t{n}", *(random.uniform(low, high, 3).tolist()
                                 for low, high in [(-900, 900), (-3, 3), (0, 100)]))
               for n in range(600)]
    put("a.json", objects_json(objects))
    convert("a.json", "a.map", "--dialect", "portal")
    convert("a.map", "b.json")
    after = {item["type"]: item for item in json.loads(Path("b.json").read_text())["objects"]}
    assert len(after) == len(objects)
    for before in objects:
        for field, span in [("position", 64), ("rotation", 2 * math.pi), ("scale", 100)]:
            assert after[before["type"]][field] == pytest.approx(before[field], abs=span / 65535)


@pytest.mark.parametrize("objects", [
    lambda: [placed(f"t{n}") for n in range(257)],
    lambda: [placed()] * 65536,
    lambda: [placed(position=(64 * (n % 256), 0, 64 * (n // 256))) for n in range(65536)],
    lambda: [placed(scale=(n + 101, 1, 1)) for n in range(256)],
], ids=["types", "objects in a chunk", "chunks", "inline scale"])
def test_what_does_not_fit_a_map_is_refused(objects):
    put("a.json", objects_json(objects()))
    assert convert("a.json", "a.map", code=1).codes == {"a.json": ["NOT_REPRESENTABLE"]}
    assert not Path("a.map").exists()


def test_what_a_map_or_the_game_cannot_take_is_named():
    thing = placed("x" * 513) | {"Rotation": [1, 2, 3]}
    put("a.json", objects_json([thing] * 2).replace('"test"', '"test", "author": 1'))
    findings = convert("a.json", "a.strings.json").record["findings"]
    assert len(findings) == 3
    assert all(word in str(findings) for word in ['"Rotation"', '"author"', "513 bytes"])


def in_level(name, right=(1, 0, 0), up=(0, 1, 0), front=(0, 0, 1), **more):
    axes = {"position": (1, 2, 3), "right": right, "up": up, "front": front}
    return ({"name": name, "type": name, "id": name}
            | {key: dict(zip("xyz", axis)) for key, axis in axes.items()} | more)


def import_level(dynamic, **more):
    put("a.spatial.json", json.dumps({"Portal_Dynamic": dynamic} | more))
    record = convert("a.spatial.json", "out/a.json").record
    return (record, json.loads(Path("out/a.json").read_text()),
            json.loads(Path("out/a_filtered.spatial.json").read_text()))


def test_every_object_of_a_level_is_packed_or_kept():
    needed = [in_level("HQ", linked=["To", "Many"], To="a", Many=["b"]), in_level("a"),
              in_level("b"), in_level("s", id="[STATIC] s"), in_level("Größe", Team=1.5)]
    odd = [in_level("mirror", right=(-1, 0, 0)), in_level("nothing", type=""),
           in_level("shear", up=(1, 1, 0))]
    packed = [in_level("grouped", **{"metadata/_edit_group_": True}), {"type": "bare"}]
    terrain = [in_level("MP_Dunes_Terrain", id="Static/MP_Dunes_Terrain")]
    record, level, rest = import_level(needed + packed + odd, Static=terrain, Version=2)
    assert rest == {"Portal_Dynamic": needed + odd, "Static": terrain, "Version": 2}
    assert [thing["type"] for thing in level["objects"]] == ["grouped", "bare"]
    assert (level["map_type"], level["dialect"]) == ("Dunes", "portal")
    assert [finding["message"].split('"')[1] for finding in record["findings"]] == [
        "mirror", "nothing", "shear"]
    assert convert("out", "again", "--to", "map").records["out/a_filtered.spatial.json"]["reason"]


@pytest.mark.parametrize("axes, rotation", [
    ([(0, 0, -2), (0, 2, 0), (2, 0, 0)], [0, math.pi / 2, 0]),
    ([(0, 2, 0), (-2, 0, 0), (0, 0, 2)], [0, 0, -math.pi / 2]),
    ([(0, 0, -2), (-2, 0, 0), (0, 2, 0)], [math.pi / 2, math.pi / 2, 0]),
    ([(2, 0, 0), (0, -1.6, 1.2), (0, -1.2, -1.6)], [-math.atan2(0.6, -0.8), 0, 0])])
def test_axes_become_angles(axes, rotation):
    (thing,) = import_level([in_level("a", *axes)])[1]["objects"]
    assert thing["rotation"] + thing["scale"] == pytest.approx(rotation + [2, 2, 2], abs=1e-6)


@pytest.mark.parametrize("text, word", [
    ("[]", "Portal_Dynamic"), ('{"Static": 5}', "list"), ('{"Static": [{"ty', "ends"),
    ('{"Static": [{"type": "a", "position": {"x": "1"}}]}', "position")])
def test_a_bad_level_leaves_nothing(text, word):
    put("a.spatial.json", text)
    assert word in convert("a.spatial.json", "out/a.map", code=1).record["findings"][0]["message"]
    assert holds_nothing("out")


def test_a_map_with_an_unusual_header_is_still_known():
    put("a.json", objects_json([placed()], chunk_size=1e-5))
    convert("a.json", "a.bin")
    assert talus("verify", "a.bin").record["format"] == "map"


def test_a_subnormal_chunk_size_is_damage():
    data = spec.map_file(TYPES)
    put("a.strings.json", json.dumps(spec.strings_of(data[:2] + b"\x80\0\0\0" + data[6:])))
    assert talus("verify", "a.strings.json", code=1).codes == {
        "a.strings.json": ["INVALID_FIELD_VALUE"]}


def test_positions_outside_the_bounds_are_a_warning():
    put("a.map", spec.map_file([str(n) for n in range(100)], x_max=1))
    assert talus("verify", "a.map").record["status"] == "warning"


def video(dialect, end=b""):
    group = spec.juf_frame(dialect) * 2 + spec.juf_audio(b"\xf0" * 300)
    return b"JUF\x01\x02\x02" + spec.juf_audio(b"\x0f" * 300) + group * 3 + end


@pytest.mark.parametrize("end", [b"", bytes(4)])
@pytest.mark.parametrize("source", DIALECTS)
@pytest.mark.parametrize("target", DIALECTS)
def test_juf_dialects_convert_without_loss(source, target, end):
    put("a.juf", video(source, end))
    outcome = convert("a.juf", "b.juf", "--dialect", target)
    assert outcome.record["dialect"] == source
    kept = end if target in (source, "spec") else b""
    assert Path("b.juf").read_bytes() == video(target, kept)
    assert ("notes" not in outcome.summary) == (target == "blit" and not kept)


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_cut_image_fails_in_any_dialect(dialect):
    whole = b"JUF\x01\x01\x01" + spec.juf_frame(dialect)
    for length in range(7, len(whole)):
        if length != len(b"JUF..." + spec.juf_frame("spec")):  # which is a sound file
            put(f"cut/{length}.juf", whole[:length])
    assert set(talus("verify", "cut", code=1).field("status").values()) == {"failed"}


def test_frames_are_rendered_for_each_monitor():
    put("a.juf", video("blit"))
    convert("a.juf", "out", "--to", "png")
    assert sorted(tree("out/a")) == [f"m00{m}_f00000{f}.png" for m in range(2) for f in range(3)]
    subprocess.run("gdal_translate -q -expand rgb out/a/m001_f000002.png a.tif".split(), check=True)
    assert gis.stored("a.tif")[0].tolist() == [[3, 6, 9, 9], [6, 6, 9, 9], [6, 6, 9, 9]]
    header = talus("inspect", "a.juf").record["header"]
    assert (header["monitors"], header["frames"], header["duration"]) == (2, 3, 0.2)


def decode_with_ffmpeg(bits):
    command = "ffmpeg -v error -f dfpwm -ar 48000 -ac 1 -i - -f u8 -".split()
    return subprocess.run(command, input=bits, capture_output=True, check=True).stdout


def test_audio_equals_ffmpeg():
    bits = np.random.default_rng(2).bytes(900) + b"\xff" * 300 + bytes(336)
    put("a.juf", b"JUF\x01\x04" + spec.juf_audio(bits[:700]) + spec.juf_audio(bits[700:]))
    convert("a.juf", "a.wav")
    with wave.open("a.wav") as sound:
        assert sound.readframes(10**6) == decode_with_ffmpeg(bits)


def write_tone(channels, width, rate):
    tone = np.repeat(np.sin(np.arange(12288) / 20) * 90, channels)
    with wave.open("a.wav", "wb") as sound:
        sound.setparams((channels, width, rate, 0, "NONE", ""))
        sound.writeframes(((tone + 128).astype("u1") if width == 1 else
                           (tone * 256).astype("<i2")).tobytes())
    return tone[::channels]


@pytest.mark.parametrize("channels, width", [(1, 1), (2, 1), (1, 2), (2, 2)])
def test_wav_is_imported(channels, width):
    tone = write_tone(channels, width, 48000)
    convert("a.wav", "a.juf")
    rest, bits = Path("a.juf").read_bytes()[5:], b""
    while rest:
        end = 4 + int.from_bytes(rest[:4], "big")
        bits, rest = bits + rest[4:end], rest[end:]
    heard = np.frombuffer(decode_with_ffmpeg(bits), "u1")[:len(tone)]
    assert np.corrcoef(heard, tone)[0, 1] > 0.95


def test_another_rate_is_named():
    write_tone(1, 2, 44100)
    assert "44100" in convert("a.wav", "a.juf", code=1).record["findings"][0]["message"]


def test_a_mixed_folder_skips_what_cannot_become_the_target():
    put("in/a.map", spec.map_file(TYPES))
    put("in/b.juf", video("spec"))
    put("in/c.ter", spec.terragen(spec.hills()))
    put("in/d.juf", video("spec")[:-9])
    outcome = convert("in", "out", "--to", "wav", code=1)
    assert outcome.field("status") == {"in/a.map": "skipped", "in/b.juf": "ok",
                                       "in/c.ter": "skipped", "in/d.juf": "failed"}
    assert list(tree("out")) == ["b.wav"]
    assert convert("in/a.map", "out", "--to", "wav", code=1).record["status"] == "failed"
