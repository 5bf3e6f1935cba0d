"""The promises about who is who, over random comings and goings: registry, alerts and storage together."""

import random
from collections import defaultdict

import pytest

from pulseward.alerts.episode import Ending
from pulseward.alerts.rules import Rule, RuleKind
from pulseward.subjects.seat import PROBATION_S
from pulseward.subjects.zone import TOGETHER_S
from storage.database import open_database
from storage.reading.alerts import list_alerts
from storage.reading.selection import Selection
from tests.engine.subjects.ward import BEDSIDE, DOOR, FOOT, PILLOW, RATES, TURNED, WINDOW, Ward
from tests.storage.samples import EPOCH_S, found, record, sql

RULES = [Rule("fast", RuleKind.ABOVE, 110, for_s=5), Rule("slow", RuleKind.BELOW, 80, for_s=5)]
SPOTS = [PILLOW, PILLOW, TURNED, BEDSIDE, FOOT, DOOR, WINDOW, None, None]


def wander(ward, chance, cameras, people, steps):
    """People move, vanish, hide from single cameras, lose their tracks and their pulses."""
    spots, views = dict.fromkeys(people), dict.fromkeys(people, cameras)
    for _ in range(steps):
        person = chance.choice(people)
        spots[person] = chance.choice([spot for spot in SPOTS if spot is None or spot not in spots.values()])
        views[person] = [camera for camera in cameras if chance.random() < 0.8]
        if chance.random() < 0.3:
            ward.break_track(chance.choice(people), chance.choice(cameras))
        ward.faint = {each for each in people if chance.random() < 0.15}
        boxes = {name: dict.fromkeys(views[name], spot) for name, spot in spots.items() if spot}
        yield chance.choice([1, 2, 6, 12, 25, 40, 70]), boxes


def check_stays(ward):
    """The person of each stay. None where two people came into two cameras at once, which is a stated limit."""
    arrivals, people = defaultdict(dict), {}
    for second, speakers in enumerate(ward.speakers, 1):
        for person, sighting, stay in speakers:
            arrivals[stay].setdefault((person, sighting.view), second)
    for stay, views in arrivals.items():
        ((person, view), began), *others = views.items()
        strangers = [(other.camera, second) for (name, other), second in others if name != person]
        assert all(camera != view.camera and second - began <= TOGETHER_S for camera, second in strangers)
        people[stay] = None if strangers else person
    return people


@pytest.mark.parametrize("seed", range(12))
def test_rows_and_recoveries_are_the_right_persons(seed, tmp_path):
    ward, cameras = Ward(RULES, EPOCH_S), [["a"], ["a", "hall"], ["a", "b"], ["a", "b", "hall"]][seed % 4]
    for seconds, boxes in wander(ward, random.Random(seed), cameras, list(RATES), steps=15):
        ward.run(seconds, **boxes)
    people = check_stays(ward)
    assert all(len({row.subject for row in each.readings}) == len(each.readings) for each in ward.batches)

    with open_database(tmp_path / "r.db", create=True) as database:
        record(database, ward.batches)
        measured = sql(database, "SELECT time_s, subject, stay, bpm FROM measurements WHERE bpm IS NOT NULL")
        rows, alerts = found(database, "time_s", "subject", "stay"), list_alerts(database, Selection())
    assert len(rows) == len({row[:2] for row in rows})
    stay_at = {row.time_s: row.stay for batch in ward.batches for row in batch.readings if row.subject == "bed"}
    rates = defaultdict(set)
    for time_s, subject, stay, bpm in measured:
        rates[subject, stay].add(bpm)
        assert subject != "bed" or stay_at.get(time_s) == stay
    for (subject, stay), seen in rates.items():
        assert len(seen) == 1 or (subject == "bed" and people[stay] is None)

    # Nobody's rate ever changes here, so a recovery could only be another person's.
    recovered = [alert for alert in alerts if alert.ending == Ending.RECOVERED]
    assert not recovered or None in people.values()
    assert all(alert.ending for alert in alerts if alert.ended_at)


@pytest.mark.parametrize("seed", range(10))
def test_whoever_was_seen_beside_the_patient_never_takes_the_bed(seed):
    ward, chance = Ward(), random.Random(seed)
    ward.run(10, ann=PILLOW)
    ward.run(2, ann=PILLOW, bob=BEDSIDE)
    for _ in range(30):
        ann = chance.choice([{"ann": PILLOW}, {"ann": TURNED}, {}, {}])
        if chance.random() < 0.3:
            ward.break_track("ann")
        bob = chance.choice([BEDSIDE, FOOT, DOOR])
        ward.run(1, bob=bob, **ann)
        if chance.random() < 0.3:
            ward.break_track("bob")
            ward.run(chance.randint(0, 40), **ann)
        seconds = chance.choice([1, 8, 15, 70, PROBATION_S + 1])
        rows = ward.run(seconds, bob=bob, **ann)
        if ann and seconds >= 15:
            assert rows[-1].bpm == RATES["ann"]
    assert {person for speakers in ward.speakers for person, _, _ in speakers} == {"ann"}
