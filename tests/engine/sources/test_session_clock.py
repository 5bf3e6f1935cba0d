import time
from dataclasses import replace

import pytest

from pulseward.sources.live import session_clock
from pulseward.sources.live.session_clock import FOLLOW_S, Epoch, SessionClock


@pytest.fixture
def clocks(monkeypatch):
    now = {"wall": 1000.0, "steady": 50.0}
    monkeypatch.setattr(time, "time", lambda: now["wall"])
    monkeypatch.setattr(session_clock, "steady_s", lambda: now["steady"])
    monkeypatch.setattr(session_clock, "boot_id", lambda: "here")
    return now


def test_a_step_moves_neither_a_clock_nor_one_that_is_set_from_it_meanwhile(clocks):
    run = SessionClock(Epoch(990.0))
    told = run.epoch()
    clocks["wall"] -= 20
    assert (run.now_s(), SessionClock(told).now_s(), run.epoch().unix_s) == (10, 10, 970)


def test_another_machine_goes_by_its_wall_clock_and_follows_only_slowly(clocks):
    told = Epoch(990.0, steady_s=7777.0, boot="there")
    camera = SessionClock(told)
    assert camera.now_s() == 10
    camera.follow(replace(told, unix_s=970.0))
    assert camera.now_s() == pytest.approx(10 + FOLLOW_S)
