"""Rate alerts for hearts whose rate swings from window to window, and is mostly withheld."""

import random
from itertools import cycle, islice
from statistics import fmean

import pytest

from pulseward.alerts.episode import Ending
from pulseward.alerts.rules import Rule, RuleKind
from pulseward.alerts.watcher import AlertWatcher
from pulseward.records import Box, Reading, Rhythm, Status

# Pulseward's rate in each second, for simulated faces that carry the pulse waves of five patients in fibrillation.
MEASURED = (
    (
        "88 88 89 90 90 90 90 90 92 88 89 90 92 93 95 94 96 98 98 98 97 93 91 91 90 88 89 91 91 92 93 94 94 98 98 "
        "97 95 96 96 91 92 90 88 89 87 86 86 87 88 87 87 88 86 86 88 89 91 91 89 89 92 93 94 93 92 89 91 93 94 92 "
        "93 93 91 90 90 91 89 89 88 87 88 90 94 97 94 94 89 91 92 93 "
    ),
    (
        "75 74 73 72 72 72 75 76 73 77 76 75 77 76 76 74 76 78 81 82 80 80 82 87 88 88 85 81 80 84 80 78 77 74 71 "
        "71 72 74 72 74 77 75 75 76 76 78 78 81 84 84 85 87 87 85 82 86 83 84 - - - - - - - 84 - 85 84 86 82 79 "
        "82 80 78 78 78 74 77 77 79 79 79 79 81 80 82 78 79 75 "
    ),
    (
        "86 82 82 82 82 82 83 83 82 82 79 79 79 78 75 75 74 73 74 74 74 73 72 73 72 72 73 74 74 74 76 78 77 77 75 "
        "75 76 76 75 75 74 75 76 79 80 79 79 78 79 77 77 77 76 76 78 78 78 80 83 80 82 81 81 79 80 76 74 72 75 74 "
        "73 73 74 73 74 75 78 76 78 79 79 81 82 82 81 80 80 79 82 81 "
    ),
    (
        "- - 90 - 96 91 90 91 91 - - 95 93 92 94 - 100 100 102 104 102 100 100 101 97 101 97 95 90 91 90 91 88 91 "
        "88 89 91 97 99 97 - 102 101 99 98 94 92 93 93 91 87 86 88 89 87 84 78 76 77 80 82 82 83 85 84 89 92 94 "
        "95 - - 92 91 94 94 90 90 - - - - - - - - - - - - - "
    ),
    (
        "80 - 96 97 - - - - - - - - - - 102 105 107 106 109 113 113 112 - - 113 113 112 112 111 112 - 108 107 105 "
        "104 104 105 106 102 98 102 104 - - - - - - 108 - 104 100 102 - - - - - - - - - 112 114 111 113 118 118 "
        "112 110 112 117 - 112 112 107 108 112 112 112 103 102 - - - - - - - - "
    ),
)
HEARTS = [[None if word == "-" else float(word) for word in text.split()] for text in MEASURED]
each_heart = pytest.mark.parametrize("heart", HEARTS, ids=range(len(HEARTS)))


def lasting(heart, seconds, mean_bpm, withheld=0.0):
    """The heart's swings about another mean. More rates are withheld, in spells of 10 s."""
    shift, draw = mean_bpm - fmean(filter(None, heart)), random.Random(1)
    hidden = [is_hidden for _ in range(seconds // 10) for is_hidden in [draw.random() < withheld] * 10]
    return [
        bpm + shift if bpm and not gone else None
        for bpm, gone in zip(islice(cycle(heart), seconds), hidden, strict=True)
    ]


def events(rule, rates, rhythm=Rhythm.IRREGULAR):
    watcher, found = AlertWatcher([rule], 0.0), []
    for second, bpm in enumerate(rates, 1):
        status = Status.OK if bpm else Status.UNEVEN_BEATS
        reading = Reading(second, "a", "bed", status, bpm, 0.9 if bpm else 0.0, Box(0, 0, 9, 9), rhythm=rhythm)
        found += [(second, event.ending) for event in watcher.step(second, [reading])]
    return found


FAST, SLOW = Rule("fast", RuleKind.ABOVE, 110), Rule("slow", RuleKind.BELOW, 60)


@each_heart
@pytest.mark.parametrize("withheld", [0.0, 0.4, 0.9])
def test_a_rate_about_the_limit_raises_at_most_one_alert(heart, withheld):
    for rule in (FAST, SLOW):
        for offset in (-6, -3, 0, 3, 6):
            endings = [ending for _, ending in events(rule, lasting(heart, 900, rule.bpm + offset, withheld))]
            assert endings.count(None) <= 1


def test_the_same_rates_flap_when_they_are_judged_one_by_one():
    assert len(events(FAST, lasting(HEARTS[3], 900, 110), Rhythm.REGULAR)) > 6


@each_heart
@pytest.mark.parametrize("withheld", [0.0, 0.4, 0.9])
def test_a_fast_spell_is_one_episode(heart, withheld):
    rates = [bpm for mean in (90, 120, 90) for bpm in lasting(heart, 900, mean, withheld)]
    (opened, _), (closed, ending) = events(FAST, rates)
    assert 900 < opened < 1800 < closed
    assert ending is Ending.RECOVERED


@each_heart
def test_a_jump_is_not_averaged_away(heart):
    ((opened, _),) = events(FAST, lasting(heart, 600, 80) + lasting(heart, 100, 150))
    assert opened <= 630
