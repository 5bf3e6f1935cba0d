"""Who is who, and who is in bed, from simulated frames and from real clips."""

import cmath
from dataclasses import replace
from itertools import islice

import cv2
import numpy as np
import pytest

from pulseward import Frame, Presence, Status, analyze
from pulseward.alerts.rules import Rule, RuleKind
from pulseward.simulation import Breath, Fault, Heart, Move, Person, Scene
from pulseward.sources.files.opening import read_frames
from pulseward.tracking.bodies.tracker import BodyTracker
from pulseward.tracking.faces.search import FaceSearch
from tests.engine.tracking.watching import (
    BED,
    BEDSIDE,
    DOOR,
    ZONE,
    batches_of,
    bedroom,
    first,
    goes_to_bed,
    in_turn,
    person,
    watch,
)
from tests.support import shared

OCCUPIED, EMPTY, UNKNOWN = Presence.OCCUPIED, Presence.EMPTY, Presence.UNKNOWN
GOING = {
    "walks out": [
        Move(16, "sit", turn=180),
        Move(19, "stand", *BEDSIDE, blanket="thrown back"),
        Move(21, "stand", *DOOR, takes_s=3),
    ],
    "rolls out": [Move(19, "floor", 105, 135, takes_s=1.5, angle=-90, turn=170, blanket="rumpled")],
}


@pytest.mark.parametrize("going", GOING)
def test_a_body_without_a_face_or_a_breath_fills_the_bed_until_it_leaves(going):
    sleeper = person(*goes_to_bed(0), *GOING[going], breath=Breath(pauses=[(-9, 99)]))
    night = watch(batches_of(bedroom(sleeper, seconds=36).frames(), ZONE))
    assert in_turn(night.presence) == [UNKNOWN, OCCUPIED, EMPTY]
    assert first(night.presence, OCCUPIED) <= 13
    assert 20 < first(night.presence, EMPTY) <= 20 + 15


def carer(start_s):
    place = BEDSIDE[0], BEDSIDE[1] + 10
    route = [Move(0, "stand", -60, place[1]), Move(start_s, "stand", *place, takes_s=3, turn=180)]
    route += [Move(start_s + 4, "bend", angle=-40, turn=180), Move(start_s + 9, "stand", turn=180)]
    return person(
        *route,
        Move(start_s + 11, "stand", 300, place[1], takes_s=3, turn=180),
        bed=None,
        size=15,
        clothes=(40, 60, 150),
    )


def test_a_carer_who_bends_over_the_bed_changes_nothing():
    night = watch(batches_of(bedroom(person(*goes_to_bed(0)), carer(14), seconds=42).frames(), ZONE))
    assert in_turn(night.presence) == [UNKNOWN, OCCUPIED]
    night = watch(batches_of(bedroom(carer(31), seconds=48, beds=[BED]).frames(), ZONE))
    assert in_turn(night.presence) == [UNKNOWN, EMPTY]


def test_a_sleeper_who_turns_away_for_a_minute_keeps_the_stay():
    bed = replace(BED, x=70, y=90, size=26, length=9)
    route = [Move(0, "lie"), Move(8, "lie", takes_s=2, turn=170), Move(78, "lie", takes_s=2, turn=0)]
    scene = bedroom(person(*route, bed=bed, size=bed.size), seconds=90, width=320)
    night = watch(batches_of(scene.frames(), replace(ZONE, zones={"bed": bed.outline})))
    rows = night.of("bed")
    assert (night.subjects, {row.stay for row in rows.values()}, list(rows)[-80:]) == (["bed"], {1}, [*range(11, 91)])
    assert {rows[second].status for second in range(14, 78)} == {Status.HIDDEN}
    assert rows[90].status is not Status.HIDDEN
    assert rows[70].breaths_pm == pytest.approx(14, abs=1.5)


def walker(*route, **more):
    return person(*route, **{"bed": None, "size": 26} | more)


def hall(*people, seconds):
    return Scene(people, seconds=seconds, fps=10, width=400, height=240, furnished=True)


def test_someone_who_turns_away_and_walks_stays_one_subject_and_breathes():
    route = [Move(0, "stand", 90, 150), Move(5, "stand", 300, 150, takes_s=4, turn=180), Move(40, "stand", turn=0)]
    scene = hall(walker(*route), seconds=46)
    night = watch(batches_of(scene.frames()))
    rows = night.of("person-1")
    assert (night.subjects, list(rows)) == (["person-1"], [*range(1, 47)])
    assert {rows[second].status for second in range(8, 40)} == {Status.HIDDEN}
    assert all(abs(rows[second].box.centre[0] - 300) < 30 for second in range(11, 47))
    assert rows[39].breaths_pm == pytest.approx(14, abs=1.5)


def test_two_who_cross_with_their_backs_turned_are_never_swapped():
    def crosses(start, end, **more):
        route = [
            Move(0, "stand", start, 150),
            Move(4, "stand", turn=180),
            Move(7, "stand", end, 150, takes_s=6, turn=180),
        ]
        return walker(*route, Move(26, "stand", turn=0), **more)

    night = watch(
        batches_of(hall(crosses(80, 320), crosses(320, 80, look=3, clothes=(40, 60, 150)), seconds=34).frames())
    )
    earlier = [row.subject for row in night.rows[3]]
    assert len(earlier) == 2
    assert [row.status for row in night.rows[12]] == [Status.UNCLEAR_WHO] * 2
    assert len({row.subject for row in night.rows[34]} - {*earlier}) == 2


def test_a_face_that_is_replaced_at_a_stroke_is_someone_else():
    ann, bob = (
        Person(Heart(70), size=60, present=[(0, 6)]),
        Person(Heart(90), size=60, look=3, skin="dark", present=[(20, 99)]),
    )
    night = watch(
        batches_of(Scene([replace(ann, x=96), replace(bob, x=96)], seconds=24, fps=10, width=192, height=160).frames())
    )
    assert (night.subjects, max(night.of("person-1")) <= 8) == (["person-1", "person-2"], True)


@pytest.fixture(scope="module")
def breathless():
    """A covered sleeper, who is known by their breathing alone. It stops at 32 s."""
    sleeper = person(Move(0, "lie", blanket="over the head"), breath=Breath(16, depth=0.04, pauses=[(32, 999)]))
    return list(bedroom(sleeper, seconds=85).frames())


def darkened(frame):
    return type(frame)(frame.time_s, frame.pixels // 50) if 36 <= frame.time_s < 38 else frame


def disturbed(frame):
    """A twentieth of the zone."""
    pixels = frame.pixels.copy()
    if 36 <= frame.time_s < 40:
        left = 130 + round(3 * (frame.time_s - 36))
        pixels[40:64, left : left + 24] = 240
    return type(frame)(frame.time_s, pixels)


@pytest.mark.parametrize("interruption", ["darkness", "gap", "subject actor", "camera actor", "a hand"])
def test_no_interruption_keeps_a_sleeper_who_stops_breathing_from_an_alert(breathless, interruption):
    frames = map({"darkness": darkened, "a hand": disturbed}.get(interruption, lambda frame: frame), breathless)
    if interruption == "camera actor":
        batches = batches_of(breathless[:180], ZONE) + batches_of(breathless[200:], ZONE, first_track=1000)
    else:
        batches = batches_of((f for f in frames if interruption != "gap" or not 36 <= f.time_s < 49), ZONE)
    night = watch(batches, [Rule("still", RuleKind.NO_BREATHING, for_s=10)], [38] * (interruption == "subject actor"))
    assert EMPTY not in night.presence.values()
    assert night.episodes == [("still", None)]


def test_no_real_clip_of_one_man_gives_two_subjects():
    subjects = {clip.stem: {row.subject for row in analyze(clip)} for clip in shared("data", "rooms").glob("*.mp4")}
    assert {name: len(found) for name, found in subjects.items() if len(found) > 1} == {}
    assert all(subjects[name] for name in ("squats", "slips-off-chair", "bends-down", "falls-backwards"))


def test_the_box_of_a_man_who_falls_goes_down_with_him():
    *_, last = analyze(shared("data", "rooms", "falls-backwards.mp4"))
    assert (last.time_s, last.status, last.box.y > 320) == (5, Status.HIDDEN, True)


def test_a_carers_face_over_a_covered_sleeper_does_not_speak_for_the_bed():
    bed = replace(BED, x=70, y=80, size=24, length=11)
    sleeper = person(
        Move(0, "sit", turn=180), Move(1, "lie", takes_s=3, turn=160, blanket="over the head"), bed=bed, size=24
    )
    route = [Move(0, "stand", 460, 190), Move(7, "stand", 230, 190, takes_s=3, turn=0)]
    layout = replace(ZONE, zones={"bed": [(0, 10), (330, 10), (330, 230), (0, 230)]})
    scene = bedroom(sleeper, walker(*route, clothes=(40, 60, 150)), seconds=18, width=400, height=240)
    night = watch(batches_of(scene.frames(), layout))
    assert {row.status for row in night.of("bed").values()} == {Status.HIDDEN}
    assert night.of("person-1")[18].status is not Status.HIDDEN


def test_the_search_for_faces_is_aimed_at_a_body_that_shows_none(monkeypatch):
    searched, glimpse = [], FaceSearch.glimpse

    def spy(search, frame, views, known):
        searched.extend(view for view in views if frame.time_s > 22)
        return glimpse(search, frame, views, known)

    def is_whole_body(view):
        return abs(view.centre.real - 300) < 25 and min(view.size) > 100

    monkeypatch.setattr(FaceSearch, "glimpse", spy)
    batches_of(
        hall(walker(Move(0, "stand", 480, 150), Move(1, "stand", 300, 150, takes_s=3, turn=180)), seconds=32).frames()
    )
    assert len({round(cmath.phase(view.step), 2) for view in searched if is_whole_body(view)}) >= 3


def test_what_never_stops_moving_is_no_longer_followed():
    room, pattern = (
        np.random.default_rng(seed).integers(60, 200, (15, 20), np.uint8).repeat(8, 0).repeat(8, 1) for seed in (0, 1)
    )
    tracker, awake = BodyTracker(room, np.full_like(room, 255)), []
    for step in range(400):
        picture = room.copy()
        picture[30:90, 100:140] = np.roll(pattern, 3 * step, axis=1)[30:90, 100:140]
        tracker.push(picture, tracker.background.changes(picture))
        awake.append(any(body.is_awake for body in tracker.bodies))
    assert (all(awake[5:25]), any(awake[-100:])) == (True, False)


def test_a_still_man_whose_face_is_too_unclear_to_follow_is_not_called_nobody():
    picture = next(islice(read_frames(shared("data", "rooms", "sits-up.mp4")), 2, None)).pixels
    dice = np.random.default_rng(0)
    frames = (Frame(step / 5, cv2.add(picture, dice.integers(0, 4, picture.shape, np.uint8))) for step in range(170))
    layout = replace(ZONE, zones={"bed": [(122, 115), (512, 115), (512, 298), (122, 298)]})
    batches = batches_of(frames, layout)
    assert (EMPTY in watch(batches).presence.values(), batches[-1].zones[0].sighting.has_hint) == (False, True)


@pytest.mark.parametrize("kind", ["dust", "flapping"])
def test_a_sleeper_is_followed_into_bed_and_out_through_a_nuisance(kind):
    sleeper = person(*goes_to_bed(0), *GOING["rolls out"], breath=Breath(pauses=[(-9, 99)]))
    night = watch(batches_of(bedroom(sleeper, seconds=36, faults=[Fault(kind, strength=1.5)]).frames(), ZONE))
    assert in_turn(night.presence) == [UNKNOWN, OCCUPIED, EMPTY]
    assert first(night.presence, EMPTY) > 20


def test_specks_that_drift_together_are_no_body():
    room = np.full((120, 160), 90, np.uint8)
    tracker = BodyTracker(room, np.full_like(room, 255))
    for step in range(20):
        picture = room.copy()
        for x, y in (40, 0), (54, 4), (47, 16):
            cv2.circle(picture, (x, y + 4 * step), 5, 130, cv2.FILLED)
        tracker.push(picture, tracker.background.changes(picture))
        assert tracker.bodies == []
