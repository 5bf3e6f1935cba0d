"""What a report of one week costs, beside one plain pass of SQL over the same readings.

python benchmarks/report_week.py FOLDER [--beds N]

It leaves week.db and week.html, both of made-up readings, in FOLDER.
"""

import argparse
import time
from pathlib import Path

import sqlalchemy as sa

from cli.charts.report import render_report
from pulseward.settings import Settings
from storage.database import open_database
from storage.reading.selection import Selection
from storage.writing.sessions import begin_session, end_session, find_session

WEEK_S = 7 * 86_400
EPOCH_S = 1_740_830_400
SECONDS = "WITH RECURSIVE seconds(t) AS (SELECT {0} UNION ALL SELECT t + {0} FROM seconds WHERE t + {0} <= {1})"


def at(seconds):
    return f"datetime({EPOCH_S} + {seconds}, 'unixepoch') || '.000000'"


def fill(database, beds):
    """Each night is dark for two hours, each day has an absence and an alert, and the camera has two outages."""
    session = begin_session(database, "run", EPOCH_S, Settings())
    offline = "t % 250000 BETWEEN 200040 AND 203579"
    statements = (
        f"""INSERT INTO measurements (timestamp, session, measured_as, subject, in_zone, superseded, time_s, camera,
            status, bpm, confidence, x, y, w, h) {SECONDS.format(1, WEEK_S)},
        beds(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM beds WHERE n < {beds}),
        seen AS (SELECT t, n, CASE WHEN t % 86400 BETWEEN 50000 AND 57200 THEN 'too dark'
            WHEN (t + n * 777) % 3100 < 250 THEN 'moving' ELSE 'ok' END AS status FROM seconds CROSS JOIN beds
            WHERE (t + n * 5000) % 86400 > 9000 AND NOT {offline})
        SELECT {at("t")}, {session}, 'bed-' || n, 'bed-' || n, true, false, t, 'ward', status,
            CASE status WHEN 'ok' THEN 55 + n + abs(t % 86400 - 43200) / 2500.0 + t * 7 % 5
                + 45 * (n = 1 AND t % 86400 BETWEEN 20000 AND 22000) END, 0.9, 200, 100, 80, 80 FROM seen""",
        f"""INSERT INTO camera_health {SECONDS.format(60, WEEK_S)}
        SELECT {at("t")}, {session}, 'ward', {at("t - 60")}, iif({offline}, 'offline', 'live'),
            iif({offline}, 'connection refused', ''), 30, 1800, t % 7 = 0, 0 FROM seconds""",
        f"""INSERT INTO alerts (id, session, rule, kind, camera, subject, measured_as, message, started_at, ended_at)
        {SECONDS.format(86_400, WEEK_S)} SELECT t, {session}, 'fast', 'above', 'ward', 'bed-1', 'bed-1',
            '112 bpm, above 110 for 30 s', {at("t - 66400")}, {at("t - 64400")} FROM seconds""",
        f"UPDATE sessions SET last_at = {at(WEEK_S)}",
    )
    with database.write() as connection:
        for statement in statements:
            connection.execute(sa.text(statement))
    end_session(database, session)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--beds", type=int, default=4)
    arguments = parser.parse_args()
    path = arguments.folder / "week.db"
    is_new = not path.exists()
    with open_database(path, create=True) as database:
        if is_new:
            fill(database, arguments.beds)
        started_s = time.process_time()
        with database.read() as connection:
            plain = "SELECT subject, count(*), avg(bpm) FROM measurements GROUP BY +subject"
            readings = sum(count for _, count, _ in connection.execute(sa.text(plain)))
        pass_s = time.process_time() - started_s
        page = render_report(database, Selection(find_session(database, "last")))
        report_s = time.process_time() - started_s - pass_s
    size = (arguments.folder / "week.html").write_bytes(page.encode())
    print(f"{readings:,} readings: a page of {size / 1000:.0f} kB in {report_s:.1f} s of CPU,", end=" ")
    print(f"{report_s / pass_s:.1f} times one grouped pass ({pass_s:.1f} s)")


if __name__ == "__main__":
    main()
