"""Whether a zone is occupied, story by story, and whose breathing its rows carry."""

import random
from itertools import groupby

import numpy as np
import pytest

from pulseward import Box, Reading, Settings, Status
from pulseward.batches import Sighting, ViewId, ZoneBatch
from pulseward.motion import STEPS_HZ, BlockGrid, BlockMotion, Ground
from pulseward.subjects.plan import Place
from pulseward.subjects.presence import Occupancy, Signs
from pulseward.subjects.subject import SubjectGroup

NOTHING, FACE, DARK = Signs(), Signs(has_face=True), Signs(is_blind=True)
NURSE = Signs(has_stranger=True, moved=0.5, moved_by_others=0.5)
BREATHING, UNEVEN = Signs(has_rate=True, since_breath_s=1), Signs(since_breath_s=1)
ARM, BODY, OUT = Signs(moved=0.1), Signs(moved=0.5), Signs(has_left=True)

STORIES = {
    "nobody": ([(NOTHING, 40)], "unknown empty"),
    "gets up": ([(FACE, 9), (BODY, 2), (NOTHING, 31)], "occupied empty"),
    "slips out": ([(BREATHING, 9), (ARM, 1), (NOTHING, 31)], "occupied empty"),
    "is followed out": ([(FACE, 9), (OUT, 1), (NOTHING, 11)], "occupied empty"),
    "turns over": ([(FACE, 9), (BODY, 3), (NOTHING, 20), (UNEVEN, 60), (BREATHING, 9)], "occupied"),
    "covers the face, and no breath ever showed": ([(FACE, 9), (ARM, 1), (NOTHING, 99)], "occupied unknown"),
    "stops breathing": ([(BODY, 3), (BREATHING, 30), (NOTHING, 500)], "unknown occupied"),
    "has long been silent": ([(BREATHING, 30), (NOTHING, 700)], "occupied unknown"),
    "leaves in the dark": ([(BREATHING, 9), (DARK, 99), (NOTHING, 31)], "occupied unknown empty"),
    "a knock against the bed": ([(NOTHING, 40), (BODY, 2), (NOTHING, 9)], "unknown empty"),
    "climbs in": ([(NOTHING, 40), (BODY, 3)], "unknown empty occupied"),
    "someone else is there": ([(NOTHING, 40), (NURSE, 9), (NOTHING, 31)], "unknown empty " * 2),
}


@pytest.mark.parametrize(("parts", "states"), STORIES.values(), ids=STORIES)
def test_stories(parts, states):
    occupancy, signs = Occupancy(1), [each for each, seconds in parts for _ in range(seconds)]
    found = [occupancy.step(second, each) for second, each in enumerate(signs, 1)]
    assert [state for state, _ in groupby(found)] == states.split()


GRID, BOX = BlockGrid(0, 0, 16, 4, 4), Box(0, 0, 64, 64)


def bed(second, per_minute):
    places = 0.3 * np.sin(2 * np.pi * per_minute / 60 * (second - 1 + np.arange(STEPS_HZ + 1) / STEPS_HZ))
    shifts = np.diff(places)[:, None, None] * np.ones((16, 2))
    motion = BlockMotion(GRID, np.full(16, Ground.CORE), shifts, np.zeros((STEPS_HZ, 16), bool), STEPS_HZ, False)
    return ZoneBatch("bed", Sighting(ViewId("a", -1), BOX, "bed"), motion)


@pytest.mark.parametrize("seed", range(4))
def test_a_rate_is_never_another_stays_and_there_is_none_while_it_is_unclear_who(seed):
    dice, group, second, given = random.Random(seed), SubjectGroup(Settings()), 0, 0
    for stay in range(1, 7):
        per_minute = 14 + 5 * (stay % 2)
        doubt = [(Status.UNCLEAR_WHO, None)] * dice.choice((0, 3, 25))
        for status, named in doubt + [(Status.HIDDEN, stay)] * dice.randint(1, 50):
            second += 1
            row = Reading(float(second), "a", "bed", status, None, 0.0, BOX, stay=named)
            (reading,) = group.step(second, [(Place("bed", False, named, row), bed(second, per_minute))]).readings
            assert reading.breaths_pm in (None, pytest.approx(per_minute, abs=0.3) if named else None)
            given += reading.breaths_pm is not None
    assert given
