"""Rules about presence, breathing and rhythm, and their hours."""

import time
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from pulseward.alerts.episode import Ending
from pulseward.alerts.hours import Hours
from pulseward.alerts.rules import Rule, RuleKind
from pulseward.alerts.watcher import AlertWatcher
from pulseward.records import Box, Breathing, Presence, Reading, Rhythm, Status
from pulseward.vitals import BREATHING_RATE
from tests.storage.samples import zones

ABSENT = Rule("out", RuleKind.ABSENT, for_s=15)
PANTING = Rule("panting", RuleKind.ABOVE, 25, margin_bpm=2, vital=BREATHING_RATE)
SHALLOW = replace(PANTING, kind=RuleKind.BELOW, bpm=8)
STILL = Rule("still", RuleKind.NO_BREATHING, for_s=20)
UNEVEN = Rule("uneven", RuleKind.IRREGULAR, for_s=120, clear_s=120)
OPENED, RECOVERED, UNCONFIRMED = None, Ending.RECOVERED, Ending.UNCONFIRMED
EMPTY, UNKNOWN = [(None, Presence.EMPTY)], [(None, Presence.UNKNOWN)]


def bed(breaths=14, stay=1, rhythm=None, presence=Presence.OCCUPIED):
    """One second under a blanket. `breaths` is a rate, or the reason for none."""
    rate, status = (None, breaths) if isinstance(breaths, Breathing) else (breaths, Breathing.OK)
    hidden = Reading(0, "left", "bed-1", Status.HIDDEN, None, 0.0, Box(0, 0, 9, 9), stay=stay)
    return [(replace(hidden, breaths_pm=rate, breathing=status, rhythm=rhythm), presence)]


def play(rule, seconds, epoch_s=0.0, adopted=()):
    watcher = AlertWatcher([rule], epoch_s, adopted)
    return [
        (second, event.episode)
        for second, (reading, presence) in enumerate(seconds, 1)
        for event in watcher.step(second, [reading] if reading else [], zones=zones({"bed-1": presence}))
    ]


UNSEEN, IRREGULAR, REGULAR = bed(Breathing.NOT_SEEN), bed(rhythm=Rhythm.IRREGULAR), bed(rhythm=Rhythm.REGULAR)
CASES = {
    "left": (ABSENT, bed() * 5 + EMPTY * 900, [(20, OPENED)]),
    "back": (ABSENT, bed() * 5 + EMPTY * 20 + bed() * 10, [(20, OPENED), (35, RECOVERED)]),
    "someone is back": (ABSENT, bed() * 5 + EMPTY * 20 + bed(stay=2) * 10, [(20, OPENED), (35, UNCONFIRMED)]),
    "back, faceless": (ABSENT, bed() * 5 + EMPTY * 20 + bed(stay=None) * 10, [(20, OPENED), (35, UNCONFIRMED)]),
    "offline is not empty": (ABSENT, bed() * 5 + UNKNOWN * 900, []),
    "offline is not back": (ABSENT, EMPTY * 15 + UNKNOWN * 900, [(15, OPENED)]),
    "two trips": (replace(ABSENT, for_s=100), EMPTY * 90 + bed() * 20 + EMPTY * 90, []),
    "another zone": (replace(ABSENT, zones=("bed-2",)), EMPTY * 90, []),
    "fast breathing": (PANTING, bed(30) * 10 + bed(24) * 50 + bed(20) * 10, [(10, OPENED), (70, RECOVERED)]),
    "whose breathing": (PANTING, bed(30) * 10 + bed(stay=None) * 10, [(10, OPENED), (20, UNCONFIRMED)]),
    "who raised it": (PANTING, bed(30, stay=None) * 10 + bed() * 10, [(10, OPENED), (20, UNCONFIRMED)]),
    "slow breathing": (SHALLOW, bed(6) * 10 + UNSEEN * 90, [(10, OPENED)]),
    "no rate is not slow": (SHALLOW, UNSEEN * 90, []),
    "no breathing": (STILL, bed() + UNSEEN * 20 + bed() * 10, [(21, OPENED), (31, RECOVERED)]),
    "restless": (STILL, bed(Breathing.MOVING) * 90, []),
    "perhaps nobody": (STILL, bed(Breathing.NOT_SEEN, presence=Presence.UNKNOWN) * 90, []),
    "one odd minute in four": (UNEVEN, (IRREGULAR * 60 + REGULAR * 180) * 9, []),
    "now and then readable": (UNEVEN, (IRREGULAR * 30 + bed() * 170) * 4, [(630, OPENED)]),
    "a majority closes": (
        UNEVEN,
        IRREGULAR * 120 + REGULAR * 100 + IRREGULAR + REGULAR * 21,
        [(120, OPENED), (242, RECOVERED)],
    ),
}


@pytest.mark.parametrize(("rule", "seconds", "expected"), CASES.values(), ids=CASES)
def test_episodes(rule, seconds, expected):
    assert [(second, episode.ending) for second, episode in play(rule, seconds)] == expected


def test_a_breathing_alert_cannot_be_taken_for_the_hearts_and_survives_a_restart():
    ((_, episode),) = play(PANTING, bed(30) * 10)
    assert (episode.kind, episode.bpm, episode.vital, episode.value) == (
        "breathing_rate_above",
        None,
        "breathing_rate",
        30,
    )
    assert episode.message == "30 breaths/min, above 25 for 10 s"
    assert play(PANTING, bed(30) * 20, adopted=[episode]) == []
    ((_, ended),) = play(Rule("panting", RuleKind.ABOVE, 25), bed(30), adopted=[episode])
    assert ended.ending is Ending.RULE_CHANGED


@pytest.fixture
def central_europe(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.usefixtures("central_europe")
@pytest.mark.parametrize(("month", "day", "hours"), [(3, 1, 8), (3, 29, 7), (10, 25, 9)])
def test_a_night_follows_the_clock_on_the_wall(month, day, hours):
    noon_s, night = datetime(2025, month, day, 12, tzinfo=UTC).timestamp(), Hours.parse("22:00-06:00")
    assert sum(night.include(noon_s + 60 * minute) for minute in range(24 * 60)) == 60 * hours


@pytest.mark.usefixtures("central_europe")
def test_a_rule_counts_and_holds_only_in_its_hours():
    rule = replace(ABSENT, hours=(Hours.parse("23:59-0:01"),))
    events = play(rule, EMPTY * 300, datetime(2025, 3, 1, 22, 58, tzinfo=UTC).timestamp())
    assert [(second, episode.ending) for second, episode in events] == [(74, OPENED), (180, Ending.OUT_OF_HOURS)]
