"""Files from phones, browsers and laboratory cameras."""

from fractions import Fraction

import av
import cv2
import numpy as np
import pytest

from pulseward import PulsewardError, PulsewardWarning
from pulseward.sources.decode import decoder
from pulseward.sources.decode.decoded_frame import DecodedFrame
from pulseward.sources.files.opening import duration_s, open_clip, read_frames
from pulseward.sources.given import given_frames
from tests.engine.sources.footage import even, number_of, numbered, times_of, write_clip

pytestmark = pytest.mark.filterwarnings("error::pulseward.errors.PulsewardWarning")
ANDROID = "com.android.capture.fps"


def write_tagged(path, times_s, tags, sound_s=0):
    options = {"movflags": "use_metadata_tags"} if path.suffix != ".mkv" else {}
    with av.open(str(path), "w", container_options=options) as container:
        container.metadata.update(tags)
        stream = container.add_stream("libx264", 30, width=32, height=32, time_base=Fraction(1, 60_000))
        if sound_s:
            silence = av.AudioFrame.from_ndarray(np.zeros((1, 16_000 * sound_s), np.int16), layout="stereo")
            silence.sample_rate, silence.pts = 8000, 0
            container.mux(container.add_stream("pcm_s16le", 8000).encode(silence))
        for index, time_s in enumerate(times_s):
            picture = av.VideoFrame.from_ndarray(numbered(index, 32, 32), "rgb24")
            picture.pts, picture.time_base = round(time_s * 60_000), Fraction(1, 60_000)
            container.mux(stream.encode(picture))
        container.mux(stream.encode())
    return path


@pytest.mark.parametrize(
    ("name", "tags", "played_fps", "true_fps"),
    [
        ("a.mp4", {ANDROID: "60"}, 30, 60),
        ("a.mov", {ANDROID: "240.000000"}, 29.97, 240),
        ("a.mkv", {ANDROID: "120"}, 24, 120),
        ("a.mp4", {"capture_frame_rate": "120/1"}, 30, 120),
        ("lapse.mp4", {ANDROID: "2"}, 30, 2),
        ("plain.mp4", {ANDROID: "60"}, 60, 60),
        ("dim.mp4", {ANDROID: "30"}, 15, 15),
        ("nonsense.mp4", {ANDROID: "nan"}, 30, 30),
    ],
)
def test_slow_motion_gets_its_capture_times(tmp_path, name, tags, played_fps, true_fps):
    numbers = np.delete(np.arange(90), [40, 60, 61])
    path = write_tagged(tmp_path / name, numbers / played_fps, tags)
    assert times_of(read_frames(path)) == pytest.approx(numbers / true_fps, abs=1e-3)
    assert duration_s(path) == pytest.approx(90 / true_fps, rel=0.05)
    assert times_of(open_clip(path).frames(69.5 / true_fps)) == pytest.approx(numbers[-20:] / true_fps, abs=1e-3)
    assert times_of(read_frames(path, fps=10)) == pytest.approx(np.arange(87) / 10)


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4"])
def test_tags_that_are_not_utf_8_stop_neither_the_file_nor_its_other_tags(tmp_path, name):
    path = write_tagged(tmp_path / name, even(1), {"title": "Stati_n S_d", "key_f_r": "x", ANDROID: "60"})
    in_latin_1 = path.read_bytes().replace(b"Stati_n S_d", "Statión Süd".encode("latin-1"))
    assert in_latin_1 != path.read_bytes()
    path.write_bytes(in_latin_1.replace(b"key_f_r", b"key_f\xfcr").replace(b"KEY_F_R", b"KEY_F\xdcR"))
    assert times_of(read_frames(path)) == pytest.approx(np.arange(30) / 60, abs=1e-3)


def test_a_slowed_stretch_is_retimed_with_a_warning(tmp_path):
    path = write_tagged(tmp_path / "a.mp4", np.cumsum(np.repeat([1 / 120, 1 / 30, 1 / 120], 40)), {ANDROID: "120"})
    with pytest.warns(PulsewardWarning, match="only partly in slow motion"):
        assert times_of(read_frames(path)) == pytest.approx(even(1, 120), abs=1e-3)


@pytest.mark.parametrize(
    ("tags", "sound_s"), [({ANDROID: "120"}, 2), ({"com.apple.quicktime.full-frame-rate-playback-intent": "0"}, 0)]
)
def test_slow_motion_that_the_stamps_do_not_place_gets_a_warning(tmp_path, tags, sound_s):
    with pytest.warns(PulsewardWarning, match="partly in slow motion"):
        read_frames(write_tagged(tmp_path / "a.mov", even(4), tags, sound_s))


@pytest.mark.parametrize(("name", "codec"), [("browser.webm", "libvpx"), ("browser.mkv", "libx264")])
def test_a_file_without_length_or_index_warns_only_if_it_is_cut(tmp_path, name, codec):
    path = write_clip(tmp_path / name, even(1), codec, "yuv420p", live="1")
    assert duration_s(path) is None
    assert len(list(read_frames(path))) == 30
    cluster = bytes.fromhex("1f43b675")
    head, *clusters = path.read_bytes().split(cluster)
    unsized = [b"\xff" + each[9 - each[0].bit_length() :] for each in clusters]  # as browsers write them
    path.write_bytes(cluster.join([head, *unsized]))
    assert len(list(read_frames(path))) == 30
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.warns(PulsewardWarning, match="cut off"):
        list(read_frames(path))


@pytest.mark.parametrize(
    ("name", "codec", "pixel_format"),
    [
        ("a.mov", "png", "rgb24"),
        ("a.avi", "ffv1", "bgr0"),
        ("a.mjpeg", "mjpeg", "yuvj420p"),
        ("a.webm", "libvpx-vp9", "yuv420p"),
    ],
)
def test_video_past_the_size_limit_is_refused_by_name(tmp_path, monkeypatch, name, codec, pixel_format):
    path = write_clip(tmp_path / name, even(0.1), codec, pixel_format)
    monkeypatch.setattr("pulseward.sources.limits.MAX_PIXELS", 1000)
    monkeypatch.setattr(decoder, "MAX_PIXELS", 1000)
    monkeypatch.setattr("pulseward.sources.files.video._OPTIONS", {"max_pixels": "1000"})
    with pytest.raises(PulsewardError, match="64x48 is past the limit"):
        read_frames(path)


@pytest.mark.parametrize("bits", [8, 10, 12, 16])
@pytest.mark.parametrize("channels", [1, 3])
def test_shallow_values_in_deep_pictures_get_the_whole_range(tmp_path, bits, channels):
    bright = numbered(1)[..., :channels].astype(np.uint16) << 8
    pictures = [bright >> 16 - bits, np.full_like(bright, 3)]  # the light goes out
    layout = "gray16le" if channels == 1 else "rgb48le"
    with av.open(str(tmp_path / "a.nut"), "w") as container:
        stream = container.add_stream("rawvideo", 30, width=64, height=48, pix_fmt=layout)
        for index, pixels in enumerate(pictures):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(pixels.squeeze(), layout)))
            cv2.imwrite(str(tmp_path / f"{index}.png"), pixels[..., ::-1])
    for frames in read_frames(tmp_path / "a.nut"), read_frames(tmp_path, 30), given_frames(enumerate(pictures)):
        first, second = frames
        assert np.array_equal(first.pixels, bright.squeeze())
        assert second.pixels.max() == 3 << 16 - bits


@pytest.mark.parametrize("pixel_format", ["yuv420p", "yuv422p", "yuv420p10le"])
@pytest.mark.parametrize("colour_space", range(18))
def test_every_colour_space_converts(pixel_format, colour_space):
    picture = av.VideoFrame.from_ndarray(np.full((16, 16, 3), (180, 130, 110), np.uint8), "rgb24")
    picture = picture.reformat(format=pixel_format)
    picture.colorspace = colour_space
    pixels = DecodedFrame(0, picture).pixels
    assert pixels[8, 8] * (255 / np.iinfo(pixels.dtype).max) == pytest.approx((180, 130, 110), abs=8)


def test_a_folder_whose_pictures_change_size_goes_on(tmp_path):
    for index in range(6):
        cv2.imwrite(str(tmp_path / f"{index}.png"), numbered(index, 64 if index < 3 else 32))
    with pytest.warns(PulsewardWarning, match="1 of its pictures"):
        assert [number_of(frame) for frame in read_frames(tmp_path, 30)] == [0, 1, 2, 4, 5]
