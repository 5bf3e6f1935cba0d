"""Takes the manual's pictures of the board, from made-up readings: python -m benchmarks.board_picture docs"""

import argparse
import io
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from PIL import Image

from benchmarks.made_up_ward import made_up_second
from pulseward.alerts.episode import AlertEpisode
from pulseward.records import Blindness, Breathing, Presence, Status, ZoneState
from pulseward.settings import Settings
from storage.database import open_database
from storage.records import BLIND
from storage.writing.recorder import Recorder
from storage.writing.sessions import begin_session
from tests.cli.web.browser import chromium
from tests.cli.web.served import serving

BEDS, SECONDS = 6, 300
EVENTS_FROM_S = SECONDS - 40
VIEW = {"viewport": {"width": 960, "height": 540}, "color_scheme": "dark"}


def without_readings(batch, presence, *beds):
    readings = tuple(each for each in batch.readings if each.subject not in beds)
    zones = tuple(ZoneState(each.subject, presence) if each.subject in beds else each for each in batch.zones)
    return replace(batch, readings=readings, zones=zones)


def with_alert(batch, *fields):
    alerts = (AlertEpisode(*fields, time.time() - 30),) if batch.second == SECONDS else ()
    return replace(batch, alerts=alerts)


def fast_pulse(second):
    """One pulse rises, one person turns over, and one bed is empty."""
    batch = without_readings(made_up_second(second, BEDS), Presence.EMPTY, "bed-5")
    first, rising, third, turning, last = batch.readings
    rising = replace(rising, bpm=rising.bpm + min(max(second - 200, 0) / 2, 31), breaths_pm=24.0)
    if second > EVENTS_FROM_S:
        turning = replace(turning, status=Status.MOVING, bpm=None, breaths_pm=None, breathing=Breathing.MOVING)
    batch = replace(batch, readings=(first, rising, third, turning, last))
    return with_alert(batch, "fast", "above", rising.camera, rising.subject, "117 bpm, above 110 for 30 s")


def blind_camera(second):
    """One face is hidden, one bed is empty, and the camera of the last two beds is covered."""
    batch = without_readings(made_up_second(second, BEDS), Presence.EMPTY, "bed-4")
    if second <= EVENTS_FROM_S:
        return batch
    batch = without_readings(batch, Presence.UNKNOWN, "bed-5", "bed-6")
    first, hidden, third = batch.readings
    hidden = replace(hidden, status=Status.HIDDEN, bpm=None)
    working, covered = batch.cameras
    covered = replace(covered, state=BLIND, detail=Blindness.COVERED.explanation)
    batch = replace(batch, readings=(first, hidden, third), cameras=(working, covered))
    return with_alert(batch, "camera-down", "offline", covered.camera, None, f"No picture for 30 s: {covered.detail}")


def take_picture(browser, story):
    """`story` gives the batch of each second."""
    with tempfile.TemporaryDirectory() as folder, open_database(Path(folder, "ward.db"), create=True) as database:
        recorder = Recorder(database, begin_session(database, "demo", time.time() - SECONDS, Settings()))
        recorder.write([story(second) for second in range(1, SECONDS + 1)])
        with serving(database.name, "once") as server, browser.new_context(**VIEW) as context:
            page = context.new_page()
            recorder.write([story(SECONDS + 1)])  # only now, so that the board is still live in the picture
            page.goto(f"{server.url}/login?once=once")
            page.locator(".tile").nth(BEDS - 1).wait_for()
            page.get_by_text("Occupied").first.wait_for()
            return Image.open(io.BytesIO(page.screenshot()))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    with chromium() as browser:
        for name, story in {"board.png": fast_pulse, "board-blind.png": blind_camera}.items():
            picture = take_picture(browser, story).convert("RGB").quantize(128, dither=Image.Dither.NONE)
            picture.save(folder / name, optimize=True)


if __name__ == "__main__":
    main()
