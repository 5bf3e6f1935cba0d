"""The history of each camera's health."""

from __future__ import annotations

import sqlalchemy as sa

from storage.database import Database
from storage.reading.selection import Selection
from storage.schema import camera_health
from storage.writing.health import CameraSpan


def camera_history(database: Database, selection: Selection) -> list[CameraSpan]:
    """Each camera's unbroken spells in one state, in order of time. They may reach `SPAN_S` past the time range."""
    query = sa.select(camera_health).where(*selection.of_camera_health()).order_by(camera_health.c.ended_at)
    growing: dict[tuple[int, str], CameraSpan] = {}
    complete = []
    with database.read() as connection:
        for row in connection.execute(query.execution_options(yield_per=1_000)):
            span = CameraSpan(*row)
            if last := growing.get((span.session, span.camera)):
                if last.runs_into(span):
                    span = last.extended(span)
                else:
                    complete.append(last)
            growing[span.session, span.camera] = span
    return sorted([*complete, *growing.values()], key=lambda span: (span.started_at, span.camera))
