import os
import socket
import subprocess
import sys
import wave
import weakref

import av
import numpy as np
import pytest

from pulseward import PulsewardError, PulsewardWarning, analyze
from pulseward.simulation import Heart, Person, Scene, write_video
from pulseward.sources.files.opening import duration_s, open_clip, read_frames
from tests.engine.sources.footage import even, number_of, times_of, write_clip

pytestmark = pytest.mark.filterwarnings("error::pulseward.errors.PulsewardWarning")
H264 = {"codec": "libx264", "pixel_format": "yuv420p"}


def test_times_are_the_frames_own_whatever_the_header_says(tmp_path):
    times_s = 5 + np.cumsum(np.random.default_rng(1).choice([0.02, 0.033, 0.1], 40))
    path = write_clip(tmp_path / "uneven.mkv", times_s, rate=60)
    assert times_of(read_frames(path)) == pytest.approx(times_s - times_s[0], abs=1e-3)
    assert duration_s(path) == pytest.approx(times_s[-1] - times_s[0], abs=0.05)


@pytest.mark.parametrize("suffix", [".mkv", ".mp4", ".mov", ".ts", ".avi", ".flv"])
def test_reordered_frames_all_come_in_order(tmp_path, suffix):
    path = write_clip(tmp_path / f"clip{suffix}", even(2), **H264, options={"x264-params": "bframes=3:b-adapt=0"})
    assert times_of(read_frames(path)) == pytest.approx(even(2), abs=2e-3)
    assert duration_s(path) == pytest.approx(2, abs=0.15)


def test_fps_replaces_the_times(tmp_path):
    path = write_clip(tmp_path / "clip.avi", even(1))
    assert times_of(read_frames(path, fps=15)) == pytest.approx(even(2, 15))
    assert duration_s(path, fps=15) == pytest.approx(2)


@pytest.mark.parametrize("fps", [0, -30, 1001, float("nan")])
def test_an_impossible_fps_is_refused(tmp_path, fps):
    with pytest.raises(PulsewardError, match="fps must be between"):
        read_frames(tmp_path, fps)


def test_a_file_without_timestamps_says_what_was_assumed(tmp_path):
    path = write_clip(tmp_path / "bare.h264", even(1), **H264)
    with pytest.warns(PulsewardWarning, match="no timestamps; 25 fps was assumed"):
        assert times_of(read_frames(path)) == pytest.approx(even(1.2, 25))


def test_joined_files_keep_rising(tmp_path):
    part = write_clip(tmp_path / "part.ts", even(2), **H264).read_bytes()
    (tmp_path / "joined.ts").write_bytes(part + part)
    frames = open_clip(tmp_path / "joined.ts", warn=lambda _: None).frames()
    assert times_of(frames) == pytest.approx(even(4), abs=0.01)


def test_an_uneven_phone_video_on_its_side_gives_the_true_rate(tmp_path):
    scene = Scene([Person(Heart(84))], seconds=12, jitter=0.8, lost=0.15)
    path = write_video(scene, tmp_path / "phone.mp4", rotation=90)
    assert np.array_equal(next(read_frames(path)).pixels, next(scene.frames()).pixels)
    last = list(analyze(path))[-1]
    assert last.bpm == pytest.approx(scene.true_bpm(last.box, last.time_s), abs=3)


def write_sound(path):
    with wave.open(str(path), "w") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(16000))


def write_half_an_mp4(path):
    content = write_clip(path, even(1), **H264).read_bytes()
    path.write_bytes(content[: len(content) // 2])


@pytest.mark.parametrize(
    ("name", "make", "cause"),
    [
        ("missing.mkv", lambda path: None, "no such file"),
        ("empty.mkv", lambda path: path.touch(), "is empty"),
        ("noise.mkv", lambda path: path.write_bytes(np.random.default_rng(0).bytes(50_000)), "not a video"),
        ("notes.txt", lambda path: path.write_text("Some notes.\n" * 500), "not a video"),
        ("notes.png", lambda path: path.write_text("Some notes.\n" * 500), "not a video"),
        ("sound.wav", write_sound, "no video"),
        ("half.mp4", write_half_an_mp4, "cut off before its index"),
        ("pipe.mkv", os.mkfifo, "a pipe"),
        ("folder", lambda path: path.mkdir(), "no pictures"),
    ],
)
def test_bad_input_is_refused_at_the_call_in_one_line(tmp_path, name, make, cause):
    make(tmp_path / name)
    with pytest.raises(PulsewardError, match=f"{name}: .*{cause}") as refusal:
        read_frames(tmp_path / name)
    assert "\n" not in str(refusal.value)


def test_a_huge_picture_is_refused_without_decoding(tmp_path):
    (tmp_path / "huge.y4m").write_bytes(b"YUV4MPEG2 W12000 H12000 F30:1 C420\nFRAME\n" + bytes(1000))
    with pytest.raises(PulsewardError, match="past the limit of 67 megapixels"):
        read_frames(tmp_path / "huge.y4m")


@pytest.mark.parametrize(
    ("name", "options"),
    [("cut.mkv", {}), ("cut.avi", {}), ("cut.mp4", {**H264, "movflags": "faststart"}), ("open.mkv", {"live": "1"})],
)
def test_a_cut_off_file_reads_up_to_the_cut_and_warns(tmp_path, name, options):
    path = write_clip(tmp_path / name, even(4), **options)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.warns(PulsewardWarning, match=f"{name}: .*cut off at [12]\\.\\d s"):
        assert 45 < len(list(read_frames(path))) < 70


def test_reading_goes_on_past_damage(tmp_path):
    path = write_clip(tmp_path / "damaged.mp4", even(3), **H264, options={"g": "10"})
    content = bytearray(path.read_bytes())
    content[len(content) // 3 : len(content) // 3 + 5000] = bytes([255]) * 5000
    path.write_bytes(content)
    with pytest.warns(PulsewardWarning, match="damaged"):
        assert times_of(read_frames(path))[-1] == pytest.approx(3, abs=0.1)


def test_sound_that_outlasts_the_video_is_no_cut(tmp_path):
    with av.open(str(tmp_path / "talk.mkv"), "w") as container:
        video, audio = container.add_stream("ffv1", 30, width=16, height=16), container.add_stream("pcm_s16le", 8000)
        for _ in range(30):
            container.mux(video.encode(av.VideoFrame(16, 16)))
        silence = av.AudioFrame.from_ndarray(np.zeros((1, 80_000), np.int16), layout="stereo")
        silence.sample_rate, silence.pts = 8000, 0
        container.mux(audio.encode(silence))
    assert len(list(read_frames(tmp_path / "talk.mkv"))) == 30


@pytest.mark.parametrize("name", ["concat:a|b.mkv", "pipe:0.mkv", "12:30 ward %03d.mkv", "-ü#?.mkv"])
def test_a_name_is_never_a_protocol(tmp_path, monkeypatch, name):
    write_clip(tmp_path / name, even(0.1))
    monkeypatch.chdir(tmp_path)
    assert [number_of(frame) for frame in read_frames(name)] == [0, 1, 2]


def test_neither_an_address_nor_a_playlist_reaches_the_network(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://me:hunter2@127.0.0.1:{server.getsockname()[1]}/a.ts"
        (tmp_path / "list.m3u8").write_text(f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{url}\n#EXT-X-ENDLIST\n")
        for source in (url, tmp_path / "list.m3u8"):
            with pytest.raises(PulsewardError) as refusal:
                read_frames(source)
            assert "hunter2" not in str(refusal.value)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_only_lossy_video_has_bits_per_pixel(tmp_path):
    lossy = write_clip(tmp_path / "lossy.mkv", even(2), **H264)
    expected = 8 * lossy.stat().st_size / (60 * 64 * 48)
    assert list(read_frames(lossy))[-1].bits_per_pixel == pytest.approx(expected, rel=0.1)
    for options in ({}, {**H264, "options": {"qp": "0"}}):
        path = write_clip(tmp_path / "lossless.mkv", even(0.2), **options)
        assert {frame.bits_per_pixel for frame in read_frames(path)} == {None}


def test_no_frame_is_kept(tmp_path):
    seen = []
    for frame in read_frames(write_clip(tmp_path / "clip.mkv", even(1))):
        seen.append(weakref.ref(frame))
        assert sum(each() is not None for each in seen) <= 2


def test_a_clip_can_start_in_the_middle(tmp_path):
    frames = list(open_clip(write_clip(tmp_path / "clip.mkv", 7 + even(3))).frames(1.99))
    assert (number_of(frames[0]), frames[0].time_s, len(frames)) == (60, 2.0, 30)


def test_specs_feeds_and_manifests_load_no_heavy_library():
    code = "import sys, pulseward.sources.live.feed, pulseward.sources.recording.manifest; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"av", "cv2", "numpy", "pypylon"} & set(loaded)
