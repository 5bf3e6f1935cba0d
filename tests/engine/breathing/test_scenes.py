"""Breathing and presence, from frames to readings. All simulated, at five frames a second."""

import pickle
from dataclasses import replace
from itertools import groupby

import pytest

from pulseward import Breathing, CameraPipeline, Engine, Layout, Presence, Settings, Status, analyze_frames
from pulseward.simulation import Bed, Breath, Curtain, Heart, Night, Person, Ramp, Scene, Wander, Wave, demo_scenes

BED = Bed(60, 112, size=40, roll=-90, pattern="checks")
ZONE = Layout({"bed": BED.outline})
CURTAIN = Curtain(0, 0, 256, 70, Wave(1.5, hz=0.4))  # it hangs into the zone
SITTER = Person(Heart(70), size=44, y=45, breath=Breath(18))


def sleeper(breath=None, bed=BED, **more):
    return Person(Heart(70), size=bed.size, bed=bed, breath=breath or Breath(14), **more)


def film(people, seconds, layout=None, camera="a", **more):
    scene = Scene(people, seconds=seconds + 0.6, **{"fps": 5, "width": 256, "height": 208} | more)
    return list(filter(None, map(CameraPipeline(camera, Settings(), layout).push, scene.frames())))


def measure(*films):
    """The rows by subject and second, and the bed's presence in each second."""
    engine, rows, presence = Engine(Settings()), {}, []
    for batches in zip(*films, strict=True):
        for reading in engine.step(batches[0].second, batches)[0]:
            rows.setdefault(reading.subject, {})[round(reading.time_s)] = reading
        presence.append(engine.presence.get("bed"))
    return rows, presence


def in_turn(values):
    return [value for value, _ in groupby(values)]


def rates(rows, first, last):
    return [rows[second].breaths_pm for second in range(first, last + 1)]


def about(per_minute, first, last):
    return pytest.approx([per_minute] * (last - first + 1), abs=1.5)


def test_two_people_side_by_side_have_each_their_own_rate():
    rows, _ = measure(film([SITTER, replace(SITTER, breath=Breath(31))], 26, night=Night()))
    left, right = sorted(rows.values(), key=lambda own: own[26].box.x)
    assert (rates(left, 24, 26), rates(right, 24, 26)) == (about(18, 24, 26), about(31, 24, 26))
    assert in_turn(row.breathing for row in left.values()) == [Breathing.WARMING_UP, Breathing.OK]


def test_a_sway_is_taken_out_and_rocking_is_no_breathing():
    still = Breath(pauses=[(-9, 99)])
    swaying = replace(SITTER, y=Wander(0.5, mean=45), breath=Breath(24))
    rocking = replace(SITTER, y=Wave(1.5, hz=0.3, mean=45), breath=still)
    rows, _ = measure(film([swaying, rocking], 34))
    left, right = sorted(rows.values(), key=lambda own: own[34].box.x)
    assert rates(left, 30, 34) == about(24, 30, 34)
    assert not any(row.breaths_pm for row in right.values())


@pytest.mark.parametrize(
    ("camera", "reason"), [({"height": 80}, Breathing.NO_CHEST), ({"fps": 2}, Breathing.LOW_FRAME_RATE)]
)
def test_the_reason_is_given(camera, reason):
    rows, _ = measure(film([SITTER], 24, width=128, **camera))
    assert (rows["person-1"][24].breaths_pm, rows["person-1"][24].breathing) == (None, reason)


@pytest.fixture(scope="module")
def night():
    """The face is covered at 26 s, and breathing stops at 62 s."""
    return film([sleeper(Breath(14, pauses=[(62, 999)]), covered=[(26, 999)])], 110, ZONE, curtains=[CURTAIN])


def test_a_covered_sleeper_keeps_rate_and_stay_and_is_still_there_when_breathing_stops(night):
    rows, presence = measure(night)
    bed = rows["bed"]
    assert rates(bed, 25, 25) + rates(bed, 54, 62) == about(14, 1, 10)
    assert {(row.status, row.stay, row.box) for at, row in bed.items() if at > 28} == {(Status.HIDDEN, 1, bed[28].box)}
    assert {bed[second].breathing for second in range(80, 111)} == {Breathing.NOT_SEEN}
    assert set(presence[3:]) == {Presence.OCCUPIED}


def test_a_zones_history_can_move_to_another_actor_in_any_second(night):
    plain, moved = Engine(Settings()), Engine(Settings())
    for batch in night[:60]:
        assert moved.step(batch.second, [batch]) == plain.step(batch.second, [batch])
        view = batch.zones[0].sighting.view
        moved._subjects.adopt(batch.second, view, pickle.loads(pickle.dumps(moved._subjects.release(view))))


def test_a_zone_whose_camera_is_silent_is_unknown(night):
    engine = Engine(Settings())
    engine.step(1, night[:1])
    assert engine.presence == {"bed": Presence.OCCUPIED}
    engine.step(2, [])
    assert engine.presence == {"bed": Presence.UNKNOWN}


def test_a_sleeper_whose_face_never_shows_has_rows_but_no_stay_and_one_camera_is_enough():
    bed = Bed(80, 60, size=40, roll=-35, pattern="dots")
    layout, people = Layout({"bed": bed.outline}), [sleeper(Breath(22), bed, covered=[(0, 99)])]
    rows, presence = measure(film(people, 25, layout, exposure=0.03), film(people, 25, layout, "b"))
    last = rows["bed"][25]
    assert (last.camera, last.status, last.stay) == ("b", Status.HIDDEN, None)
    assert last.breaths_pm == pytest.approx(22, abs=1.5)
    assert in_turn(presence) == [Presence.UNKNOWN, Presence.OCCUPIED]


@pytest.mark.parametrize(("exposure", "state"), [(1, Presence.EMPTY), (0.03, Presence.UNKNOWN)])
def test_a_curtain_is_not_a_patient_and_a_dark_bed_is_not_empty(exposure, state):
    rows, presence = measure(film([], 34, ZONE, beds=[BED], curtains=[CURTAIN], exposure=exposure))
    assert (rows, presence[-1]) == ({}, state)


def test_a_sleeper_who_vanishes_under_tossed_bedding_was_not_seen_to_leave():
    bed = replace(BED, breathing=Ramp({24: 0, 25: -1.5, 26: 0.5, 27: -0.5}))
    rows, presence = measure(film([sleeper(bed=bed, present=[(0, 26)])], 64, ZONE, curtains=[CURTAIN]))
    assert Presence.EMPTY not in presence
    assert not any(row.breaths_pm for second, row in rows["bed"].items() if second >= 38)


def test_a_visitor_gets_no_rate_from_the_patients_chest_and_two_strangers_give_the_bed_none():
    visitor = Person(Heart(90), size=40, x=215, y=70, look=2)
    rows, _ = measure(film([sleeper(), replace(visitor, present=[(8, 99)])], 32, ZONE))
    assert rates(rows["bed"], 28, 32) == about(14, 28, 32)
    assert rows["person-1"][32].breathing is Breathing.UNCLEAR_WHO
    rows, _ = measure(film([sleeper(), visitor], 26, ZONE))
    assert (rows["bed"][26].status, rows["bed"][26].breathing) == (Status.UNCLEAR_WHO, Breathing.UNCLEAR_WHO)
    assert not any(row.breaths_pm for own in rows.values() for row in own.values())


def test_the_demos_patient_and_the_person_in_both_cameras_breathe():
    scene = replace(demo_scenes()["ward"], seconds=31, fps=5)
    last = [row for row in analyze_frames(scene.frames()) if row.time_s == 30]
    true = [scene.true_breaths_pm(row.box, 30) for row in last]
    assert sum(map(bool, true)) == 2
    assert [row.breaths_pm for row in last] == [each and pytest.approx(each, abs=1) for each in true]
