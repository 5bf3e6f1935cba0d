"""Whether a zone is occupied, story by story, and whose breathing its rows carry."""

import random
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from pulseward import Box, Breathing, Reading, Settings, Status
from pulseward.batches import BodySighting, Sighting, ViewId, Whereabouts, ZoneBatch
from pulseward.breathing.counting import Count
from pulseward.motion import STEPS_HZ, BlockGrid, BlockMotion, Ground
from pulseward.subjects.plan import Place
from pulseward.subjects.presence import Occupancy, Signs, State
from pulseward.subjects.subject import SubjectGroup


def body(whereabouts, number=1, has_come_in=False):
    return BodySighting(ViewId("a", number), Whereabouts[whereabouts], has_come_in)


def signs(*bodies, **more):
    return Signs(bodies, **{"breathing": Count(Breathing.NOT_SEEN)} | more)


NOTHING, FACE, BLIND = signs(), signs(has_face=True, has_stay=True), None
HIDDEN, STRANGER = signs(has_stay=True), signs(has_stranger=True)
BREATHING, UNEVEN = signs(breathing=Count(Breathing.OK, 14, 1)), signs(breathing=Count(Breathing.UNEVEN, None, 1))
OLD_RATE = signs(breathing=Count(Breathing.OK, 14, 5))
PURRING = signs(breathing=Count(Breathing.OK, 26, 1, may_be_pet=True))
LIES, STIRS, LEFT, LOST = (signs(body(each)) for each in ("INSIDE", "NEAR", "LEFT", "LOST"))
COMES, SITS, GOES = (signs(body(each, 2, has_come_in=True)) for each in ("NEAR", "INSIDE", "LEFT"))
VISIT = [(COMES, 3), (SITS, 20), (GOES, 4), (NOTHING, 9)]

STORIES = {
    "nobody": ([(NOTHING, 40)], "unknown empty"),
    "lies without a breath": ([(LIES, 2000)], "occupied"),
    "gets up": ([(LIES, 9), (LEFT, 4), (NOTHING, 3)], "occupied empty"),
    "slips out from under the blanket": ([(BREATHING, 9), (STIRS, 2), (LEFT, 4), (NOTHING, 3)], "occupied empty"),
    "is followed out": ([(FACE, 9), (NOTHING, 7)], "occupied empty"),
    "turns over": ([(FACE, 9), (HIDDEN, 23), (replace(UNEVEN, has_stay=True), 60), (FACE, 9)], "occupied"),
    "covers the face, and no breath ever showed": ([(FACE, 9), (HIDDEN, 99)], "occupied unknown"),
    "stops breathing": ([(NOTHING, 3), (BREATHING, 30), (NOTHING, 500)], "unknown occupied"),
    "has long been silent": ([(BREATHING, 30), (NOTHING, 7000)], "occupied unknown"),
    "stops breathing before a short gap": ([(BREATHING, 9), (BLIND, 13), (NOTHING, 99)], "occupied unknown occupied"),
    "may have left in the dark": ([(BREATHING, 9), (BLIND, 99), (NOTHING, 7000)], "occupied unknown"),
    "is still there after the dark": ([(LIES, 9), (BLIND, 99), (LIES, 1)], "occupied unknown occupied"),
    "may have come in the dark": ([(NOTHING, 40), (BLIND, 9), (NOTHING, 20)], "unknown empty unknown"),
    "is lost": ([(LIES, 9), (LOST, 3), (NOTHING, 7000)], "occupied unknown"),
    "someone walks past": ([(NOTHING, 40), (COMES, 9), (GOES, 4)], "unknown empty"),
    "climbs in and out": ([(NOTHING, 40), *VISIT], "unknown empty occupied empty"),
    "a carer sits on a sleeper's bed": ([(BREATHING, 9), *VISIT], "occupied"),
    "and on that of one who is lost": ([(LIES, 9), (LOST, 3), *VISIT], "occupied unknown " * 2),
    "is back for the night": ([(LIES, 9), (LOST, 3), (SITS, 400), (GOES, 7)], "occupied unknown occupied empty"),
    "breathes on": ([(BREATHING, 9), (LEFT, 4), (BREATHING, 40), (NOTHING, 99)], "occupied"),
    "leaves an old rate behind": ([(LIES, 9), (LEFT, 4), (OLD_RATE, 3)], "occupied empty"),
    "a cat": ([(NOTHING, 40), (PURRING, 99)], "unknown empty"),
    "perhaps a cat": ([(PURRING, 99)], "unknown"),
    "a face that may be anyone's": ([(NOTHING, 40), (STRANGER, 9), (NOTHING, 2)], "unknown empty " * 2),
}


def told(occupancy, parts):
    seconds = enumerate((each for each, seconds in parts for _ in range(seconds)), 1)
    found = [occupancy.step(second, each) if each else "unknown" for second, each in seconds]
    return " ".join(state for state, _ in groupby(found))


@pytest.mark.parametrize(("parts", "states"), STORIES.values(), ids=STORIES)
def test_stories(parts, states):
    assert told(Occupancy(), parts) == states.strip()


def test_a_bed_that_an_earlier_run_left_occupied_needs_evidence():
    assert told(Occupancy(State.MISSING), [(NOTHING, 7000), (STIRS, 2), (LEFT, 7)]) == "unknown empty"
    assert told(Occupancy(State.MISSING), [(NOTHING, 40), (BREATHING, 1)]) == "unknown occupied"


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
