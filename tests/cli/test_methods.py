import json

import pytest

from pulseward import Settings
from pulseward.pulse.catalogue import METHODS, build_method, method_class
from pulseward.simulation import Heart, Light, Person, Scene, Wave, write_video
from tests.support import assert_refused, in_process, pulseward

QUICK = "--set", "window_s=16", "--set", "detect_every_s=0.5", "--detector", "yunet"


def test_every_method_is_listed():
    headings = [line.split()[0] for line in pulseward("methods").stdout.splitlines() if not line.startswith(" ")]
    assert headings == list(METHODS)
    rows = json.loads(in_process("methods", "--format", "json").stdout)
    assert {row["method"]: row["span_s"] for row in rows}["poh"] == 30


@pytest.mark.parametrize("name", ["green", "hr-nf"])
def test_the_defaults_are_printed_as_set_takes_them(name):
    lines = in_process("methods", name).stdout.splitlines()
    options = dict(line.split(" = ") for line in lines if not line.startswith(" "))
    assert "low_bpm" in options
    assert build_method(Settings(name, options)) == method_class(name)()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["methods", "gren"], "Did you mean 'green'"),
        (["methods", "--calibrate", "missing.mkv"], "missing.mkv"),
        (["methods", "green", "--set", "window_s=5"], "only to --calibrate"),
        (["analyze", "any.mkv", "--method", "poh", "--set", "window_s=-1"], "window_s must be a number from 2"),
    ],
)
def test_mistakes_are_refused(arguments, words):
    assert_refused(in_process(*arguments), words)


def clip(folder, heart, seconds=24, **options):
    person = Person(heart, pulse=0.002, pulse_colour=(0.2, 1, 0.2))
    lamp = Light(Wave(0.01, hz=0.25))
    write_video(
        Scene([person], seconds=seconds, fps=12, width=160, height=160, lights=[lamp], noise=8, **options),
        folder / "a.mkv",
    )
    return folder / "a.mkv"


def test_a_calibrated_mixture_cancels_the_lamp_and_finds_the_rate(tmp_path):
    video = clip(tmp_path, Heart(84))
    assignment = pulseward("methods", "--calibrate", video, *QUICK).stdout.strip()
    red, green, blue = build_method(Settings("hr-nf", dict([assignment.split("=")]))).mixture
    assert green > 0.4
    assert abs(red + green + blue) < 0.2  # what is left of the lamp, which is 1 in a single channel
    measured = in_process("analyze", video, "--format", "json", "--method", "hr-nf", "--set", assignment, *QUICK)
    assert json.loads(measured.stdout)[-1]["bpm"] == pytest.approx(84, abs=4)


@pytest.mark.parametrize(
    ("method", "scene", "words"),
    [
        ("hr-nf", {"heart": Heart(), "seconds": 2}, "at least 21 s"),
        ("hr-nf", {"heart": Heart(), "seconds": 1, "mono": True}, "mono camera"),
        ("hr-nf", {"heart": None}, "agree on a clear pulse"),
        ("pca", {"heart": Heart(), "seconds": 1}, "no mixture"),
    ],
)
def test_calibration_refuses_what_it_cannot_learn_from(tmp_path, method, scene, words):
    assert_refused(in_process("methods", method, "--calibrate", clip(tmp_path, **scene), *QUICK), words)
