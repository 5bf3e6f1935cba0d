"""What changes during a run, for the log. It holds no heart rate and names no subject."""

from __future__ import annotations

import logging
import re

from cli.live.labels import describe_trouble
from cli.logs import log
from pulseward.alerts.episode import AlertEpisode
from pulseward.alerts.rules import RuleKind
from storage.records import LIVE, Snapshot

REPEAT_S = 600  # trouble that lasts is logged again this often
NO_FAULT = (LIVE, "connecting", "ended")
_COUNT = re.compile(r"[\d,]+ readings? |(?<=: )\d+")  # trouble is the same while only these change


class EventLog:
    def __init__(self) -> None:
        self._before = Snapshot(second=0)
        self._logged_at: dict[str, int] = {}  # for each trouble that holds

    def note(self, now: Snapshot) -> None:
        before, self._before = self._before, now
        self._note_cameras(before, now)
        self._note_trouble(now)
        if before.trouble and not now.trouble:
            log.info("The trouble is over.")
        self._note_alerts(before, now)

    def _note_cameras(self, before: Snapshot, now: Snapshot) -> None:
        states = {each.camera: each.state for each in before.cameras}
        for each in now.cameras:
            if states.get(each.camera) != each.state:
                level = logging.INFO if each.state in NO_FAULT else logging.WARNING
                log.log(level, "%s", f"Camera {each.camera}: {each.state}. {each.detail}".rstrip())

    def _note_trouble(self, now: Snapshot) -> None:
        before, self._logged_at = self._logged_at, {}
        for line in describe_trouble(now):
            key = _COUNT.sub("", line)
            is_due = key not in before or now.second - before[key] >= REPEAT_S
            self._logged_at[key] = now.second if is_due else before[key]
            if is_due:
                log.warning("%s", line)

    def _note_alerts(self, before: Snapshot, now: Snapshot) -> None:
        was_open, had_ended = ({each.id for each in alerts} for alerts in (before.alerts, before.ended_alerts))
        for alert in now.ended_alerts:
            if alert.id not in had_ended:
                log.info("%s closed: %s.", _title(alert), alert.ending)
        for alert in now.alerts:
            if alert.id not in was_open:
                level = logging.ERROR if alert.kind == RuleKind.TROUBLE else logging.WARNING
                log.log(level, "%s", f"{_title(alert)} is open. {'' if alert.subject else alert.message}".rstrip())


def _title(alert: AlertEpisode) -> str:
    return f"Alert {alert.rule} ({f'camera {alert.camera}, ' if alert.camera else ''}id {alert.id})"
