"""A mock stands in for OpenCV's V4L2 capture: no real webcam takes part."""

import time
from collections import deque
from shutil import rmtree

import cv2
import numpy as np
import pytest

from pulseward.sources.live import webcam
from pulseward.sources.live.feed import LiveFeed
from pulseward.sources.live.link import Link
from pulseward.sources.live.session_clock import Epoch, SessionClock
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


def plug_in(folder, *cameras):
    """Each camera is its model and its by-id link, if udev gave it one."""
    for kind in ("by-id", "by-path"):
        (folder / "v4l" / kind).mkdir(parents=True)
    for socket, (model, identity) in enumerate(cameras):
        for index in (0, 1):
            node = f"video{2 * socket + index}"
            (folder / "sys" / node).mkdir(parents=True)
            (folder / "sys" / node / "name").write_text(f"{model}\n")
            (folder / "sys" / node / "index").write_text(f"{index}\n")
            for link in (f"by-path/usb-{socket}", f"by-path/usbv2-{socket}", *[f"by-id/{identity}"] * bool(identity)):
                (folder / "v4l" / f"{link}-{index}").symlink_to(f"../../{node}")


def test_webcams_are_listed_once_each_by_id_or_where_ids_collide_by_socket(tmp_path):
    plug_in(tmp_path, ("C920", "C920_A"), ("C920", "C920_B"), ("Cheap", None), ("Cheap", "Cheap"))
    paths = ["by-id/C920_A-0", "by-id/C920_B-0", "by-path/usb-2-0", "by-path/usb-3-0"]
    assert list(webcam.attached(tmp_path, tmp_path / "sys")) == [str(tmp_path / "v4l" / path) for path in paths]
    rmtree(tmp_path / "v4l")
    assert list(webcam.attached(tmp_path, tmp_path / "sys").items())[1] == (str(tmp_path / "video2"), "C920")


@pytest.mark.parametrize(("identity", "warnings"), [("C920_A", 0), ("Cheap", 1)])
def test_a_config_that_names_a_shared_id_is_warned(tmp_path, device, monkeypatch, identity, warnings):
    plug_in(tmp_path, ("C920", "C920_A"), ("Cheap", None), ("Cheap", "Cheap"))
    monkeypatch.setattr(webcam, "DEVICES", tmp_path)
    monkeypatch.setattr(webcam, "CLASSES", tmp_path / "sys")
    link = Link(SessionClock(Epoch(time.time())))
    next(webcam.capture(SourceSpec(f"{tmp_path}/v4l/by-id/{identity}-0"), link))
    assert ["can swap" in each for each in link.warnings] == [True] * warnings


class Forgetful(Device):
    """Its automatic uses the exposure `adapted`, yet it reports the default. Pictures lag by four frames."""

    def __init__(self, adapted):
        super().__init__()
        self.adapted, self.queued = adapted, deque([adapted] * 5, 5)

    def grab(self):
        is_manual = self.get(cv2.CAP_PROP_AUTO_EXPOSURE) == 1
        self.queued.append(self.get(cv2.CAP_PROP_EXPOSURE) if is_manual else self.adapted)
        return True

    def read(self):
        self.grab()
        return True, np.full((48, 64, 3), min(120 * (self.queued[0] / self.adapted) ** 0.6, 255), np.uint8)


@pytest.mark.parametrize("adapted", [3, 20, 156, 320, 2000])
def test_locking_keeps_the_brightness_or_says_so_and_never_slows_the_camera(device, monkeypatch, adapted):
    forgetful, link = Forgetful(adapted), Link(SessionClock(Epoch(time.time())))
    monkeypatch.setattr(webcam, "_open", lambda source: forgetful)
    frames = webcam.capture(SourceSpec("0"), link)
    next(frames)
    locked = forgetful.get(cv2.CAP_PROP_EXPOSURE)
    if adapted < 333:  # the length of a frame
        assert (locked, link.warnings) == (pytest.approx(adapted, rel=0.2), ())
    else:
        assert 300 < locked <= 333
        assert "changed the brightness from 120 to" in link.warnings[0]
