"""What the rules do while a camera or a bed cannot be seen."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pulseward.alerts.episode import Ending
from pulseward.alerts.rules import Rule, RuleKind
from pulseward.alerts.watcher import AlertWatcher
from pulseward.records import Box, Breathing, Presence, Reading, Status, ZoneState
from pulseward.vitals import BREATHING_RATE

TIMES = {"for_s": 10, "clear_s": 5, "gap_s": 20, "gone_s": 30}
FAST = Rule("fast", RuleKind.ABOVE, 110, **TIMES)
STILL = Rule("still", RuleKind.NO_BREATHING, **TIMES)
ABSENT = Rule("out", RuleKind.ABSENT, **TIMES)
UNREADABLE = Rule("unreadable", RuleKind.UNREADABLE, **TIMES)
OFFLINE = Rule("down", RuleKind.OFFLINE, **TIMES)
OPENED, RECOVERED, GONE = None, Ending.RECOVERED, Ending.OUT_OF_VIEW


def one_second(presence, *readings, **faults):
    return [(presence, readings, {"left": None, "right": None, **faults})]


def reading(bpm, subject="bed", breathing=None):
    status = Status.OK if bpm else Status.HIDDEN
    return Reading(0, "left", subject, status, bpm, 0.95 if bpm else 0.0, Box(0, 0, 9, 9), stay=1, breathing=breathing)


WELL, RACING, HIDDEN = (one_second(Presence.OCCUPIED, reading(bpm)) for bpm in (70, 130, None))
BREATHLESS = one_second(Presence.OCCUPIED, reading(None, breathing=Breathing.NOT_SEEN))
UNSURE = one_second(Presence.UNKNOWN, reading(None, breathing=Breathing.TOO_DARK))
EMPTY, LOST = one_second(Presence.EMPTY), one_second(Presence.UNKNOWN)
BLIND, OTHER_BLIND = one_second(Presence.UNKNOWN, left="dark"), one_second(Presence.UNKNOWN, right="dark")
VISITOR, NEWCOMER = (one_second(Presence.EMPTY, reading(130, name)) for name in ("person-1", "person-2"))


def play(rules, seconds, adopted=()):
    watcher = AlertWatcher(rules, 0, adopted, {"bed": ["left", "right"]})
    events, was_occupied = [], False
    for second, (presence, readings, faults) in enumerate(seconds, 1):
        was_occupied = was_occupied if presence is Presence.UNKNOWN else presence is Presence.OCCUPIED
        zones = [ZoneState("bed", presence, was_occupied)]
        events += [(second, each.episode) for each in watcher.step(second, readings, camera_faults=faults, zones=zones)]
    return events


CASES = {
    "an alert outlasts the dark": (STILL, BREATHLESS * 10 + BLIND * 900, [(10, OPENED)]),
    "and a lost bed": (STILL, BREATHLESS * 10 + LOST * 900, [(10, OPENED)]),
    "and then recovers": (FAST, RACING * 10 + BLIND * 900 + WELL * 5, [(10, OPENED), (915, RECOVERED)]),
    "only seen time is away": (FAST, RACING * 10 + EMPTY * 20 + BLIND * 100 + EMPTY * 10, [(10, OPENED), (140, GONE)]),
    "old darkness is no credit": (FAST, RACING * 10 + BLIND * 99 + RACING + EMPTY * 30, [(10, OPENED), (140, GONE)]),
    "a count outlasts the dark": (STILL, BREATHLESS * 6 + BLIND * 900 + BREATHLESS * 4, [(910, OPENED)]),
    "and readings that say nothing": (STILL, BREATHLESS * 6 + UNSURE * 900 + BREATHLESS * 4, [(910, OPENED)]),
    "so does an absence": (ABSENT, EMPTY * 6 + BLIND * 900 + EMPTY * 4, [(910, OPENED)]),
    "a count still lapses in sight": (FAST, RACING * 6 + (EMPTY * 11 + BLIND * 9) * 2 + RACING * 9, []),
    "a recovery is not kept": (FAST, RACING * 10 + WELL * 4 + BLIND * 900 + WELL * 4, [(10, OPENED)]),
    "a visitor's alert waits": (FAST, VISITOR * 10 + BLIND * 900 + EMPTY * 30, [(10, OPENED), (940, GONE)]),
    "but not for another camera": (FAST, VISITOR * 10 + OTHER_BLIND * 30, [(10, OPENED), (40, GONE)]),
    "a visitor's count waits": (FAST, VISITOR * 6 + BLIND * 900 + NEWCOMER * 4, [(910, OPENED)]),
    "a lost bed": (UNREADABLE, WELL + LOST * 900 + WELL * 5, [(11, OPENED), (906, RECOVERED)]),
    "hidden, then lost": (UNREADABLE, HIDDEN * 6 + LOST * 4, [(10, OPENED)]),
    "lost after the dark": (UNREADABLE, WELL + BLIND * 50 + LOST * 10, [(61, OPENED)]),
    "lost when empty": (UNREADABLE, WELL + EMPTY + LOST * 900, []),
    "never known": (UNREADABLE, LOST * 900, []),
    "either camera's fault": (UNREADABLE, WELL + BLIND * 50 + OTHER_BLIND * 50, []),
    "short darkness is not unreadable": (UNREADABLE, HIDDEN * 2 + BLIND * 15 + HIDDEN * 2, []),
    "another zone's rule": (replace(UNREADABLE, zones=("cot",)), WELL + LOST * 50, []),
    "another camera's rule": (replace(UNREADABLE, cameras=("hall",)), WELL + LOST * 50, []),
    "one of its cameras' rule": (replace(UNREADABLE, cameras=("left",)), WELL + LOST * 50, [(11, OPENED)]),
}


@pytest.mark.parametrize(("rule", "seconds", "expected"), CASES.values(), ids=CASES)
def test_episodes(rule, seconds, expected):
    assert [(second, episode.ending) for second, episode in play([rule], seconds)] == expected


def test_a_blind_camera_raises_its_own_alert_and_no_other():
    ((_, episode),) = play([FAST, STILL, ABSENT, UNREADABLE, OFFLINE], WELL + BLIND * 900)
    assert (episode.kind, episode.camera, episode.message) == ("offline", "left", "No picture for 10 s: dark")


def test_a_lost_bed_is_said_to_be_unseen():
    ((_, episode),) = play([replace(UNREADABLE, vital=BREATHING_RATE)], WELL + LOST * 10)
    assert episode.subject == "bed"
    assert episode.message == "The bed cannot be seen, and has given no breathing rate for 10 s"


def test_an_alert_from_an_earlier_run_outlasts_a_start_in_the_dark():
    ((_, episode),) = play([STILL], BREATHLESS * 10)
    assert play([STILL], BLIND * 900, adopted=[episode]) == []


@given(st.lists(st.tuples(st.sampled_from([LOST, BLIND, OTHER_BLIND]), st.integers(10, 90)), min_size=1, max_size=8))
def test_some_alert_is_open_for_as_long_as_an_occupied_bed_is_unseen(spells):
    seconds = WELL + [second for spell, length_s in spells for second in spell * length_s]
    events = play([UNREADABLE, replace(OFFLINE, clear_s=10)], seconds)
    for second in range(11, len(seconds) + 1):
        assert sum(-1 if episode.ending else 1 for at, episode in events if at <= second) > 0
