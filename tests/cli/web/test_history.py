import re
import time
from datetime import UTC, datetime, timedelta

import pytest

from cli.web import board, history, read_ahead
from cli.web.history import Period
from pulseward.alerts.episode import AlertEpisode
from pulseward.records import Breathing
from storage.access.acknowledgements import acknowledge
from storage.erasing.forgetting import erase
from storage.reading import queries
from storage.reading.selection import Selection
from storage.reading.summary import combined
from storage.records import WriteBatch
from tests.cli.web.served import Ward, eventually, serving
from tests.storage.samples import AWKWARD, reading, record, zones


def ten_minutes(database, subject, ago_s):
    """Four minutes at 60, one of moving, three at 90, and two out of bed."""

    def second(number):
        bpm = 60.0 if number <= 240 else None if number <= 300 else 90.0
        seen = (reading(number, subject, bpm, breaths_pm=12.0, breathing=Breathing.OK),) if number <= 480 else ()
        alerts = (episode,) if number == 400 else ()
        return WriteBatch(number, seen, alerts=alerts, zones=zones({subject: "occupied" if seen else "empty"}))

    epoch_s = round(time.time()) - ago_s
    episode = AlertEpisode("fast", "above", "left", subject, "90 bpm", epoch_s + 400)
    record(database, map(second, range(1, 601)), epoch_s=epoch_s)
    acknowledge(database, episode.id, AWKWARD)


def words(html):
    return " ".join(re.sub(r"<[^>]+>", "", html).split())


def test_an_hour_and_a_week_have_gaps_alerts_and_time_in_bed_until_they_are_erased(api, database):
    ten_minutes(database, "bed-1", 1800)
    ten_minutes(database, "bed-1", 3 * 86_400)
    hour, week = (api.ask(f"/history?subject=bed-1&period={period}").text for period in ("hour", "week"))
    assert "mean 73 bpm, from 60 to 90. Gaps: moving 1 min" in words(hour)
    assert "Occupied for 8 min, empty for 2 min" in words(hour)
    assert re.search('class="line" d="([^"]*)"', hour)[1].count("M") >= 2
    assert re.search('class="alert" d="M', hour)
    assert re.search("left 2 times.*In view for 16 min.*mean 73 bpm.*Breathing rate", words(week))
    assert (week.count("Acknowledged by"), "<script>" in week) == (2, False)
    erase(database, Selection(subjects=("bed-1",)))
    assert "Nobody was in view. Alerts None." in words(api.ask("/history?subject=bed-1&period=week").text)
    assert api.ask("/history?subject=person-1").status == api.ask("/history?subject=a&period=year").status == 400


def test_a_week_that_is_slow_to_read_is_sketched_until_it_has_been(api, database, monkeypatch):
    monkeypatch.setattr(history, "QUICK_ROWS", 100)
    ten_minutes(database, "bed-1", 86_400)
    path = "/history?subject=bed-1&period=week"
    sketch = api.ask(f"{path}&may_sketch=true").text
    assert ("first sketch" in sketch, 'class="line" d="M' in sketch, "mean" in sketch) == (True, True, False)
    assert "mean 73" in api.ask(path).text
    assert "mean 73" in api.ask(f"{path}&may_sketch=true").text


def test_intervals_combine_to_the_summary_of_their_readings(database):
    ten_minutes(database, "bed-1", 1800)
    [whole], parts = queries.summaries(database, Selection()), list(queries.buckets(database, Selection(), 70))
    times = {"start": 0, "end": 0}
    assert combined(parts).row() | times == pytest.approx(whole.row() | times, abs=0.11)


def test_the_weeks_of_the_zones_on_the_board_are_read_ahead(database, monkeypatch):
    monkeypatch.setattr(board, "SILENT_S", 600)
    monkeypatch.setattr(read_ahead, "LOOK_EVERY_S", 0.05)
    ten_minutes(database, "bed-1", 7 * 86_400 - 7200)
    Ward(database).write({"bed-1": 70.0})
    with serving(database.name) as server:
        eventually(lambda: server.site.buckets._hours)


@pytest.mark.parametrize(
    ("now", "first", "hours"),
    [
        ("03-05T11:00", "03-04T19:00", 12),
        ("03-05T02:00", "03-04T19:00", 7),
        ("03-05T20:00", "03-05T19:00", 1),
        ("10-26T11:00", "10-25T18:00", 13),
    ],
)
def test_the_last_night_is_by_the_local_clock(monkeypatch, now, first, hours):
    now, first = (datetime.fromisoformat(f"2025-{each}").replace(tzinfo=UTC) for each in (now, first))
    with monkeypatch.context() as berlin:
        berlin.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        night = Period.NIGHT.ending(now)
    time.tzset()
    assert night == (first, first + timedelta(hours=hours))
