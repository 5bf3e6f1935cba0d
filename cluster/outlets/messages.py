"""The JSON that the webhook and MQTT carry. Fields may be added; `VERSION` rises only if one changes its meaning."""

from __future__ import annotations

import json
from collections.abc import Mapping
from datetime import UTC, datetime

from pulseward.alerts.episode import AlertEvent
from pulseward.records import Reading, ZoneState
from storage.records import VITAL_COLUMNS

VERSION = 1
OUT_OF_VIEW = "out of view"

Payload = Mapping[str, object]


def encode(message: Payload) -> bytes:
    return json.dumps({"version": VERSION, **message}).encode()


def alert_message(event: AlertEvent, session: int | None, replay: bool) -> Payload:
    """`session` is None until the database has numbered it."""
    episode = event.episode
    return {
        "event": "closed" if event.ending else "opened",
        **{name: getattr(episode, name) for name in ("id", "rule", "kind", "subject", "camera", "message", "bpm")},
        "started_at": _timestamp(episode.started_unix_s),
        "ended_at": None if episode.ended_unix_s is None else _timestamp(episode.ended_unix_s),
        "ending": event.ending,
        "session": session,
        "replay": replay,
        "vital": episode.vital,
        "value": episode.value,
    }


def reading_message(
    subject: str, reading: Reading | None, unix_s: float, session: int | None, zone: ZoneState | None = None
) -> Payload:
    """With no `reading`, the subject is out of view. Only a zone has a `presence`."""
    return {
        "subject": subject,
        "status": reading.status.value if reading else OUT_OF_VIEW,
        "bpm": reading.bpm if reading else None,
        "confidence": reading.confidence if reading else 0.0,
        "camera": reading.camera if reading else None,
        "timestamp": _timestamp(unix_s),
        "session": session,
        "window_s": reading.window_s if reading else None,
        "stay": reading.stay if reading else None,
        **{name: getattr(reading, name, None) for name in VITAL_COLUMNS},
        "presence": zone.presence if zone else None,
    }


def _timestamp(unix_s: float) -> str:
    return datetime.fromtimestamp(unix_s, UTC).isoformat(timespec="milliseconds")
