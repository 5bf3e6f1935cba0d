"""The published methods from frames to readings, on drawn people."""

from copy import deepcopy
from functools import cache
from hashlib import sha256
from itertools import islice

import numpy as np
import pytest

from pulseward import Frame, PulsewardError, Settings, Status, analyze_frames
from pulseward.detectors.haar import Haar
from pulseward.pulse.catalogue import METHODS, build_method
from pulseward.simulation import Heart, Light, Person, Ramp, Scene, Wave
from pulseward.sources.files.opening import read_frames
from tests.support import shared

PUBLISHED = [name for name in METHODS if name != "default"]
SHORT = {"brightness": {"area": "skin"}, "ica": {"taps": 61, "separation_s": 5}}
STRONG = 0.01
LEAVES_S = 9.3
RATES = 70, 113
PAIR = Scene(
    [
        Person(Heart(RATES[0], variation=0), pulse=STRONG),
        Person(Heart(RATES[1], variation=0), pulse=STRONG, present=[(0, LEAVES_S)]),
    ],
    lights=[Light(Wave(0.02, hz=1 / 3))],
    seconds=13,
    fps=12,
)
MONO = Scene([Person(Heart(RATES[0], variation=0), pulse=STRONG)], seconds=8, fps=12, mono=True, bits=16, width=160)


@cache
def frames(which):
    return list({"pair": PAIR, "mono": MONO}[which].frames())


@pytest.fixture(scope="module", autouse=True)
def _search_each_picture_once():
    """Most methods show the same pictures to the same slow cascade."""
    detect, found = Haar.detect, {}

    def remembered(haar, picture, *least_score):
        key = picture.shape, sha256(picture.tobytes()).digest(), least_score
        if key not in found:
            found[key] = detect(haar, picture, *least_score)
        return deepcopy(found[key])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Haar, "detect", remembered)
        yield


def settings(name, detector=None, **options):
    return Settings(name, SHORT.get(name, {"window_s": 6}) | options, detector=detector)


def assert_rate(readings, bpm, chosen):
    rates = [reading.bpm for reading in readings if reading.bpm]
    assert np.median(rates) == pytest.approx(bpm, abs=max(3, build_method(chosen).sampling.bin_bpm))


@pytest.mark.parametrize("name", PUBLISHED)
def test_each_face_gets_its_rate_and_none_after_it_has_left(name):
    readings = list(analyze_frames(frames("pair"), settings(name)))
    assert len({reading.subject for reading in readings}) == 2
    stays, leaves = ([r for r in readings if PAIR.person_at(r.box, 0) == index] for index in (0, 1))
    assert_rate(stays, RATES[0], settings(name))
    assert_rate([reading for reading in leaves if reading.time_s < LEAVES_S], RATES[1], settings(name))
    assert stays[-1].time_s == PAIR.seconds
    assert leaves[-1].time_s <= LEAVES_S + 2


@pytest.mark.parametrize("name", ["green", "hr-mrt"])
def test_a_deep_mono_camera_is_measured(name):
    assert_rate(analyze_frames(frames("mono"), settings(name)), RATES[0], settings(name))


@pytest.mark.parametrize(
    ("chosen", "words"),
    [
        (Settings("pos"), "pos method"),
        (Settings("chrom"), "chrom method"),
        (Settings("hr-mrt", {"skin": "hsv"}), "hsv"),
    ],
)
def test_what_needs_colour_refuses_mono(chosen, words):
    with pytest.raises(PulsewardError, match=f"{words}.* these frames are mono"):
        list(analyze_frames(frames("mono"), chosen))


def test_hr_mrt_reads_across_blocks_with_its_other_choices():
    chosen = settings("hr-mrt", "yunet", block_s=3, skin="ycbcr", face_box=False, affine="rigid", polynomial_order=2)
    readings = [r for r in analyze_frames(frames("pair")[:108], chosen) if PAIR.person_at(r.box, 0) == 1]
    assert_rate(readings, RATES[1], chosen)
    kept = readings[-1].regions.corners[list(readings[-1].regions.kept)]
    assert kept[..., 0].mean(axis=1).min() > PAIR.width / 2 - 5
    assert kept[..., 1].max() > readings[-1].box.y + readings[-1].box.h


def test_hr_mrt_says_hidden_when_it_finds_no_skin():
    blue = (Frame(frame.time_s, frame.pixels[..., ::-1].copy()) for frame in frames("pair")[:25])
    assert {reading.status for reading in analyze_frames(blue, settings("hr-mrt", skin="rgb"))} == {Status.HIDDEN}


@pytest.mark.parametrize("name", ["green", "hr-mrt"])
def test_a_face_that_walks_out_of_the_picture_is_followed_until_it_is_gone(name):
    scene = Scene([Person(Heart(70), x=Ramp({0: 60, 4: 260}))], seconds=6, fps=15, width=200, height=160)
    readings = list(analyze_frames(scene.frames(), settings(name, "yunet")))
    assert {reading.subject for reading in readings} == {"person-1"}
    assert [reading.box.centre[0] for reading in readings[:2]] == pytest.approx([110, 160], abs=12)
    assert readings[-1].time_s <= 5


@pytest.mark.parametrize("name", ["green", "hr-mrt"])
def test_a_camera_may_change_its_format_in_the_middle_of_a_second(name):
    changing = [*frames("pair")[:18], *frames("mono")[18:37]]
    readings = list(analyze_frames(changing, settings(name, "yunet")))
    assert [reading.subject for reading in readings if reading.time_s == 3] == ["person-3"]


def test_hr_mrt_keeps_regions_through_a_real_turn_to_profile():
    first_turn = islice(read_frames(shared("data", "real", "real-turning.mkv")), 9 * 25, 14 * 25)
    kept = [reading.regions.kept for reading in analyze_frames(first_turn, Settings("hr-mrt")) if reading.regions]
    assert len(kept) >= 4
    assert min(map(sum, kept)) >= 20
