"""The live table as plain lines, for a pipe or a service's log."""

from __future__ import annotations

from collections.abc import Iterator

from cli.live.labels import by_subject, clock, describe_alert, describe_trouble
from cli.live.signs import OTHER_VITALS
from pulseward.records import Reading
from storage.records import CameraHealth, Snapshot

REPEAT_S = 10  # cameras, zones and lasting trouble are printed this often, and whenever they change


class PlainLines:
    """A line for each reading; for cameras, alerts and trouble, a line when there is news."""

    def __init__(self) -> None:
        self._before = Snapshot(second=-1)

    def describe(self, snapshot: Snapshot) -> Iterator[str]:
        before, self._before = self._before, snapshot
        return (f"{clock(snapshot.second)}  {line}" for line in _news(before, snapshot))


def _news(before: Snapshot, now: Snapshot) -> Iterator[str]:
    due = now.second // REPEAT_S != before.second // REPEAT_S
    if now.title and now.title != before.title:
        yield now.title
    if due or now.trouble != before.trouble or bool(now.lost_readings) != bool(before.lost_readings):
        yield from (f"TROUBLE {line}" for line in describe_trouble(now))
    if before.trouble and not now.trouble:
        yield "The trouble is over."
    states = {camera.camera: camera.state for camera in before.cameras}
    yield from (_camera(camera) for camera in now.cameras if due or states.get(camera.camera) != camera.state)
    changed = set(now.zones).difference(before.zones)
    yield from (f"zone {zone.subject}  {zone.presence}" for zone in now.zones if due or zone in changed)
    was_open, is_open = ({alert.id for alert in each.alerts} for each in (before, now))
    yield from (describe_alert(alert) for alert in now.alerts if alert.id not in was_open)
    endings = {alert.id: f" ({alert.ending})" for alert in now.ended_alerts}
    for alert in before.alerts:
        if alert.id not in is_open:
            yield f"ENDED {describe_alert(alert)}{endings.get(alert.id, '')}"
    if now.second != before.second:
        for reading in by_subject(now.readings):
            yield _reading(reading, (now.true_bpm or {}).get(reading.subject))


def _camera(camera: CameraHealth) -> str:
    line = f"camera {camera.camera}  {camera.state}  {camera.fps:.1f} fps  drops {camera.dropped}  faces {camera.faces}"
    return f"{line}  {camera.detail}".rstrip()


def _reading(reading: Reading, true_bpm: float | None) -> str:
    rate = (
        reading.status.value if reading.bpm is None else f"{reading.bpm:.1f} bpm  confidence {reading.confidence:.2f}"
    )
    stay = "" if reading.stay is None else f"  stay {reading.stay}"
    truth = "" if true_bpm is None else f"  true {true_bpm:.1f}"
    signs = ""
    for vital in OTHER_VITALS:
        value = vital.value(reading)
        if words := (vital.status(reading) if value is None else vital.text(value)):
            signs += f"  {vital.label.lower()} {words}"
    return f"{reading.subject}  {reading.camera}  {rate}{truth}{stay}{signs}"
