"""B-frames that nothing depends on are left out, without a trace in the other frames or in the readings."""

import time
from types import SimpleNamespace

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pulseward import CameraPipeline, Settings, analyze, analyze_frames
from pulseward.simulation import Heart, Person, Scene, write_video
from pulseward.sources.decode.decoder import Decoder
from pulseward.sources.decode.spare import ENOUGH_FPS, LONGEST_GAP_S, Skipping, SpareFrames
from pulseward.sources.files.opening import read_frames
from pulseward.sources.live.feed import LiveFeed
from pulseward.sources.spec import SourceSpec
from tests.engine.sources.footage import even, take, times_of, write_clip

ENCODERS = {
    "pyramid": ("libx264", {"x264-params": "b-adapt=0:scenecut=0:bframes=3"}),
    "flat": ("libx264", {"x264-params": "b-adapt=0:scenecut=0:bframes=3:b-pyramid=none"}),
    "h265": ("libx265", {"x265-params": "log-level=none:b-adapt=0:scenecut=0:pools=none:frame-threads=1"}),
    "no B-frames": ("libx264", {"bf": "0"}),
}


def clip(folder, encoder, fps=30):
    codec, options = ENCODERS[encoder]
    return write_clip(folder / "clip.mkv", even(2, fps), codec, "yuv420p", fps, options, (64, 64))


@pytest.fixture(scope="module")
def face(tmp_path_factory):
    scene = Scene([Person(Heart(72), pulse=0.004)], seconds=8, width=160, height=160)
    return write_video(scene, tmp_path_factory.mktemp("spare") / "face.mkv", crf=12)


@given(st.permutations(range(14)), st.sampled_from([24, 25, 30, 60, 120]))
def test_in_any_order_no_two_neighbours_are_spare_and_no_gap_is_long(order, fps):
    spares = SpareFrames(fps)
    kept = sorted(index for index in order if not spares.is_spare(index / fps, 10))
    assert (kept[0], kept[-1]) == (0, 13)
    assert np.diff(kept).max() <= (2 if 2 / fps <= LONGEST_GAP_S else 1)


@pytest.mark.parametrize(("encoder", "share"), [("pyramid", 0.25), ("flat", 0.25), ("h265", 0.2), ("no B-frames", 0)])
def test_skipping_leaves_out_the_marked_frames_and_changes_no_other(tmp_path, encoder, share):
    path = clip(tmp_path, encoder)
    marked, skipping = list(read_frames(path)), list(read_frames(path, skipping=Skipping()))
    needed = [frame for frame in marked if not frame.is_spare]
    assert len(marked) == sum(1 + frame.skipped for frame in skipping) == 60
    assert 1 - len(needed) / 60 == pytest.approx(share, abs=0.06)
    for one, other in zip(needed, skipping, strict=True):
        assert (one.time_s, one.bits_per_pixel) == (other.time_s, other.bits_per_pixel)
        assert np.array_equal(one.pixels, other.pixels)


def test_spare_frames_are_not_decoded(tmp_path):
    decoded = []
    with av.open(str(clip(tmp_path, "pyramid"))) as container:
        decoder = Decoder(container, "clip")
        decoder.find_spare_frames(Skipping())
        for packet in container.demux(decoder.stream):
            pictures = lambda packet=packet: decoded.extend(packet.decode()) or []  # noqa: E731
            decoder.decode(SimpleNamespace(size=packet.size, pts=packet.pts, is_corrupt=False, decode=pictures))
    assert 45 <= len(decoded) <= 47


def test_a_slower_camera_and_a_given_rate_keep_every_frame(tmp_path):
    assert len(list(read_frames(clip(tmp_path, "pyramid", 25), skipping=Skipping()))) == 50
    assert len(list(read_frames(clip(tmp_path, "pyramid"), 15, skipping=Skipping()))) == 60


def test_readings_are_the_same_whether_or_not_spare_frames_are_decoded(face):
    skipping, decoding = analyze(face), analyze_frames(read_frames(face), camera="face")
    rows = [reading.row() for reading in skipping]
    assert rows == [reading.row() for reading in decoding]
    assert rows[-1]["bpm"] == pytest.approx(72, abs=5)


def test_a_pulse_is_not_taken_for_the_comb_that_b_frames_make_of_it(tmp_path):
    scene = Scene([Person(Heart(75), pulse=0.003)], seconds=13, width=160, height=160)  # 24 frames to a beat
    readings = list(analyze(write_video(scene, tmp_path / "face.mkv", crf=14)))
    assert [reading.bpm for reading in readings[-3:]] == pytest.approx([75] * 3, abs=5)


def test_only_the_default_method_goes_without_them(face):
    def samples(method):
        pipeline = CameraPipeline("camera", Settings(method=method))
        batch = [batch for batch in map(pipeline.push, read_frames(face)) if batch][-1]
        assert batch.frames == pytest.approx(30, abs=1)
        return len(batch.tracks[0].samples.times_s)

    assert ENOUGH_FPS < samples("default") <= 25 < samples("green")


def test_a_feed_that_skips_more_of_them_still_counts_them(tmp_path):
    spec = SourceSpec(str(clip(tmp_path, "pyramid")), max_lag_s=60)
    with LiveFeed(spec, time.time(), Skipping(least_fps=15)) as feed:
        frames, health = take(feed, 12), feed.health()
    assert np.diff(times_of(frames)) == pytest.approx(2 / 30, abs=0.002)
    assert health.fps == pytest.approx(30, abs=0.5)
    assert health.frames >= 23
