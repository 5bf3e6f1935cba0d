"""Made-up readings of a ward, for the web view's picture and its benchmark."""

import time

import numpy as np

from pulseward.records import Box, Breathing, Presence, Reading, Status, Waveform, ZoneState
from pulseward.settings import Settings
from storage.records import CameraHealth, WriteBatch
from storage.writing.sessions import begin_session, end_session

BEDS_PER_CAMERA = 4


def made_up_reading(second, bed):
    bpm = 56 + bed * 17 % 35 + 4 * np.sin(second / (35 + bed) + bed) + np.sin(second / 7)
    phase = 2 * np.pi * bpm / 60 * np.arange(100) / 20 + second
    return Reading(
        float(second),
        f"room-{(bed - 1) // BEDS_PER_CAMERA + 1}",
        f"bed-{bed}",
        Status.OK,
        round(float(bpm), 1),
        0.95,
        Box(200, 100, 80, 80),
        Waveform(second, 20, np.sin(phase) + 0.3 * np.sin(2 * phase)),
        window_s=10.0,
        stay=1,
        breaths_pm=12.0 + bed * 5 % 8,
        breathing=Breathing.OK,
    )


def made_up_second(second, beds):
    readings = tuple(made_up_reading(second, bed) for bed in range(1, beds + 1))
    cameras = tuple(CameraHealth(name, "live", fps=25) for name in dict.fromkeys(each.camera for each in readings))
    zones = tuple(ZoneState(each.subject, Presence.OCCUPIED) for each in readings)
    return WriteBatch(second, readings, cameras=cameras, zones=zones)


def store_past(database, beds, seconds):
    """A session that ends now, written by SQLite itself. Each bed has a row every second, and moves now and then."""
    epoch_s = round(time.time()) - seconds
    session = begin_session(database, "run", epoch_s, Settings())

    def each_bed_every(step_s):
        at = f"datetime({epoch_s} + t - {{}}, 'unixepoch') || '.000000'"
        return f"""WITH RECURSIVE
            times(t) AS (SELECT {step_s} UNION ALL SELECT t + {step_s} FROM times WHERE t + {step_s} <= {seconds}),
            stamps AS MATERIALIZED (SELECT t, {at.format(0)} AS at, {at.format(step_s)} AS before FROM times),
            beds(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM beds WHERE n < {beds}),
            rows AS (SELECT *, 'bed-' || n AS bed, (t + n * 777) % 3100 > 250 AS calm FROM stamps CROSS JOIN beds)"""

    statements = (
        f"""INSERT INTO measurements (timestamp, session, measured_as, subject, in_zone, superseded, time_s, camera,
            status, bpm, confidence, x, y, w, h, window_s, stay, breaths_pm, breathing, rhythm, rmssd_ms, sdnn_ms)
        {each_bed_every(1)} SELECT at, {session}, bed, bed, true, false, t, 'room-1', iif(calm, 'ok', 'moving'),
            iif(calm, 55 + n % 20 + abs(t % 86400 - 43200) / 2500.0 + t % 5, NULL), 0.9, 200, 100, 80, 80, 10, 1,
            iif(calm, 12.5 + t / 5000 % 5, NULL), iif(calm, 'ok', 'moving'), iif(calm, 'regular', NULL),
            iif(calm, 30.5 + t / 900 % 9, NULL), iif(calm, 40.5 + t / 700 % 9, NULL) FROM rows""",
        f"""INSERT INTO presence (ended_at, session, zone, started_at, state)
        {each_bed_every(60)} SELECT at, {session}, bed, before, 'occupied' FROM rows""",
        "UPDATE sessions SET last_at = (SELECT max(timestamp) FROM measurements)",
    )
    with database.write() as connection:
        for statement in statements:
            connection.exec_driver_sql(statement)
    end_session(database, session)
