"""Timestamps that stray, fall back or come in bursts: in files, from a program, and live."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pulseward import Frame, PulsewardWarning
from pulseward.sources.files.opening import open_clip, read_frames
from pulseward.sources.given import given_frames
from pulseward.sources.live.clock import ArrivalClock, DeviceClock
from pulseward.sources.timing import Timeline, even_out_bursts
from tests.engine.sources.footage import even, number_of, restamp, times_of, write_clip

pytestmark = pytest.mark.filterwarnings("error::pulseward.errors.PulsewardWarning")
H264 = {"codec": "libx264", "pixel_format": "yuv420p", "options": {"bf": "0"}}
PIXELS = np.zeros((2, 2), np.uint8)


def frames_at(times_s):
    return (Frame(time_s, PIXELS) for time_s in times_s if time_s is not None)


def in_bursts(true_s, every_s, step_s=0.001):
    """Each frame is held up until the next multiple of `every_s`."""
    flushed_s = np.ceil(true_s / every_s + 1e-9) * every_s
    return flushed_s + step_s * (np.arange(len(true_s)) - np.searchsorted(flushed_s, flushed_s))


@pytest.mark.parametrize("jump_s", [0.4, 30, 1e6, -30])
@pytest.mark.parametrize("strays", [[20, 50], [20, 21, 22], [59]])
def test_stray_stamps_are_left_out(jump_s, strays):
    stamps_s = even(2)
    stamps_s[strays] += jump_s
    unrefuted = strays == [59] and jump_s == 0.4
    expected_s = stamps_s if unrefuted else np.delete(even(2), strays)
    assert times_of(given_frames(frames_at(stamps_s))) == pytest.approx(expected_s)


@pytest.mark.parametrize("suffix", [".mkv", ".ts", ".nut"])
def test_a_frame_far_ahead_in_a_file_is_left_out(tmp_path, suffix):
    plain = write_clip(tmp_path / f"plain{suffix}", even(3), **H264)
    path = restamp(plain, tmp_path / f"stray{suffix}", lambda index: 20 * (index % 30 == 15))
    assert times_of(read_frames(path)) == pytest.approx(np.delete(even(3), [15, 45, 75]), abs=2e-3)


@pytest.mark.parametrize("back_s", [0.5, 3, 1000])
def test_a_clock_that_falls_back_goes_on_with_a_warning(back_s):
    with pytest.warns(PulsewardWarning, match="fall back at 2.0 s"):
        assert times_of(given_frames(frames_at(even(4) - back_s * (even(4) >= 2)))) == pytest.approx(even(4))


@pytest.mark.parametrize("start_s", [0, 5, 1000])
def test_a_file_whose_stamps_fall_back_goes_on_with_a_warning(tmp_path, start_s):
    parts = [write_clip(tmp_path / "part.ts", at_s + even(2), **H264).read_bytes() for at_s in (start_s, 0)]
    (tmp_path / "joined.ts").write_bytes(b"".join(parts))
    warnings = []
    assert times_of(open_clip(tmp_path / "joined.ts", warn=warnings.append).frames()) == pytest.approx(
        even(4), abs=0.01
    )
    assert "fall back at 2.0 s" in warnings[-1]


@pytest.mark.parametrize("fps", [2, 30, 150])
def test_true_gaps_stay(fps):
    true_s = np.r_[even(3, fps), 3.5 + even(3, fps), 8 + even(3, fps), 40 + even(3, fps)]
    assert np.array_equal(times_of(given_frames(frames_at(true_s))), true_s)


@pytest.mark.parametrize("step_s", [0, 0.001, 0.004])
@pytest.mark.parametrize("every_s", [0.2, 0.5, 1, 2])
def test_bursts_are_evened_out(every_s, step_s):
    times_s = times_of(given_frames(frames_at(in_bursts(even(12), every_s, step_s))))
    assert np.diff(times_s[-200:]) == pytest.approx(1 / 30, abs=1e-6)


def test_a_file_of_bursts_is_evened_out(tmp_path):
    frames = list(read_frames(write_clip(tmp_path / "bursts.mkv", in_bursts(even(4), 0.5))))
    assert [number_of(frame) for frame in frames] == list(range(120))
    assert np.diff(times_of(frames)[30:]) == pytest.approx(1 / 30, abs=1e-3)


@pytest.mark.parametrize("stamped", [True, False])
@pytest.mark.parametrize("every_s", [0.2, 0.4, 0.5, 0.55, 1])
def test_live_bursts_are_evened_out(every_s, stamped):
    arrivals_s = in_bursts(even(22), every_s, 0.002)
    arrivals_s += 0.05 * np.sin(in_bursts(even(22), every_s, 0) / every_s)
    device, arrival = DeviceClock(), ArrivalClock()
    placed_s = [device.place(now_s, now_s) if stamped else arrival.place(now_s) for now_s in arrivals_s]
    times_s = times_of(even_out_bursts(frames_at(placed_s)))[-400:]
    assert np.diff(times_s).max() < 0.07
    assert np.std(times_s - even(22)[-400:]) < 0.05


@pytest.mark.parametrize("jump_s", [0.4, 0.8, 30, -30])
def test_a_live_clock_loses_only_the_stray_frames(jump_s):
    true_s, clock = even(10), DeviceClock()
    stray = np.arange(300) % 60 == 59
    times_s = np.array([clock.place(*pair) for pair in zip(true_s + jump_s * stray, true_s, strict=True)], float)
    assert times_s[30:] == pytest.approx(np.where(stray, np.nan, true_s)[30:], nan_ok=True)
    assert not clock.fell_back


def test_a_live_clock_notes_that_it_fell_back():
    clock = DeviceClock()
    assert [clock.place(now_s % 5, now_s) for now_s in even(7)][-1] == pytest.approx(7, abs=0.05)
    assert clock.fell_back


@given(st.lists(st.sampled_from([0, 0.001, 0.033, 0.2, 1, 50, -0.1, -50]), max_size=60))
def test_mended_times_always_rise(steps_s):
    assert (np.diff(times_of(Timeline().mend(frames_at(np.cumsum(steps_s))))) > 0).all()
