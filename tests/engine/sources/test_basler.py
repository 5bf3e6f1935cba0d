"""Real pypylon with its emulated cameras. With PYLON_CAMEMU set, nothing else is ever enumerated."""

import re
import time
from importlib.util import find_spec

import cv2
import numpy as np
import pytest

from pulseward import analyze_frames
from pulseward.simulation import Heart, Person, Scene
from pulseward.sources.live import requirements
from pulseward.sources.live.feed import LiveFeed
from pulseward.sources.spec import SourceSpec
from tests.engine.sources.footage import health_when, take, times_of, wait_for
from tests.support import require

FIRST, SECOND = "basler:0815-0000", "basler:0815-0001"


@pytest.fixture(autouse=True)
def basler(monkeypatch):
    require(find_spec("pypylon"), "pypylon")
    monkeypatch.setenv("PYLON_CAMEMU", "2")
    from pulseward.sources.live import basler

    return basler


@pytest.fixture
def opened(basler, monkeypatch):
    """The cameras that feeds open, so that a test can make them fail."""
    cameras, open_camera = [], basler.open_camera
    monkeypatch.setattr(basler, "open_camera", lambda serial: cameras.append(open_camera(serial)) or cameras[-1])
    return cameras


def playing(source, folder, pictures, **settings):
    folder.mkdir(exist_ok=True)
    for index, pixels in enumerate(pictures):
        cv2.imwrite(str(folder / f"{index:04}.png"), pixels[..., ::-1] if pixels.ndim == 3 else pixels)
    features = {"TestImageSelector": "Off", "ImageFileMode": "On", "ImageFilename": str(folder)}
    area = (0, 0, pixels.shape[1], pixels.shape[0])
    return SourceSpec(source, area=area, features=features, max_lag_s=60, **settings)


def small(source=FIRST, **settings):
    return SourceSpec(source, **{"area": (0, 0, 64, 48), "fps": 50, **settings})


def test_two_cameras_at_once_each_give_their_own_persons_rate(tmp_path):
    """The emulator slows its film down on a busy machine, so the frames are measured at the film's own pace."""
    specs = {}
    for source, bpm, pixel_format in ((FIRST, 60, "BayerRG8"), (SECOND, 90, "Mono12")):
        scene = Scene([Person(Heart(bpm, variation=0), size=96)], seconds=12, fps=20)
        pictures = (frame.pixels for frame in scene.frames())
        specs[bpm] = playing(source, tmp_path / str(bpm), pictures, fps=40, pixel_format=pixel_format)
    with LiveFeed(specs[60], time.time()) as first, LiveFeed(specs[90], time.time()) as second:
        captured = {60: take(first, 210), 90: take(second, 210)}
        assert first.health().warnings == second.health().warnings == ()
    for bpm, frames in captured.items():
        assert np.diff(times_of(frames)).min() > 0
        film = (frame.at(index / 20) for index, frame in enumerate(frames))
        rates = [reading.bpm for reading in analyze_frames(film) if reading.bpm]
        assert np.median(rates) == pytest.approx(bpm, abs=3)


@pytest.mark.parametrize(
    "pixel_format", ["BGR8Packed", "RGB8Packed", "BayerRG8", "BayerGB10", "BayerBG12", "BayerGR16"]
)
def test_channel_order_and_depth_are_kept(tmp_path, pixel_format):
    colour = (200, 120, 40)
    spec = playing(FIRST, tmp_path, [np.full((48, 64, 3), colour, np.uint8)], pixel_format=pixel_format)
    with LiveFeed(spec, time.time()) as feed:
        [frame] = take(feed, 1)
    assert frame.pixels.dtype == (np.uint8 if "8" in pixel_format else np.uint16)
    assert frame.pixels[24, 32] * (255 / np.iinfo(frame.pixels.dtype).max) == pytest.approx(colour, abs=1.5)


@pytest.mark.parametrize("layout", ["Mono", "BayerRG"])
@pytest.mark.parametrize("bits", [8, 10, 12, 16])
def test_every_bit_is_kept(tmp_path, layout, bits):
    ramp = np.arange(65536, dtype=np.uint16).reshape(256, 256)
    with LiveFeed(playing(FIRST, tmp_path, [ramp], pixel_format=f"{layout}{bits}"), time.time()) as feed:
        [frame] = take(feed, 1)
    assert len(np.unique(frame.pixels)) >= 0.95 * 2**bits
    assert frame.pixels.max() > 0.99 * np.iinfo(frame.pixels.dtype).max


def test_settings_are_applied_and_the_automatics_turned_off(basler, opened):
    features = {"ExposureAuto": "Continuous", "AcquisitionFrameRateEnable": "false", "Gain": "1.50", "Width": "32"}
    spec = small(fps=150, exposure_ms=4, gain=6, area=(16, 8, 96, 64), features=features)
    with LiveFeed(spec, time.time()) as feed:
        assert take(feed, 1)[0].pixels.shape == (64, 96)
        names = "AcquisitionFrameRate", "ExposureTime", "Gain", "OffsetX", "OffsetY", "ExposureAuto", "GainAuto"
        found = [basler.Parameters(opened[0]).read(name) for name in names]
        assert found == [150, 4000, pytest.approx(6, rel=0.01), 16, 8, "Off", "Off"]
        refused = [re.match(r"The feature (\w+) is not applied", each)[1] for each in feed.health().warnings]
        assert refused == list(features)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"features": {"ExposureAuto": "Continuous"}}, {"ExposureAuto": "Continuous", "GainAuto": "Off"}),
        ({"features": {"GainAuto": "Off"}, "auto": True}, {"ExposureAuto": "Continuous", "GainAuto": "Off"}),
        ({"features": {"ExposureTime": "3000"}, "auto": True}, {"ExposureAuto": "Off", "ExposureTime": 3000}),
        ({"features": {"MaxNumBuffer": "12"}}, {"MaxNumBuffer": 12, "OutputQueueSize": 10}),
        ({"features": {"ThreadPriority": "3", "OutputQueueSize": "5"}}, {"ThreadPriority": 3, "OutputQueueSize": 5}),
    ],
)
def test_features_are_not_overridden_and_reach_the_grabber_too(basler, opened, settings, expected):
    with LiveFeed(small(**settings), time.time()) as feed:
        take(feed, 1)
        assert {name: basler.Parameters(opened[0]).read(name) for name in expected} == expected
        assert feed.health().warnings == ()


def test_a_command_is_run_and_the_automatics_that_it_turns_on_go_off_again(basler, opened, monkeypatch):
    """The emulator's own UserSetLoad changes nothing."""

    def load(command):
        opened[0].GainAuto.SetValue("Continuous")
        opened[0].Gamma.SetValue(2.0)

    monkeypatch.setattr(basler.pylon.CommandParameter, "Execute", load)
    with LiveFeed(small(features={"UserSetLoad": "execute"}), time.time()) as feed:
        take(feed, 1)
        assert (opened[0].Gamma.GetValue(), opened[0].GainAuto.GetValue()) == (2, "Off")


def test_a_selector_may_repeat(opened):
    lines = {"Line1": True, "Line2": False, "Line3": True}
    features = [{"LineSelector": line, "LineInverter": str(inverted)} for line, inverted in lines.items()]
    with LiveFeed(small(features=features), time.time()) as feed:
        take(feed, 1)
        for line, inverted in lines.items():
            opened[0].LineSelector.SetValue(line)
            assert opened[0].LineInverter.GetValue() == inverted


def test_when_every_grab_fails_pylons_reason_is_the_cameras_fault(basler, monkeypatch):
    monkeypatch.setattr(basler.pylon.GrabResult, "GrabSucceeded", lambda _: False)
    monkeypatch.setattr(basler.pylon.GrabResult, "GetErrorDescription", lambda _: "Payload data\nwas discarded.")
    with LiveFeed(small(timeout_s=1), time.time()) as feed:
        wait_for(lambda: "no picture for 1 s. A grab failed: Payload data was discarded." in feed.health().detail)


def test_an_old_pypylon_is_named(monkeypatch):
    monkeypatch.setattr(requirements, "version", lambda _: "4.2.0")
    with LiveFeed(small(), time.time()) as feed:
        assert "pypylon 26.6 or later, not 4.2.0" in health_when(feed, "offline").detail


def test_settings_that_the_camera_lacks_or_limits_give_warnings():
    spec = small(gain=99, pixel_format="Mono14", area=(0, 0, 9000, 16), features={"BalanceWhiteAuto": "Once"})
    with LiveFeed(spec, time.time()) as feed:
        take(feed, 1)
    warnings = " ".join(feed.health().warnings)
    for expected in ("no BalanceWhiteAuto", "gain 99; it uses 48", "Mono14; it uses Mono8", "uses [0, 0, 4096, 16]"):
        assert expected in warnings


def test_failed_grabs_are_counted_and_an_unplugged_camera_comes_back(opened):
    with LiveFeed(small(), time.time()) as feed:
        frames = take(feed, 5)
        opened[0].ForceFailedBufferCount.SetValue(1)
        for failed in range(1, 4):
            opened[0].ForceFailedBuffer.Execute()
            wait_for(lambda failed=failed: feed.health().errors == failed)
            frames += take(feed, 19)
        assert len(opened) == 1
        assert feed.health().warnings == ("A grab failed: The buffer was incompletely grabbed.",)
        opened[0].FirePnPCallback.Execute()
        wait_for(lambda: len(opened) == 2)
        health_when(feed, "live")
        frames += take(feed, 5)
        assert feed.health().errors > 3
    assert np.diff(times_of(frames)).min() > 0


@pytest.mark.parametrize("ticks_per_s", [None, 125_000_000])
def test_hardware_ticks_become_session_time(basler, monkeypatch, ticks_per_s):
    """The emulator stamps every frame with 0, so the ticks of a USB and of a GigE camera are put in."""
    began_s, stamps_s, read = time.time(), [], basler.Parameters.read

    def stamp(result):
        stamps_s.append(round(time.time() - began_s, 2))
        return round((86_400 + stamps_s[-1]) * (ticks_per_s or 1e9))

    def read_frequency(self, *names):
        return ticks_per_s if names == ("GevTimestampTickFrequency",) else read(self, *names)

    monkeypatch.setattr(basler.pylon.GrabResult, "GetTimeStamp", stamp)
    monkeypatch.setattr(basler.Parameters, "read", read_frequency)
    with LiveFeed(small(max_lag_s=60), began_s) as feed:
        times_s = times_of(take(feed, 20))
    assert np.abs(times_s[:, None] - stamps_s).min(axis=1).max() < 0.02
    assert np.diff(times_s) == pytest.approx(np.diff(times_s).round(2), abs=1e-3)


@pytest.mark.parametrize(("source", "cause"), [("basler:42", "no such camera"), ("basler:", "name one camera")])
def test_an_unclear_serial_number_lists_the_attached_ones(source, cause):
    with LiveFeed(SourceSpec(source), time.time()) as feed:
        detail = health_when(feed, "offline").detail
    assert cause in detail
    assert "0815-0000, 0815-0001" in detail
