"""Random simulated nights with random interruptions, from the frames to the alerts."""

import random

import pytest

from pulseward import Presence
from pulseward.alerts.rules import Rule, RuleKind
from tests.engine.rooms import random_room
from tests.engine.tracking.watching import batches_of, watch

WAIT_S = 8
RULES = [
    Rule("down", RuleKind.OFFLINE, for_s=WAIT_S),
    Rule("unreadable", RuleKind.UNREADABLE, for_s=WAIT_S, clear_s=1),
    Rule("out", RuleKind.ABSENT, for_s=5),
]


def interrupted(room, dice):
    """The stream breaks off once, and may come back through a new camera actor. A subject actor dies too."""
    start_s = dice.uniform(30, 70)
    end_s = start_s + dice.choice((1, 4, 13))
    frames = [frame for frame in room.scene.frames() if not start_s <= frame.time_s < end_s]
    if dice.random() < 0.5:
        batches = batches_of(frames, room.layout)
    else:
        before, after = ([frame for frame in frames if (frame.time_s < end_s) == side] for side in (True, False))
        batches = batches_of(before, room.layout) + batches_of(after, room.layout, first_track=1000)
    return watch(batches, RULES, [dice.randint(30, 80)])


@pytest.mark.parametrize("seed", range(101, 107))
def test_a_person_in_bed_is_never_empty_and_a_bed_that_cannot_be_watched_raises_an_alert(seed):
    room = random_room(seed, seconds=90, fault="any", arrives=True)
    night = interrupted(room, random.Random(seed))
    in_bed = {truth.second for truth in room.truths() if truth.in_bed} & night.presence.keys()
    assert Presence.OCCUPIED in night.presence.values()
    assert [second for second in in_bed if night.presence[second] is Presence.EMPTY] == []
    assert not any("out" in night.open_alerts[second] for second in in_bed)
    unwatched = {second for second in in_bed if second > 25 and night.presence[second] is Presence.UNKNOWN}
    for second in unwatched:
        if unwatched.issuperset(range(second - 2 * WAIT_S, second)):
            assert night.open_alerts[second], second
