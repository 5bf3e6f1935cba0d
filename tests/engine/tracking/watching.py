"""Runs simulated footage through the engine and the rules, and keeps what each second gave."""

from dataclasses import dataclass, field
from itertools import groupby

from pulseward import CameraPipeline, Engine, Layout, Settings
from pulseward.alerts.watcher import AlertWatcher
from pulseward.simulation import Bed, Breath, Heart, Move, Person, Scene

BED = Bed(50, 60, size=13, roll=-90, width=6, length=12, pattern="checks")
ZONE = Layout({"bed": BED.outline})
DOOR, BEDSIDE = (300, 125), (105, 125)


def bedroom(*people, **more):
    return Scene(
        people, **{"fps": 5, "width": 240, "height": 180, "furnished": True, "beds": [BED] * (not people)} | more
    )


def person(*route, **more):
    traits = {"size": BED.size, "bed": BED, "breath": Breath(14, depth=0.03), "clothes": (170, 50, 50)}
    return Person(Heart(70), route=route, **traits | more)


def goes_to_bed(start_s, blanket="up"):
    """They lie 10 s later."""
    walk = [Move(0, "stand", *DOOR), Move(start_s, "stand", *BEDSIDE, takes_s=3, turn=180)]
    return [*walk, Move(start_s + 4, "sit", turn=180), Move(start_s + 7, "lie", takes_s=3, turn=160, blanket=blanket)]


def batches_of(frames, layout=None, first_track=0):
    return list(CameraPipeline("a", Settings(), layout, first_track).batches(frames))


@dataclass
class Night:
    """By second. A second without a batch is a camera that is offline."""

    presence: dict = field(default_factory=dict)
    blindness: dict = field(default_factory=dict)
    rows: dict = field(default_factory=dict)
    open_alerts: dict = field(default_factory=dict)
    episodes: list = field(default_factory=list)

    def of(self, subject):
        return {second: row for second, rows in self.rows.items() for row in rows if row.subject == subject}

    @property
    def subjects(self):
        return list(dict.fromkeys(row.subject for rows in self.rows.values() for row in rows))


def watch(batches, rules=(), new_subject_actor_at=()):
    engine, watcher, night = Engine(Settings()), AlertWatcher(rules, 0, (), {"bed": ["a"]}), Night()
    by_second = {batch.second: batch for batch in batches}
    for second in range(1, max(by_second) + 1):
        if second in new_subject_actor_at:
            engine._subjects = Engine(Settings())._subjects
        batch = by_second.get(second)
        rows, joins = engine.step(second, [batch] if batch else [])
        fault = batch.blindness if batch else "no connection"
        events = watcher.step(second, rows, joins, {"a": fault}, zones=engine.zones)
        night.presence[second], night.blindness[second], night.rows[second] = engine.presence.get("bed"), fault, rows
        night.open_alerts[second] = {episode.rule for episode in watcher.open_episodes}
        night.episodes += [(event.episode.rule, event.ending) for event in events]
    return night


def in_turn(by_second):
    return [value for value, _ in groupby(by_second.values())]


def first(by_second, value, after=0):
    return min(second for second in by_second if second > after and by_second[second] == value)
