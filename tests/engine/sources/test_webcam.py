"""A mock stands in for OpenCV's V4L2 capture: no real webcam takes part."""

import time

import cv2
import numpy as np
import pytest

from pulseward.sources.live import webcam
from pulseward.sources.live.feed import LiveFeed
from pulseward.sources.spec import SourceSpec
from tests.engine.sources.footage import health_when, take, times_of

STEP_S = 0.02


class Device:
    def __init__(self):
        self.controls = {
            cv2.CAP_PROP_AUTO_EXPOSURE: 3,
            cv2.CAP_PROP_AUTO_WB: 1,
            cv2.CAP_PROP_EXPOSURE: 156,
            cv2.CAP_PROP_FPS: 30,
            cv2.CAP_PROP_FOURCC: cv2.VideoWriter.fourcc(*"MJPG"),
            cv2.CAP_PROP_FRAME_WIDTH: 640,
            cv2.CAP_PROP_FRAME_HEIGHT: 480,
        }
        self.ignored, self.plugged = set(), True

    def get(self, control):
        return self.controls.get(control, -1)

    def set(self, control, value):
        if control in self.controls and control not in self.ignored:
            self.controls[control] = value

    def grab(self):
        due_s = (time.monotonic() // STEP_S + 1) * STEP_S
        time.sleep(STEP_S * np.random.default_rng(round(due_s / STEP_S)).uniform(1, 1.5))
        self.controls[cv2.CAP_PROP_POS_MSEC] = 1000 * due_s
        return self.plugged

    def read(self):
        return (True, np.full((48, 64, 3), (10, 20, 30), np.uint8)) if self.grab() else (False, None)

    def release(self):
        pass


@pytest.fixture
def device(monkeypatch):
    device = Device()
    monkeypatch.setattr(webcam, "_open", lambda source: device)
    monkeypatch.setattr(webcam, "_V4L2", True)
    monkeypatch.setattr(webcam, "ADAPT_S", 0.05)
    return device


def test_the_automatics_are_locked_and_put_back_and_times_are_the_drivers(device):
    controls = cv2.CAP_PROP_AUTO_EXPOSURE, cv2.CAP_PROP_AUTO_WB, cv2.CAP_PROP_EXPOSURE
    with LiveFeed(SourceSpec("0", exposure_ms=20, size=(1280, 720), pixel_format="YUYV"), time.time()) as feed:
        frames = take(feed, 10)
        assert [device.get(control) for control in controls] == [1, 0, 200]
        assert feed.health().warnings == ()
    assert [device.get(control) for control in controls] == [3, 1, 156]
    assert frames[0].pixels[0, 0].tolist() == [30, 20, 10]
    steps = np.diff(times_of(frames)) / STEP_S
    assert steps == pytest.approx(steps.round(), rel=0.002)


def test_ignored_and_missing_controls_give_warnings(device):
    device.ignored = {cv2.CAP_PROP_AUTO_EXPOSURE, cv2.CAP_PROP_FPS}
    with LiveFeed(SourceSpec("0", fps=60, gain=3), time.time()) as feed:
        take(feed, 1)
    assert feed.health().warnings == (
        "The camera did not take fps 60; it uses 30.",
        "The camera does not let its exposure be locked.",
        "The camera has no gain setting.",
    )


def test_an_unplugged_webcam_comes_back(device):
    with LiveFeed(SourceSpec("0"), time.time()) as feed:
        take(feed, 1)
        device.plugged = False
        assert "unplugged" in health_when(feed, "offline").detail
        device.plugged = True
        health_when(feed, "live")


def test_a_missing_webcam_is_named(monkeypatch):
    monkeypatch.setattr(webcam, "_V4L2", True)
    with LiveFeed(SourceSpec("987"), time.time()) as feed:
        assert "/dev/video987: no such webcam" in health_when(feed, "offline").detail


def test_webcams_are_listed_once_each_by_their_lasting_path(tmp_path):
    for node, index in (("video0", 0), ("video1", 1), ("video2", 0)):
        (tmp_path / "sys" / node).mkdir(parents=True)
        (tmp_path / "sys" / node / "name").write_text("C920\n")
        (tmp_path / "sys" / node / "index").write_text(f"{index}\n")
    (tmp_path / "v4l/by-id").mkdir(parents=True)
    (tmp_path / "v4l/by-id/usb-C920").symlink_to("../../video0")
    expected = {str(tmp_path / "v4l/by-id/usb-C920"): "C920", str(tmp_path / "video2"): "C920"}
    assert webcam.attached(tmp_path, tmp_path / "sys") == expected
