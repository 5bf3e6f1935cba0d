import io
import re
import threading
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len
from rich.console import Console

from cli.live.lines import PlainLines
from cli.live.table import LiveTable
from cli.live.trends import Trends
from cli.live.view import MAX_BACKLOG, LiveView
from pulseward.alerts.episode import Ending
from pulseward.records import Breathing, Presence, Rhythm, Status, Waveform
from storage.records import CameraHealth, Snapshot
from tests.storage.samples import AWKWARD, alert, reading, zones

WAVE = Waveform(1.0, 20.0, np.sin(np.arange(200) / 3))
LEFT = CameraHealth("left", "live", "", 29.97, 900, 4, 0, 2)


def crowd(subjects, cameras=3, **more):
    readings = tuple(reading(1, f"person-{n}", waveform=WAVE) for n in range(1, subjects + 1))
    return Snapshot(1, readings, tuple(replace(LEFT, camera=f"cam-{n}") for n in range(cameras)), **more)


def screen(snapshot, turn=0, width=80, height=24, trends=None, encoding="utf-8"):
    out = io.TextIOWrapper(io.BytesIO(), encoding)
    Console(file=out, width=width, height=height, color_system=None).print(
        LiveTable(snapshot, trends or Trends(), turn)
    )
    out.seek(0)
    return out.read()


def test_a_row_has_the_rate_or_the_reason():
    now = (reading(20, "bed-1", 81.6, waveform=WAVE), reading(20, "bed-2", None, waveform=WAVE))
    trends = Trends()
    trends.add(20, [reading(second, "bed-1", 70.0) for second in range(1, 20)])
    shown = screen(Snapshot(20, now, (LEFT,), true_bpm={"bed-1": 80.0}), trends=trends)
    assert re.search(r"bed-1 +left +82 +80 +90% +↑ 12 +[▁-█]{30}\n", shown)
    assert re.search(r"bed-2 +left +- +- +moving\n", shown)
    assert re.search(r"left +live +30.0 +4 +2\n", shown)


@pytest.mark.parametrize("width", [80, 140])
def test_every_sign_and_every_zone_is_shown(width):
    signs = {"breaths_pm": 14.2, "breathing": Breathing.OK, "rhythm": Rhythm.REGULAR, "rmssd_ms": 31.0, "sdnn_ms": 42.0}
    now = (reading(1, "bed-1", waveform=WAVE, **signs), reading(1, "bed-2", None, breathing=Breathing.NOT_SEEN))
    snapshot = Snapshot(1, now, (LEFT,), zones=zones({"bed-3": Presence.EMPTY, "bed-4": Presence.UNKNOWN}))
    shown = screen(snapshot, width=width)
    assert re.search(r"bed-1 +left +70 +90% +14 +regular +31 +42 +[▁-█]{7}", shown)
    assert re.search(r"bed-2 +left +moving +not seen.*\nbed-3 +empty *\nbed-4 +unknown", shown)
    lines = "\n".join(PlainLines().describe(snapshot))
    assert "zone bed-3  empty" in lines
    assert "breathing rate 14.2 breaths/min" in lines


def test_faces_that_nobody_measures_are_not_called_nobody():
    assert "2 faces in view, but no reading" in screen(Snapshot(1, cameras=(LEFT,)))
    assert "Nobody is in view" in screen(Snapshot(1, cameras=(replace(LEFT, faces=0),)))


def test_two_dozen_people_fit_on_one_page():
    snapshot = crowd(23, alerts=(alert("person-20"),))
    dim = replace(reading(1, "person-24", None), status=Status.UNSTEADY_LIGHT)
    shown = screen(replace(snapshot, readings=(*snapshot.readings, dim)))
    assert len(re.findall(r"person-\d+ +left +70 +90% +[▁-█]{7}", shown)) == 23
    assert "unsteady light" in shown
    assert "page" not in shown


def test_pages_show_everyone_and_keep_what_is_urgent():
    snapshot = crowd(100, 12, alerts=(alert("person-77"),), trouble=("The disk is full.",), lost_readings=1200)
    snapshot = replace(snapshot, cameras=(*snapshot.cameras, CameraHealth("porch", "offline", "refused")))
    pages = [screen(snapshot, turn) for turn in range(6)]
    for shown in pages:
        for words in ("!person-77", "ALERT fast: person-77", "offline", "The disk is full.", "1,200 readings lost"):
            assert words in shown
    assert len(set(re.findall(r"person-\d+|cam-\d+", "".join(pages)))) == 112


@given(st.integers(0, 70), st.integers(0, 20), st.integers(0, 9), st.integers(40, 200), st.integers(12, 60), st.text())
def test_the_table_always_fits(subjects, cameras, notices, width, height, name):
    alerts = tuple(alert(f"person-{n}") for n in range(notices))
    snapshot = crowd(subjects, cameras, alerts=alerts, trouble=("Trouble, at length. " * 6,) * notices)
    snapshot = replace(snapshot, readings=(*snapshot.readings, reading(1, name * 3, camera=name)))
    lines = screen(snapshot, notices, width, height).splitlines()
    assert len(lines) < height
    assert max(map(cell_len, lines)) <= width


def test_long_names_stay_distinct():
    readings = tuple(reading(1, f"second-floor-east-wing-bed-{n}") for n in (11, 12))
    assert re.findall(r"second-\S+-(\d+)", screen(Snapshot(1, readings))) == ["11", "12"]


def test_a_terminal_without_unicode_gets_ascii():
    assert re.search(r"90% +[-_.^]{30}", screen(crowd(1), encoding="ascii"))


@pytest.mark.parametrize("on_terminal", [True, False])
def test_names_stay_plain_text(on_terminal):
    out, hostile = io.StringIO(), "\x1b]0;title\x07"
    readings = (reading(1, AWKWARD, camera=hostile),)
    snapshot = Snapshot(1, readings, (CameraHealth(AWKWARD, "live", hostile),), (alert(AWKWARD),), (hostile,))
    console = Console(file=out, force_terminal=on_terminal, width=80, height=24, _environ={"TERM": "xterm"})
    with LiveView(console=console) as view:
        view.show(snapshot)
    assert out.getvalue().count(AWKWARD) >= 3
    assert "\x1b]" not in out.getvalue()
    assert ("\x1b[1;37;41m" in out.getvalue()) is on_terminal  # the alert's white on red


def test_plain_lines_tell_only_the_news():
    out = io.StringIO()
    first = Snapshot(1, (reading(1, "bed-1"),), (LEFT,), (alert(),), ("Locked.",), 5, true_bpm={"bed-1": 71.0})
    with LiveView("Demo", Console(file=out, force_terminal=False)) as view:
        for snapshot in (first, first, Snapshot(2, (reading(2, "bed-1", None),), (LEFT,))):
            view.show(snapshot)
    assert out.getvalue().splitlines() == [
        "0:00:01  Demo",
        "0:00:01  TROUBLE 5 readings waiting to be stored",
        "0:00:01  TROUBLE Locked.",
        "0:00:01  camera left  live  30.0 fps  drops 4  faces 2",
        "0:00:01  ALERT fast: bed-1: over 110 bpm",
        "0:00:01  bed-1  left  70.0 bpm  confidence 0.90  true 71.0",
        "0:00:02  The trouble is over.",
        "0:00:02  ENDED ALERT fast: bed-1: over 110 bpm",
        "0:00:02  bed-1  left  moving",
    ]


def test_stuck_output_does_not_hold_up_the_run():
    released = threading.Event()

    class Stuck(io.StringIO):
        def flush(self):
            assert released.wait(60)

    out = Stuck()
    with LiveView(console=Console(file=out, force_terminal=False)) as view:
        for second in range(1, 601):
            view.show(Snapshot(second, (reading(second),)))
        released.set()
    lines = out.getvalue().splitlines()
    assert lines[-1].startswith("0:10:00  person-1")
    assert len(lines) <= MAX_BACKLOG + 1


def test_the_table_and_the_lines_say_how_an_alert_ended():
    raised = alert()
    after = Snapshot(2, ended_alerts=(raised.close(0, Ending.UNCONFIRMED),))
    console = Console(file=io.StringIO(), width=80, height=24)
    console.print(LiveTable(after, Trends()))
    assert "ENDED (unconfirmed) ALERT fast: bed-1" in console.file.getvalue()
    lines = PlainLines()
    list(lines.describe(Snapshot(1, alerts=(raised,))))
    assert list(lines.describe(after)) == ["0:00:02  ENDED ALERT fast: bed-1: over 110 bpm (unconfirmed)"]
