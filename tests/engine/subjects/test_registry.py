"""Who is who, on pulse waves without pictures."""

import pickle

import numpy as np
import pytest

from pulseward import Box, Waveform
from pulseward.batches import Sighting, ViewId
from pulseward.records import Join
from pulseward.simulation import Heart
from pulseward.subjects.registry import Registry

HERE, THERE = Box(10, 10, 80, 100), Box(300, 10, 80, 100)


class Ward:
    def __init__(self):
        self.registry, self.second, self.joins = Registry(), 0, []
        self._rng = np.random.default_rng(0)
        self._since, self._waves, self._heard = {}, {}, {}

    def run(self, seconds, *faces):
        """Each face is a sighting, a heart or None, and a delay. Gives the last second's places."""
        for _ in range(seconds):
            self.second += 1
            plan = self.plan = self.registry.assign(self.second, [face[0] for face in faces], self._heard)
            self.joins += plan.joins
            self._heard = {}
            for sighting, heart, delay_s in faces:
                times_s = self.second - 1 + np.arange(20) / 20 - delay_s + 5
                fresh = np.array([heart.wave(t) if heart else 0 for t in times_s]) + self._rng.normal(0, 0.5, 20)
                wave = self._waves[sighting.view] = np.r_[self._waves.get(sighting.view, []), fresh][-200:]
                if len(wave) >= 100:
                    bpm = heart.true_bpm(self.second + 5) if heart else None
                    self._heard[sighting.view] = Waveform(self.second - 0.05, 20, wave, bpm)
        self.places = [plan.places[face[0].view] for face in faces]
        return [place.subject for place in self.places]


def face(camera, heart, track=1, box=HERE, zone=None, delay_s=0.0, room=""):
    return Sighting(ViewId(camera, track), box, zone, room), heart, delay_s


def test_one_heart_in_two_cameras_is_joined_once():
    ward, heart = Ward(), Heart(74)
    assert ward.run(10, face("a", heart), face("b", heart)) == ["person-1", "person-2"]
    assert ward.run(15, face("a", heart), face("b", heart)) == ["person-1", "person-1"]
    ward.run(120, face("a", heart), face("b", heart))
    assert [(join.subject, join.into) for join in ward.joins] == [("person-2", "person-1")]


@pytest.mark.parametrize("delay_s", [0.15, 0.5, 1.3])
def test_a_fixed_delay_is_allowed_for(delay_s):
    heart = Heart(74, seed=3)
    assert Ward().run(60, face("a", heart), face("b", heart, delay_s=delay_s)) == ["person-1", "person-1"]


@pytest.mark.parametrize("seed", range(10))
def test_equal_rates_alone_join_nobody(seed):
    ward = Ward()
    ward.run(90, face("a", Heart(74, seed=seed)), face("b", Heart(74, seed=100 + seed)))
    assert ward.joins == []


@pytest.mark.parametrize(
    "faces",
    [
        [face("a", Heart(74)), face("a", Heart(74), track=2, box=THERE)],
        [face("a", Heart(74), zone="bed-1"), face("b", Heart(74), zone="bed-2")],
        [face("a", Heart(74), room="east"), face("b", Heart(74), room="west")],
        [face("a", None), face("b", None)],
        [face("a", Heart(74)), face("a", Heart(74), track=2, box=THERE), face("b", Heart(74))],
    ],
    ids=["one camera", "two zones", "two rooms", "photographs", "two suitors"],
)
def test_what_is_never_joined(faces):
    assert len(set(Ward().run(45, *faces))) == len(faces)


def test_a_crowd_at_one_rate_stays_apart():
    ward = Ward()
    ward.run(70, *(face(f"camera-{seed}", Heart(72, seed=seed, variation=0.02)) for seed in range(12)))
    assert ward.joins == []


def test_one_heart_in_many_cameras_becomes_one_subject():
    assert set(Ward().run(50, *(face(name, Heart(74)) for name in "abcde"))) == {"person-1"}


def test_a_join_that_stops_holding_is_undone():
    ward, heart = Ward(), Heart(74)
    ward.run(30, face("a", heart), face("b", heart))
    assert ward.run(25, face("a", heart), face("b", Heart(76, seed=9))) == ["person-1", "person-2"]
    assert ward.joins[-1] == Join(ward.joins[-1].time_s, "person-2", "person-2")


def test_a_long_join_keeps_its_past_when_it_ends():
    ward, heart = Ward(), Heart(74)
    ward.run(100, face("a", heart), face("b", heart))
    assert ward.run(10, face("a", heart), face("b", Heart(100))) == ["person-1", "person-2"]
    assert len(ward.joins) == 1


@pytest.mark.parametrize(("returning", "subject"), [(Heart(74), "person-1"), (Heart(90), "person-3")])
def test_a_face_back_in_its_place_is_on_trial_until_its_pulse_is_known(returning, subject):
    ward, heart = Ward(), Heart(74)
    ward.run(30, face("a", heart), face("b", heart))
    ward.run(15, face("a", heart))
    ward.run(3, face("a", heart), face("b", returning, track=2))
    assert ward.places[1].on_trial
    assert ward.run(15, face("a", heart), face("b", returning, track=2)) == ["person-1", subject]
    assert not ward.places[1].on_trial


def test_a_zone_is_one_subject_across_cameras_and_absences():
    ward = Ward()
    assert ward.run(1, face("a", None, zone="bed"), face("b", None, zone="bed")) == ["bed", "bed"]
    ward.run(100)
    assert ward.run(1, face("a", None, track=7, zone="bed")) == ["bed"]


def test_a_visitor_does_not_take_the_bed():
    ward, patient, visitor = Ward(), face("a", None, 5, HERE, "bed"), face("a", None, 2, THERE, "bed")
    ward.run(10, patient)
    assert ward.run(2, visitor, patient) == ["person-1", "bed"]
    for _ in range(8):
        assert ward.run(1, visitor) == ["person-1"]
        assert [(row.subject, row.status, row.box) for row in ward.plan.zone_rows] == [("bed", "hidden", HERE)]
    assert ward.run(1, visitor, patient) == ["person-1", "bed"]
    assert ward.places[1].stay == 1
    assert ward.run(1000, visitor) == ["person-1"]


def test_a_view_joins_a_zone_by_its_pulse_and_leaves_with_the_person():
    ward, heart = Ward(), Heart(74)
    assert ward.run(30, face("a", heart), face("b", heart, zone="bed")) == ["bed", "bed"]
    assert "bed" not in ward.run(2, face("a", heart), face("b", heart))


def test_a_copy_carries_on_under_the_same_names():
    ward, heart = Ward(), Heart(74)
    ward.run(30, face("a", heart), face("b", heart))
    ward.registry = pickle.loads(pickle.dumps(ward.registry))
    faces = face("a", heart), face("b", heart), face("b", None, track=2, box=THERE)
    assert ward.run(1, *faces) == ["person-1", "person-1", "person-3"]


def test_passers_by_are_forgotten():
    ward, sizes = Ward(), []
    for track in range(1000):
        ward.run(1, face("a", None, track=track))
        sizes.append(len(pickle.dumps(ward.registry)))
    assert sizes[-1] < 1.1 * sizes[200]
