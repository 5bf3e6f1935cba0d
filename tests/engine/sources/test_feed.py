import time

import numpy as np
import pytest

from pulseward import PulsewardError
from pulseward.sources.live import feed as feed_module
from pulseward.sources.live.feed import LiveFeed, check_source
from pulseward.sources.live.link import Link
from pulseward.sources.live.playback import capture
from pulseward.sources.live.session_clock import Epoch, SessionClock
from pulseward.sources.spec import SourceSpec
from tests.engine.sources.footage import even, health_when, number_of, take, times_of, wait_for, write_clip


@pytest.fixture
def clip(tmp_path):
    return str(write_clip(tmp_path / "clip.mkv", even(0.5, 20), rate=20))


def test_a_file_plays_at_its_own_pace_and_ends(clip):
    epoch_s = time.time()
    with LiveFeed(SourceSpec(clip, offset_s=0.25, max_lag_s=60), epoch_s) as feed:
        for index in range(10):
            [frame] = take(feed, 1)
            assert (number_of(frame), frame.time_s) == (index, pytest.approx(0.25 + index / 20))
            assert time.time() - epoch_s > frame.time_s - 0.005
        assert feed.get(60) is None
        assert feed.ended
        assert (feed.health().state, feed.health().frames, feed.health().dropped) == ("ended", 10, 0)


def test_a_loop_has_no_seam_in_time(clip):
    with LiveFeed(SourceSpec(clip, loop=True, max_lag_s=60), time.time()) as feed:
        frames = take(feed, 25)
        assert feed.health().fps == pytest.approx(20)
    assert times_of(frames) == pytest.approx(even(1.25, 20))
    assert [number_of(frame) for frame in frames] == [index % 10 for index in range(25)]


def test_a_feed_opened_days_later_goes_on_in_step(clip):
    with LiveFeed(SourceSpec(clip, loop=True), time.time() - 300_000) as feed:
        for frame in take(feed, 15):
            assert frame.time_s >= 299_999
            assert number_of(frame) == round(frame.time_s * 20) % 10


def test_a_slow_reader_has_bounded_lag_and_its_drops_are_counted(clip):
    with LiveFeed(SourceSpec(clip, loop=True, max_lag_s=0.2), time.time()) as feed:
        wait_for(lambda: feed.health().frames >= 20)
    frames, health = list(iter(lambda: feed.get(0), None)), feed.health()
    assert np.ptp(times_of(frames)) <= 0.2
    assert health.dropped >= health.frames - len(frames) >= 15


def test_playing_jumps_ahead_when_decoding_falls_behind(clip):
    link = Link(SessionClock(Epoch(time.time())))
    frames = capture(SourceSpec(clip, loop=True), link)
    next(frames)
    link.clock = SessionClock(Epoch(time.time() - 100))
    assert next(frames).time_s > 100
    assert link.dropped >= 2000


def test_a_missing_file_is_offline_until_it_appears(tmp_path):
    spec = SourceSpec(str(tmp_path / "later.mkv"), loop=True)
    with pytest.raises(PulsewardError, match="no such file"):
        check_source(spec)
    with LiveFeed(spec, time.time()) as feed:
        assert "no such file" in health_when(feed, "offline").detail
        write_clip(tmp_path / "new.mkv", even(0.5)).rename(spec.source)
        take(feed, 1)


def test_retries_back_off_up_to_a_cap(tmp_path, monkeypatch):
    feed, waits_s = LiveFeed(SourceSpec(str(tmp_path / "gone.mkv")), time.time()), []
    monkeypatch.setattr(feed._link.stopping, "wait", waits_s.append)
    with feed:
        wait_for(lambda: len(waits_s) > 20)
    assert waits_s[:7] == [0.5, 1, 2, 4, 8, 8, 8]
    assert max(waits_s) == feed_module.MAX_RETRY_S


def test_without_pypylon_the_message_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(feed_module, "find_spec", lambda name: None)
    with pytest.raises(PulsewardError, match="pip install pypylon"):
        check_source(SourceSpec("basler:1"))
