import json
import pickle
import stat

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pulseward import Frame, Layout, PulsewardError, PulsewardWarning, Settings, analyze_frames
from pulseward.simulation import Heart, Person, Scene, write_video
from pulseward.sources.decode.decoded_frame import DecodedFrame
from pulseward.sources.files.opening import read_frames
from pulseward.sources.recording.manifest import write_manifest
from pulseward.sources.recording.reader import is_recording, open_recording
from pulseward.sources.recording.writer import CameraWriter
from pulseward.sources.spec import SourceSpec
from tests.engine.sources.footage import even, number_of, numbered, times_of, write_clip

pytestmark = pytest.mark.filterwarnings("error::pulseward.errors.PulsewardWarning")
EPOCH_S = 1_800_000_000.123456
TRIANGLE = ((0.0, 0.0), (50.5, 0.0), (0.0, 40.0))


def record(folder, frames, camera="left"):
    write_manifest(folder, EPOCH_S, Settings(), {camera: (SourceSpec("left.mkv"), Layout())})
    with CameraWriter(folder, camera) as writer:
        for frame in frames:
            writer.write(frame)
    return open_recording(folder)


def counting(times_s):
    return [Frame(time_s, numbered(index)) for index, time_s in enumerate(times_s)]


def assert_same(replayed, frames, kind=None):
    for back, frame in zip(replayed, frames, strict=True):
        assert type(back) is (kind or type(frame))
        assert (back.time_s, back.bits_per_pixel) == (frame.time_s, frame.bits_per_pixel)
        assert np.array_equal(back.colour_matrix, frame.colour_matrix)
        for ours, theirs in zip(back.planes, frame.planes, strict=True):
            np.testing.assert_array_equal(ours.pixels, theirs.pixels, strict=True)
        np.testing.assert_array_equal(back.pixels, frame.pixels, strict=True)
        if isinstance(back, DecodedFrame):
            assert (back.picture.format.name, back.rotation) == (frame.picture.format.name, frame.rotation)


@given(st.integers(1, 70), st.integers(1, 70), st.sampled_from([(), (3,)]), st.sampled_from([np.uint8, np.uint16]))
def test_plain_frames_come_back_the_same(tmp_path_factory, width, height, channels, depth):
    dice = np.random.default_rng(width)
    shape, top = (height, width, *channels), np.iinfo(depth).max
    frames = [Frame(t, dice.integers(0, top, shape, depth, endpoint=True)) for t in (0.1 + 0.2, 0.3001, 1e6 / 3)]
    frames[1].bits_per_pixel = 1 / 3
    assert_same(record(tmp_path_factory.mktemp("plain"), frames).frames("left"), frames)


@pytest.mark.parametrize("size", [(64, 48), (66, 50), (63, 48)])
@pytest.mark.parametrize(
    "pixel_format",
    "yuv420p yuvj420p yuvj422p yuv444p yuv444p10le nv12 yuyv422 gbrp gbrp16le bgr0 bgr24 rgb48be gray gray12le".split(),  # noqa: SIM905
)
def test_decoded_frames_come_back_in_their_own_format(tmp_path, pixel_format, size):
    frames = []
    for index, (colour_range, space, rotation) in enumerate([(2, 1, 0), (2, 1, 0), (1, 6, -90)]):
        picture = av.VideoFrame.from_ndarray(numbered(index, *size), "rgb24").reformat(format=pixel_format)
        if pixel_format.startswith(("yu", "nv")):
            picture.color_range, picture.colorspace = colour_range, space
        frames.append(DecodedFrame(index / 30, picture, 0.1 * index or None, rotation))
    assert_same(record(tmp_path, frames).frames("left"), frames)


@pytest.mark.parametrize(
    ("codec", "pixel_format"),
    [
        ("libx264", "yuv420p"),
        ("libx264", "yuv422p"),
        ("mjpeg", "yuvj422p"),
        ("ffv1", "bgr0"),
        ("png", "rgba"),
    ],
)
def test_frames_from_real_decoders_come_back_the_same(tmp_path, codec, pixel_format):
    frames = list(
        read_frames(
            write_clip(tmp_path / ("clip.avi" if codec == "png" else "clip.mkv"), even(0.2), codec, pixel_format)
        )
    )
    assert_same(record(tmp_path / "take", frames).frames("left"), frames)


@pytest.mark.parametrize(("pixel_format", "size"), [("yuv420p10le", (64, 48)), ("yuv422p", (64, 47))])
def test_frames_whose_conversion_cannot_be_repeated_come_back_converted(tmp_path, pixel_format, size):
    frames = list(read_frames(write_clip(tmp_path / "clip.mkv", even(0.2), "libx264", pixel_format, size=size)))
    assert_same(record(tmp_path / "take", frames).frames("left"), frames, Frame)


def test_a_replay_gives_the_same_readings(tmp_path):
    scene = Scene([Person(Heart(72))], seconds=11, fps=20, jitter=0.5, width=192, height=144)
    frames = list(read_frames(write_video(scene, tmp_path / "phone.mp4", crf=5, rotation=270)))
    readings = list(analyze_frames(frames))
    assert any(reading.bpm for reading in readings)
    assert list(analyze_frames(record(tmp_path / "take", frames).frames("left"))) == readings


def test_the_manifest_restores_the_session_and_holds_no_secret(tmp_path):
    settings, layout = (
        Settings(options={"window_s": 8}, min_confidence=0.7),
        Layout({"bed-1": TRIANGLE}, (TRIANGLE,), "A"),
    )
    write_manifest(tmp_path, EPOCH_S, settings, {"left": (SourceSpec("rtsp://me:hunter2@cam/a?pwd=hunter2"), layout)})
    recording = pickle.loads(pickle.dumps(open_recording(tmp_path)))
    assert (recording.epoch_s, recording.settings, recording.layouts) == (EPOCH_S, settings, {"left": layout})
    assert "hunter2" not in (tmp_path / "manifest.json").read_text()
    with pytest.raises(PulsewardError, match="holds no frames"):
        recording.span_s()


@pytest.mark.parametrize("camera", ["..", "../[b]ü/", "manifest.json"])
def test_files_are_the_owners_alone_and_stay_inside(tmp_path, camera):
    recording = record(tmp_path / "take", counting([0]), camera)
    assert len(list(recording.frames(camera))) == 1
    assert [path.name for path in tmp_path.iterdir()] == ["take"]
    assert {stat.S_IMODE(path.stat().st_mode) for path in tmp_path.rglob("*")} == {0o600, 0o700}


def test_a_part_is_picked_across_segments_and_restarts(tmp_path):
    frames = counting(range(5, 205))
    recording = record(tmp_path, frames[:130])
    with CameraWriter(tmp_path, "left") as writer:
        for frame in frames[130:]:
            writer.write(frame)
    assert len(list(tmp_path.glob("left/*.nut"))) == 5
    assert recording.span_s() == (5, 204)
    assert_same(recording.frames("left", 60, 140), frames[55:136])


def test_a_segment_is_an_ordinary_video(tmp_path):
    record(tmp_path, counting(even(1)))
    frames = list(read_frames(tmp_path / "left/000001.nut"))
    assert [number_of(frame) for frame in frames] == list(range(30))
    assert times_of(frames) == pytest.approx(even(1), abs=1e-3)


def test_damage_costs_only_the_damaged_part(tmp_path):
    frames = counting(range(180))
    recording = record(tmp_path, frames)
    (tmp_path / "left/000001.nut").unlink()
    for path in tmp_path.glob("left/000002.*"):
        path.write_bytes(path.read_bytes()[: path.stat().st_size * (2 if path.suffix == ".nut" else 3) // 4])
    with pytest.warns(PulsewardWarning, match="frames missing"):
        replayed = list(recording.frames("left"))
    assert 85 < len(replayed) < 95
    assert_same(replayed, [frames[round(frame.time_s)] for frame in replayed])


def test_a_changed_byte_costs_one_frame_and_never_gives_wrong_pixels(tmp_path):
    frames = counting(range(9))
    recording, video = record(tmp_path, frames), tmp_path / "left/000001.nut"
    content = bytearray(video.read_bytes())
    content[len(content) // 2] ^= 1
    video.write_bytes(content)
    with pytest.warns(PulsewardWarning, match="at 4.0 s; frames missing: 1"):
        assert_same(recording.frames("left"), frames[:4] + frames[5:])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2, "cameras": None}, "newer Pulseward"),
        ({"format": "other"}, "not the manifest"),
        ({"cameras": {"left": {}}}, "damaged"),
        ({"epoch_s": "noon"}, "damaged"),
    ],
)
def test_a_manifest_that_cannot_be_read_is_refused(tmp_path, change, cause):
    record(tmp_path, [])
    path = tmp_path / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(PulsewardError, match=cause):
        open_recording(tmp_path)


def test_nothing_is_recorded_over(tmp_path):
    (tmp_path / "notes.txt").touch()
    with pytest.raises(PulsewardError, match="not an empty folder"):
        record(tmp_path, [])
    assert not is_recording(tmp_path)
