"""Who holds a bed, story by story. Ann is the patient, with a fast pulse."""

import pytest

from pulseward.alerts.rules import Rule, RuleKind
from tests.engine.subjects.ward import BEDSIDE, DOOR, FOOT, PILLOW, TURNED, Ward, statuses, whose

FAST = Rule("fast", RuleKind.ABOVE, 110, for_s=5)
UNREADABLE = Rule("unreadable", RuleKind.UNREADABLE, for_s=600)
BOTH = {"a": PILLOW, "b": PILLOW}


@pytest.fixture
def ward():
    ward = Ward([FAST])
    assert whose(ward.run(20, ann=PILLOW)) == [(1, "ann")]
    return ward


def endings(ward):
    return [episode.ending for _, episode in ward.events if episode.subject == "bed"]


@pytest.mark.parametrize("lost_s", [0, 3, 12, 100, 2000])
@pytest.mark.parametrize("visitor", [{}, {"bob": BEDSIDE}], ids=["alone", "visited"])
def test_a_patient_who_comes_back_as_a_new_track_gets_the_bed_again(ward, lost_s, visitor):
    ward.run(5, ann=PILLOW, **visitor)
    ward.run(lost_s, **visitor)
    ward.break_track("ann")
    assert whose(ward.run(12, ann=TURNED, **visitor)) == [(2, "ann")]
    assert len({row.subject for batch in ward.batches for row in batch.readings}) == 1 + len(visitor)


def test_a_new_track_may_begin_in_the_second_in_which_the_old_one_ends(ward):
    ward.run(1, ann=PILLOW, cy=TURNED)
    assert whose(ward.run(12, cy=TURNED)) == [(2, "cy")]


def test_a_patient_who_comes_back_elsewhere_in_the_bed_gets_it_after_a_minute(ward):
    ward.run(15)
    assert statuses(ward.run(60, ann=FOOT)) == ["hidden", "unclear who"]
    assert whose(ward.run(1, ann=FOOT)) == [(2, "ann")]


def test_an_empty_bed_has_no_rows(ward):
    assert len(ward.run(100)) == 30
    ward.run(20, ann=PILLOW)
    assert ward.run(5, ann=DOOR) == []


def test_a_patient_who_gets_up_in_view_keeps_the_stay(ward):
    ward.run(100, ann=DOOR)
    assert whose(ward.run(1, ann=PILLOW)) == [(1, "ann")]


def test_a_visitor_whose_track_breaks_is_still_a_visitor(ward):
    ward.run(5, ann=PILLOW, bob=BEDSIDE)
    for _ in range(10):
        assert not whose(ward.run(100, bob=BEDSIDE) + ward.run(20))


def test_a_visitor_who_arrives_while_the_patient_is_hidden_waits(ward):
    ward.run(3)
    assert not whose(ward.run(55, bob=BEDSIDE))
    assert whose(ward.run(100, ann=TURNED, bob=BEDSIDE)) == [(2, "ann")]
    assert endings(ward) == [None]


@pytest.mark.parametrize(("hidden_s", "ending"), [(100, "unconfirmed"), (1000, "out of view")])
def test_a_visitor_who_outlasts_the_wait_has_a_stay_of_his_own_and_gives_the_bed_back(ward, hidden_s, ending):
    ward.run(hidden_s)
    assert whose(ward.run(100, bob=BEDSIDE)) == [(2, "bob")]
    assert endings(ward) == [None, ending]
    assert whose(ward.run(30, ann=PILLOW, bob=BEDSIDE) + ward.run(30, ann=PILLOW)) == [(3, "ann")]


@pytest.mark.parametrize("hidden_s", [0, 1000])
def test_someone_who_walks_in_does_not_take_the_bed_from_a_hidden_patient(ward, hidden_s):
    ward.run(hidden_s)
    ward.run(5, bob=DOOR)
    assert not whose(ward.run(290, bob=BEDSIDE))


def test_a_nurse_who_walks_in_first_does_not_keep_the_patient_out():
    ward = Ward()
    ward.run(2, bob=DOOR)
    ward.run(60, bob=BEDSIDE)
    assert statuses(ward.run(60, ann=PILLOW, bob=BEDSIDE)) == ["unclear who"]
    assert whose(ward.run(2, ann=PILLOW, bob=DOOR)) == [(2, "ann")]


@pytest.mark.parametrize("ahead_s", [0, 3])
def test_two_faces_from_the_start_are_unclear_until_one_has_gone(ahead_s):
    ward = Ward()
    ward.run(ahead_s, bob=BEDSIDE)
    rows = ward.run(60, ann=PILLOW, bob=BEDSIDE) + ward.run(8, bob=BEDSIDE) + ward.run(5, ann=PILLOW, bob=BEDSIDE)
    assert statuses(rows) == ["unclear who"]
    assert [person for _, person in whose(ward.run(70, ann=PILLOW))] == ["ann"]


def test_a_minute_without_a_face_frees_a_patient_who_was_taken_for_a_visitor():
    ward = Ward()
    ward.run(20, bob=BEDSIDE)
    ward.run(20, ann=PILLOW, bob=BEDSIDE)
    assert statuses(ward.run(600, ann=PILLOW)) == ["hidden", "unclear who"]
    ward.run(61)
    assert whose(ward.run(61, ann=PILLOW)) == [(2, "ann")]


def test_the_next_patients_past_stays_out_of_the_bed(ward):
    ward.run(60, ann=PILLOW, bob={"b": DOOR, "hall": DOOR})
    ward.run(2, ann=DOOR, bob={"b": DOOR, "hall": DOOR})
    rows = ward.run(70, bob={"a": PILLOW, "hall": DOOR})
    assert whose(rows) == [(2, "bob")]
    (join,) = (join for batch in ward.batches for join in batch.joins if join.into == "bed")
    assert (join.since_s, join.stay) == (rows[[row.stay for row in rows].index(2)].time_s, 2)


def test_another_camera_carries_the_stay_over_a_broken_track():
    ward = Ward([FAST])
    rows = ward.run(30, ann=BOTH) + ward.run(20, ann={"b": PILLOW}) + ward.run(30, ann=BOTH) + ward.run(30, ann=PILLOW)
    assert (whose(rows), len(rows), statuses(rows)) == ([(1, "ann")], 110, ["no pulse", "ok"])


@pytest.mark.parametrize("seen_by_a", [{}, {"a": BEDSIDE}], ids=["only in b", "in both"])
def test_a_visitor_in_another_camera_does_not_take_the_bed(ward, seen_by_a):
    bob = {"b": BEDSIDE, **seen_by_a}
    assert whose(ward.run(30, ann=PILLOW, bob=bob) + ward.run(400, bob=bob)) == [(1, "ann")]


def test_a_visitor_in_another_camera_does_not_speak_for_a_patient_without_a_pulse(ward):
    ward.faint = {"ann"}
    assert not whose(ward.run(100, ann=PILLOW, bob={"b": BEDSIDE}))


def test_a_visitor_who_shows_in_another_camera_as_the_patient_comes_back_is_not_pooled(ward):
    ward.run(15)
    assert whose(ward.run(30, ann=PILLOW, bob={"b": BEDSIDE})) == [(2, "ann")]


def test_two_people_who_each_show_in_one_camera_give_no_rate_once_their_pulses_differ():
    ward = Ward()
    ward.run(10, ann=PILLOW, bob={"b": BEDSIDE})
    ward.faint = {"ann"}
    assert statuses(ward.run(100, ann=PILLOW, bob={"b": BEDSIDE})) == ["views disagree"]


@pytest.mark.parametrize("where", [PILLOW, DOOR], ids=["in a zone", "outside zones"])
def test_a_camera_that_is_live_for_one_second_in_twenty_raises_both_alerts(where):
    ward = Ward([UNREADABLE, Rule("down", RuleKind.OFFLINE, for_s=30)])
    for _ in range(32):
        ward.run(1, {"a": None}, ann=where)
        ward.run(19, {"a": "refused"})
    assert [(episode.rule, episode.ending) for _, episode in ward.events] == [("down", None), ("unreadable", None)]


@pytest.mark.parametrize(("where", "lost_s"), [(PILLOW, 12), (PILLOW, 200), (DOOR, 12), (DOOR, 50)])
def test_a_face_that_is_lost_every_nine_minutes_is_still_unreadable(where, lost_s):
    ward = Ward([UNREADABLE])
    ward.faint = {"ann"}
    ward.run(528, ann=where)
    ward.run(lost_s)
    ward.run(80, ann=where)
    assert [episode.rule for _, episode in ward.events] == ["unreadable"]


@pytest.mark.parametrize("where", [PILLOW, DOOR], ids=["in a zone", "outside zones"])
def test_a_fast_pulse_alerts_although_the_face_keeps_getting_lost(where):
    ward = Ward([Rule("fast", RuleKind.ABOVE, 110, for_s=30)])
    for _ in range(3):
        ward.run(20, ann=where)
        ward.run(15)
    assert [episode.ending for _, episode in ward.events] == [None]
