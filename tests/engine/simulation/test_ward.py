"""Beds, night mode, and the things on a face."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from pulseward import PulsewardError
from pulseward.simulation import (
    Bed,
    CheekLight,
    FaceMask,
    Fringe,
    Glasses,
    Heart,
    Night,
    Person,
    Scene,
    Steps,
    Talking,
    Wave,
)
from pulseward.simulation.bed import PATTERNS

HEART = Heart(80)
ON_AT_1_S = Steps({0: 0, 1: 1})
PLACES = {  # in face widths from the face's centre
    "forehead": (0, -0.42),
    "lens": (0.29, -0.06),
    "left cheek": (-0.3, 0.12),
    "right cheek": (0.3, 0.12),
    "mouth": (0, 0.4),
}


def still(*people, **options):
    return Scene(people, **{"seconds": 2, "width": 200, "height": 200, "noise": 0, **options})


def picture(scene, time_s=0.0):
    return next(scene.frames(time_s)).pixels.astype(float)


def pulse_map(scene, start_s=0.0):
    """(height, width, channels): the share by which each pixel darkens between a beat's trough and its crest."""
    times_s = [time_s for time_s in scene.times_s(start_s) if time_s < start_s + 1]
    low, high = min(times_s, key=HEART.wave), max(times_s, key=HEART.wave)
    return np.log(picture(scene, low) / picture(scene, high)) / (HEART.wave(high) - HEART.wave(low))


@pytest.mark.parametrize(("roll", "tilt"), [(0, 0), (90, 0), (180, 45), (-135, 0), (270, 40)])
def test_the_box_fits_the_pulsing_face_in_a_turned_bed(roll, tilt):
    scene = still(Person(HEART, pulse=0.01, bed=Bed(100, 100, roll=roll, tilt=tilt)), bits=16)
    rows, columns = np.nonzero(pulse_map(scene)[..., 1] > 0.0045)
    box = scene.box(0, 0)
    assert (columns.min(), rows.min(), np.ptp(columns), np.ptp(rows)) == pytest.approx(box, abs=8)


def test_a_bed_turned_clockwise_has_its_pillow_on_the_right():
    def bed(roll):
        return picture(still(Person(None, bed=Bed(100, 100, roll=roll, pattern="dots")), width=201, height=201))

    assert np.abs(np.rot90(bed(0), -1) - bed(90)).max() <= 1


def test_the_bed_stays_when_the_patient_leaves():
    bed = Bed(100, 60, size=40, pattern="checks")
    scene = still(Person(HEART, size=40, bed=bed, present=[(0, 1)]))
    assert np.array_equal(picture(scene, 1), picture(still(beds=[bed])))
    assert not np.array_equal(picture(scene, 1), picture(still()))


def test_the_blanket_covers_the_patient_and_not_a_visitor():
    bed, chest = Bed(100, 60, size=40), np.s_[102:106, 95:105]
    patient, visitor = Person(None, size=40, bed=bed), Person(None, size=40, x=100, y=104)
    assert np.array_equal(picture(still(patient))[chest], picture(still(beds=[bed]))[chest])
    assert np.array_equal(picture(still(patient, visitor))[chest], picture(still(Person(None, x=-99), visitor))[chest])


def test_breath_moves_the_blanket_along_the_bed():
    scene = still(Person(None, size=40, bed=Bed(160, 100, size=40, roll=90, breathing=Steps({0: 0, 1: 0.1}))))
    assert np.abs(picture(scene, 1)[70:130, 24:104] - picture(scene)[70:130, 20:100]).max() <= 1


def test_each_pattern_looks_different():
    assert len({picture(still(beds=[Bed(100, 60, size=30, pattern=name)])).tobytes() for name in PATTERNS}) == 5


@pytest.mark.parametrize("tint", [(1, 1, 1), (1, 0.75, 0.95)])
def test_night_has_one_tint_also_in_its_noise_and_only_within_its_spans(tint):
    day = still(Person(HEART), noise=3, seconds=3)
    scene = replace(day, night=Night([(1, 2)], tint=tint))
    night = picture(scene, 1.5)
    assert np.abs(night - night[..., :1] * tint).max() <= 1
    assert all(np.array_equal(picture(scene, time_s), picture(day, time_s)) for time_s in (0.9, 2))


@pytest.mark.parametrize("mono", [False, True])
def test_the_pulse_is_weaker_at_night(mono):
    day = still(Person(HEART, pulse=0.01), bits=16)
    night = replace(day, night=Night(pulse=0.25), mono=mono)
    assert pulse_map(night)[55:65, 90:110].mean() == pytest.approx(
        pulse_map(day)[55:65, 90:110, 1].mean() / 4, rel=0.02
    )


@pytest.mark.parametrize(
    ("overlay", "changed"),
    [
        (CheekLight(Steps({0: 0, 1: 0.1}), side="right"), {"right cheek", "lens"}),
        (Talking(ON_AT_1_S), {"mouth"}),
        (FaceMask(Steps({0: 0, 1: 0.03})), {"left cheek", "right cheek", "mouth"}),
        (Fringe(Steps({0: 0, 1: 0.03})), {"forehead"}),
        (Glasses(ON_AT_1_S), {"lens"}),
    ],
)
def test_an_overlay_changes_its_own_part_of_the_face(overlay, changed):
    scene = pickle.loads(pickle.dumps(still(Person(None, x=100, y=100, size=100, overlays=[overlay]))))
    change = np.abs(picture(scene, 1) - picture(scene)).max(axis=2)
    assert {name for name, (x, y) in PLACES.items() if change[round(100 + 100 * y), round(100 + 100 * x)]} == changed


def test_a_mask_and_hair_hide_the_pulse():
    person = Person(HEART, x=100, y=100, size=100, pulse=0.01, overlays=[FaceMask(), Fringe()])
    green = pulse_map(still(person, bits=16))[..., 1]
    assert green[58, 100] == green[125, 75] == 0
    assert green[100, 70] > 0.005


def test_overlays_turn_with_the_face():
    person = Person(None, x=100, y=100, roll=180, overlays=[CheekLight(Wave(0.1, 0.25), side="left")])
    rows, columns = np.nonzero((picture(still(person), 1) - picture(still(person))).any(axis=2))
    assert columns.mean() > 115 and rows.mean() < 95


@pytest.mark.parametrize(
    ("options", "words"),
    [({"pattern": "strips"}, "Did you mean 'stripes'"), ({"tilt": 90}, "tilt"), ({"size": 0}, "size")],
)
def test_a_bad_bed_is_named(options, words):
    with pytest.raises(PulsewardError, match=words):
        Bed(0, 0, **options)
