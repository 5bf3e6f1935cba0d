from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pulseward import analyze_frames
from pulseward.alerts.episode import Ending
from pulseward.alerts.rules import Rule, RuleKind
from pulseward.alerts.watcher import AlertWatcher
from pulseward.records import Box, Join, Reading, Status
from pulseward.simulation import Heart, Light, Person, Ramp, Scene, Wave

FAST = Rule("fast", RuleKind.ABOVE, 110, for_s=5)
SLOW = Rule("slow", RuleKind.BELOW, 50, for_s=5)
SUDDEN = Rule("sudden", RuleKind.CHANGE, 25, for_s=5, within_s=30)
UNREADABLE = Rule("unreadable", RuleKind.UNREADABLE, for_s=20)
OFFLINE = Rule("down", RuleKind.OFFLINE, for_s=5)
AWAY = "away"
OPENED, RECOVERED = None, Ending.RECOVERED


def reading(second, bpm, subject="bed-1", camera="left", confidence=0.95, stay=None):
    status = Status.OK if bpm else Status.TOO_DARK
    return Reading(second, camera, subject, status, bpm, confidence if bpm else 0.0, Box(0, 0, 9, 9), stay=stay)


def play(watcher, rates, start=1, **about):
    """Each event, with the second in which it came. A rate of None is a second in view without one."""
    return [
        (second, event)
        for second, bpm in enumerate(rates, start)
        for event in watcher.step(second, [] if bpm == AWAY else [reading(second, bpm, **about)])
    ]


def outline(events):
    return [(second, event.ending) for second, event in events]


CASES = {
    "too short": (FAST, ([120] * 4 + [80] * 4) * 50, []),
    "most of the time": (FAST, [120] * 4 + [80] + [120] * 4, [(7, OPENED)]),
    "a rate only now and then": (FAST, ([120] + [None] * 40 + [AWAY] * 19) * 5, [(241, OPENED)]),
    "strays from just under the limit": (FAST, ([111] + [108] * 20) * 50, []),
    "at the limit": (FAST, [110] * 30, []),
    "one episode": (FAST, [80] * 3 + [120] * 60 + [80] * 10, [(8, OPENED), (73, RECOVERED)]),
    "two episodes": (FAST, ([120] * 5 + [80] * 10) * 2, [(5, OPENED), (15, RECOVERED), (20, OPENED), (30, RECOVERED)]),
    "hovering about the limit": (FAST, [111, 109] * 100, [(9, OPENED)]),
    "within the margin": (FAST, [120] * 5 + [106] * 100, [(5, OPENED)]),
    "a short dip": (FAST, [120] * 5 + [80] * 9 + [120] * 20, [(5, OPENED)]),
    "a short gap": (FAST, [120] * 3 + [None] * 10 + [120] * 2, [(15, OPENED)]),
    "a long gap": (replace(FAST, gap_s=10), [120] * 3 + [None] * 11 + [120] * 4, []),
    "a gap is no recovery": (FAST, [120] * 5 + [None] * 900 + [120] * 9, [(5, OPENED)]),
    "a short absence": (FAST, [120] * 5 + [AWAY] * 200 + [120] * 9, [(5, OPENED)]),
    "gone": (FAST, [120] * 5 + [AWAY] * 300, [(5, OPENED), (305, Ending.OUT_OF_VIEW)]),
    "slow": (SLOW, [45] * 5 + [52] * 20 + [56] * 10, [(5, OPENED), (35, RECOVERED)]),
    "no rate is not a slow rate": (SLOW, [None] * 60, []),
    "a drift": (SUDDEN, [70 + second / 2 for second in range(150)], []),
    "a stray reading": (SUDDEN, [70] * 20 + [140] + [70] * 40, []),
    "a stray first reading": (SUDDEN, [140] + [70] * 40, []),
    "a jump that stays": (SUDDEN, [70] * 20 + [110] * 100, [(25, OPENED), (60, RECOVERED)]),
    "a fall and back": (SUDDEN, [90] * 20 + [50] * 8 + [90] * 100, [(25, OPENED), (38, RECOVERED)]),
    "a jump while unreadable": (SUDDEN, [70] * 20 + [None] * 15 + [110] * 5, [(40, OPENED)]),
    "held for longer than the window": (replace(SUDDEN, for_s=50), [70] * 20 + [110] * 50, [(70, OPENED)]),
    "unreadable": (UNREADABLE, [None] * 40 + [70] + [None] * 40 + [70] * 10, [(20, OPENED), (91, RECOVERED)]),
    "a few faint seconds": (UNREADABLE, ([None] * 15 + [70] * 15) * 50, []),
    "a few good seconds": (UNREADABLE, ([None] * 15 + [70] * 2) * 2, [(24, OPENED)]),
    "an empty bed is not unreadable": (UNREADABLE, [None] * 10 + [AWAY] * 100, []),
}


@pytest.mark.parametrize("case", CASES)
def test_when_episodes_open_and_close(case):
    rule, rates, expected = CASES[case]
    assert outline(play(AlertWatcher([rule], 0), rates)) == expected


def test_an_episode_runs_from_its_first_evidence_to_the_start_of_the_recovery():
    (_, opened), (_, closed) = play(AlertWatcher([FAST], 1000), [80] * 3 + [120] * 20 + [80] * 10)
    assert closed.episode == replace(opened.episode, ended_unix_s=1024, ending=RECOVERED)
    assert closed.episode.id == opened.episode.id
    assert (opened.episode.started_unix_s, opened.episode.message) == (1004, "120 bpm, above 110 for 5 s")


def test_unsure_readings_count_as_none():
    events = play(AlertWatcher([FAST, UNREADABLE], 0), [150] * 60, confidence=0.5)
    assert [event.episode.message for _, event in events] == ["In view with no rate for 20 s: low confidence"]


def test_a_rule_keeps_to_its_zones_and_cameras_but_an_open_episode_follows_its_subject():
    watcher = AlertWatcher([replace(FAST, zones=("bed-1",), cameras=("left",))], 0)
    assert not play(watcher, [120] * 9, subject="bed-2") + play(watcher, [120] * 9, 10, camera="right")
    events = play(watcher, [120] * 5, 20) + play(watcher, [80] * 10, 25, camera="right")
    assert outline(events) == [(24, OPENED), (34, RECOVERED)]


def test_a_camera_that_comes_and_goes_is_one_episode():
    watcher, faults = AlertWatcher([OFFLINE], 0), ["refused"] * 6 + ([None] * 3 + ["refused"] * 9) * 3 + [None] * 10
    events = [
        (s, e) for s, fault in enumerate(faults, 1) for e in watcher.step(s, camera_faults={"a": fault, "b": None})
    ]
    assert outline(events) == [(5, OPENED), (52, RECOVERED)]
    assert (events[0][1].episode.camera, events[0][1].episode.subject) == ("a", None)


@pytest.mark.parametrize(("live_s", "period_s", "opens"), [(1, 20, True), (9, 20, True), (19, 20, False)])
def test_a_camera_that_is_down_most_of_the_time_is_offline(live_s, period_s, opens):
    watcher = AlertWatcher([replace(OFFLINE, for_s=30)], 0)
    for second in range(3600):
        watcher.step(second, camera_faults={"a": None if second % period_s < live_s else "refused"})
    assert len(watcher.open_episodes) == opens


@pytest.mark.parametrize(("rule", "bad"), [(FAST, 120), (UNREADABLE, None)])
@pytest.mark.parametrize(("stay", "ending"), [(1, RECOVERED), (2, Ending.UNCONFIRMED)])
def test_only_the_stay_that_raised_an_alert_recovers(rule, bad, stay, ending):
    watcher = AlertWatcher([rule], 0)
    events = play(watcher, [bad] * 30, stay=1) + play(watcher, [bad] * 30 + [80] * 10, 31, stay=stay)
    assert [event.ending for _, event in events] == [OPENED, ending]


def test_a_count_goes_on_into_the_next_stay_but_that_one_cannot_recover():
    watcher = AlertWatcher([FAST], 0)
    events = play(watcher, [120] * 4, stay=1) + play(watcher, [120] + [80] * 10, 5, stay=2)
    assert outline(events) == [(5, OPENED), (15, Ending.UNCONFIRMED)]


def test_the_next_patients_rate_is_no_sudden_change():
    watcher = AlertWatcher([SUDDEN], 0)
    assert not play(watcher, [65] * 20, stay=1) + play(watcher, [110] * 60, 21, stay=2)


def test_after_a_restart_nobody_knows_who_is_in_the_bed():
    before = AlertWatcher([FAST], 0)
    play(before, [120] * 9, stay=1)
    events = play(AlertWatcher([FAST], 5000, before.open_episodes), [80] * 10, stay=1)
    assert outline(events) == [(10, Ending.UNCONFIRMED)]


def test_an_episode_goes_back_with_a_join_that_is_undone():
    watcher = AlertWatcher([FAST], 0)
    play(watcher, [120] * 5, subject="person-2")
    watcher.step(6, joins=[Join(6, "person-2", "person-1")])
    watcher.step(9, joins=[Join(9, "person-2", "person-2")])
    assert not play(watcher, [80] * 20, 10, subject="person-1")
    assert [each.subject for each in watcher.open_episodes] == ["person-2"]


def test_an_episode_from_before_a_stay_is_not_the_zones():
    watcher = AlertWatcher([FAST], 0)
    play(watcher, [120] * 9, subject="person-2")
    watcher.step(10, joins=[Join(10, "person-2", "bed-1", since_s=8, stay=2)])
    assert [each.subject for each in watcher.open_episodes] == ["person-2"]


def test_a_restart_carries_the_episode_on():
    before = AlertWatcher([FAST], 0)
    play(before, [120] * 9)
    events = play(AlertWatcher([FAST], 5000, before.open_episodes), [AWAY] * 9 + [None] * 9 + [120] * 30 + [80] * 10)
    assert outline(events) == [(58, RECOVERED)]
    assert events[0][1].episode.id == before.open_episodes[0].id


@pytest.mark.parametrize("rules", [[], [replace(SLOW, name="fast")], [replace(FAST, zones=("bed-2",))]])
def test_a_restart_closes_the_episode_of_a_rule_that_is_gone(rules):
    before = AlertWatcher([FAST], 0)
    play(before, [120] * 9)
    assert outline(play(AlertWatcher(rules, 5000, before.open_episodes), [80] * 20)) == [(1, Ending.RULE_CHANGED)]


@pytest.mark.parametrize("before_s", [3, 9])
def test_a_join_carries_the_count_or_the_episode_on(before_s):
    watcher = AlertWatcher([FAST], 0)
    events = play(watcher, [120] * before_s, subject="person-2")
    assert not watcher.step(before_s + 1, joins=[Join(before_s + 1, "person-2", "bed-1")])
    events += play(watcher, [120] * 30, before_s + 2)
    assert [event.ending for _, event in events] == [OPENED]
    assert [(each.subject, each.started_unix_s) for each in watcher.open_episodes] == [("bed-1", 1)]


def test_joined_subjects_keep_the_earlier_of_their_episodes():
    watcher = AlertWatcher([FAST], 0)
    ((_, first),) = play(watcher, [120] * 5, subject="person-2")
    ((_, second),) = play(watcher, [120] * 5, 6, subject="person-1")
    (merged,) = watcher.step(11, joins=[Join(11, "person-2", "person-1")])
    assert (merged.ending, merged.episode.id) == (Ending.MERGED, second.episode.id)
    assert [each.id for each in watcher.open_episodes] == [first.episode.id]


@given(st.lists(st.tuples(st.sampled_from([40, 70, 108, 150, None, AWAY]), st.integers(1, 30)), max_size=20))
def test_each_episode_opens_once_and_closes_once_after_its_start(spells):
    rules = [replace(rule, gone_s=20) for rule in (FAST, SLOW, SUDDEN, UNREADABLE)]
    watcher = AlertWatcher(rules, 0)
    events = play(watcher, [bpm for bpm, seconds in spells for _ in range(seconds)] + [AWAY] * 20)
    assert not watcher.open_episodes
    for rule in rules:
        own = [event.episode for _, event in events if event.episode.rule == rule.name]
        for opened, closed in zip(own[::2], own[1::2], strict=True):
            assert (opened.id, opened.ended_unix_s) == (closed.id, None)
            assert closed.ended_unix_s >= opened.started_unix_s


@pytest.mark.parametrize(
    ("scene", "alerts"),
    [
        (Scene([Person(Heart(Ramp({0: 95, 25: 135})), pulse=0.002)], seconds=35, fps=15), 1),
        (Scene([Person(None)], lights=[Light(Wave(0.02, hz=2.1))], seconds=25, fps=15), 0),
    ],
    ids=["climb", "photograph under flicker"],
)
def test_from_frames_to_alerts(scene, alerts):
    watcher, readings = AlertWatcher([FAST], 0), list(analyze_frames(scene.frames()))
    assert len(readings) > 20
    assert len([event for each in readings for event in watcher.step(int(each.time_s), [each])]) == alerts
