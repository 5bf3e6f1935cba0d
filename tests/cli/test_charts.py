import os
import re
import shutil
import subprocess
import time
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from cli.charts import report
from cli.charts.plot import plot_rates, rate_figure
from cli.charts.series import spell_out, stretches
from cli.charts.timeline import Timeline
from pulseward.errors import PulsewardError
from storage.database import open_database
from storage.reading import queries
from storage.reading.selection import Selection
from storage.records import CameraHealth, WriteBatch
from storage.writing.sessions import find_session
from tests.storage.samples import AWKWARD, EPOCH_S, alert, at, batch, reading, record
from tests.support import assert_refused, pulseward, require

ESCAPED = "[bold]=1+1&lt;script&gt;"
BROWSER_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --no-proxy-server --dump-dom"
)


@pytest.fixture
def database(tmp_path):
    with open_database(tmp_path / "readings.db", create=True) as opened:
        yield opened


@pytest.fixture
def ward(database):
    """A rate in seconds 1-40, 61-80 and 91-100. The subject moves in between, and then the camera is offline."""

    def second(n):
        offline = 80 < n <= 90
        readings = () if offline else (reading(n, AWKWARD, None if 40 < n <= 60 else 60.0 + n, camera=AWKWARD),)
        health = CameraHealth(AWKWARD, "offline" if offline else "live", "<b>refused" * offline, 30.0, dropped=n // 50)
        raised = replace(alert(AWKWARD, 65, AWKWARD), ended_unix_s=EPOCH_S + 75)
        return WriteBatch(n, readings, cameras=(health,), alerts=(raised,) if n == 75 else ())

    record(database, map(second, range(1, 101)))
    return database


def words(page):
    return " ".join(re.sub(r"<[^>]*>", " ", page).split())


def lines(page):
    """For each chart, the number of points in each unbroken line."""
    paths = re.findall(r'class="line" d="([^"]*)"', page)
    return [[stretch.count(",") for stretch in path.split("M")[1:]] for path in paths]


def test_the_page_shows_gaps_coverage_reasons_alerts_and_cameras(ward):
    page = report.render_report(ward, Selection())
    assert lines(page) == [[40, 20, 10]]
    text = words(page)
    assert "In view for 1 min 30 s; coverage 78 %; mean 106 bpm, from 61 to 160. Gaps: moving 20 s." in text
    assert f"10 s fast {ESCAPED} {ESCAPED} over 110 bpm" in text
    assert "Live 90 % of the time at 30.0 fps; 1 outage, 2 dropped frames, 0 errors. Last fault: &lt;b&gt;" in text
    assert re.search(r'class="alert" d="M6\d\d,0H7\d\dV', page)
    assert not re.search(r"<script|src=|href=|url\(|@import", page)


def test_a_time_range(ward):
    page = report.render_report(ward, Selection(since=at(31), until=at(71)))
    assert lines(page) == [[10, 10]]
    assert "coverage 50 %" in words(page)


def test_an_interval_that_is_mostly_gap_is_not_joined_to_the_line(ward):
    runs = stretches(list(queries.buckets(ward, Selection(), 10)), 10)
    assert [len(run) for run in runs] == [4, 1, 2, 1, 1, 1]  # seconds 40, 80 and 100 are alone in their intervals


def test_the_page_does_not_grow_with_the_time_that_it_covers(database):
    record(database, (batch(second, "bed-1") for second in range(1, 7001)))
    short, long = (report.render_report(database, Selection(until=at(end))) for end in (1399, 7000))
    assert len(long) < 1.1 * len(short)
    assert 400 < sum(lines(long)[0]) <= 701


def test_many_passers_by_are_listed_and_kept_apart_by_session(database, monkeypatch):
    monkeypatch.setattr(report, "MAX_CHARTS", 3)
    for epoch_s in (EPOCH_S, EPOCH_S + 86_400):
        record(database, (batch(n, "bed-1", f"person-{n // 10 + 1}") for n in range(1, 40)), epoch_s=epoch_s)
    page = report.render_report(database, Selection())
    assert re.findall("<h3>(.*)</h3>", page) == ["bed-1", "person-2 (session 1)", "person-3 (session 1)", "6 more"]
    assert lines(page)[1:] == [[10], [10]]  # on their own time axes


def test_a_run_shows_the_alert_that_it_carried_on(database):
    seconds = [batch(n, "bed-1", cameras=(CameraHealth("left", "live"),)) for n in (1, 2, 3)]
    record(database, [*seconds, WriteBatch(4, alerts=(alert(), alert("person-1"), alert("bed-9", camera="far")))])
    later = find_session(database, record(database, seconds, epoch_s=EPOCH_S + 100))
    page = report.render_report(database, Selection(later))
    assert "1 alert." in page
    assert "open fast bed-1 left" in words(page)
    assert 'class="alert" d="M0,0H1000' in page


def test_an_empty_room_still_has_its_cameras_reported(database):
    record(database, [batch(n, cameras=(CameraHealth("left", "offline"),)) for n in (1, 2)])
    assert re.search("Nobody was in view.*Live 0 % of the time;", words(report.render_report(database, Selection())))


def test_the_command_writes_a_private_page_that_a_browser_reads_as_text(ward, tmp_path):
    page = tmp_path / "report.html"
    assert pulseward("report", cwd=tmp_path).returncode == 0
    assert page.stat().st_mode & 0o777 == 0o600
    require(browser := shutil.which("chromium"), "chromium")
    flags = [*BROWSER_FLAGS.split(), f"--user-data-dir={tmp_path / 'profile'}", "--host-resolver-rules=MAP * ~NOTFOUND"]
    flags += ["--no-sandbox"] if os.geteuid() == 0 else []
    shown = subprocess.run([browser, *flags, page.as_uri()], capture_output=True, text=True, timeout=180, check=True)
    assert shown.stdout.count(f"<h3>{ESCAPED}</h3>") == 2
    assert lines(shown.stdout) == [[40, 20, 10]]


def test_the_command_refuses_cleanly_and_writes_nothing(ward, tmp_path):
    assert_refused(pulseward("report", "--out", "readings.db", cwd=tmp_path), ".html")
    assert_refused(pulseward("report", "--since", "1h", cwd=tmp_path), "nothing to report", "2025-0")
    assert not (tmp_path / "report.html").exists()


def test_the_plot_leaves_gaps(ward):
    _, line, _ = rate_figure(list(queries.buckets(ward, Selection(), 1)), 1).axes[0].collections
    assert [len(segment) for segment in line.get_segments()] == [40, 20, 10]


def test_names_stay_plain_text_in_a_plot(database, tmp_path):
    record(database, [batch(n, AWKWARD, r"_$\bad{$", "病房") for n in (1, 2)])
    plot_rates(queries.buckets(database, Selection(), 1), 1, tmp_path / "plot.svg")
    assert {ESCAPED, r"_$\bad{$"} <= set(re.findall("<!-- (.*) -->", (tmp_path / "plot.svg").read_text()))
    with pytest.raises(PulsewardError, match=r"\.png"):
        plot_rates([], 1, tmp_path / "readings.db")


def test_query_draws_a_png(ward, tmp_path):
    assert pulseward("query", "--plot", "rates.png", cwd=tmp_path).returncode == 0
    assert (tmp_path / "rates.png").read_bytes().startswith(b"\x89PNG")


def test_ticks_stay_on_midnight_when_the_clocks_change(monkeypatch):
    first_s = datetime(2025, 3, 28, 12, tzinfo=UTC).timestamp()
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        ticks = Timeline(first_s, first_s + 5 * 86_400).ticks()
    time.tzset()
    assert [label for _, label in ticks] == ["29 Mar", "30 Mar", "31 Mar", "01 Apr", "02 Apr"]
    assert ticks[2][0] - ticks[1][0] == 23 * 3600


@pytest.mark.parametrize(("seconds", "text"), [(0, "0 s"), (90, "1 min 30 s"), (3605, "1 h"), (90_000, "1 d 1 h")])
def test_durations(seconds, text):
    assert spell_out(seconds) == text
