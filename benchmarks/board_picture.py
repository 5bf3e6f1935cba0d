"""Takes the README's picture of the board, from made-up readings: python -m benchmarks.board_picture docs/board.png"""

import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from PIL import Image

from benchmarks.made_up_ward import made_up_second
from pulseward.alerts.episode import AlertEpisode
from pulseward.records import Breathing, Presence, Status, ZoneState
from pulseward.settings import Settings
from storage.database import open_database
from storage.writing.recorder import Recorder
from storage.writing.sessions import begin_session
from tests.cli.web.browser import chromium
from tests.cli.web.served import serving

SECONDS = 300


def eventful(second, beds):
    """One pulse rises, one person turns over, and one bed is empty."""
    batch = made_up_second(second, beds)
    first, rising, third, turning, _, *others = batch.readings
    rising = replace(rising, bpm=rising.bpm + min(max(second - 200, 0) / 2, 31), breaths_pm=24.0)
    if second > SECONDS - 40:
        turning = replace(turning, status=Status.MOVING, bpm=None, breaths_pm=None, breathing=Breathing.MOVING)
    alert = AlertEpisode(
        "fast", "above", rising.camera, rising.subject, "117 bpm, above 110 for 30 s", time.time() - 20
    )
    readings = first, rising, third, turning, *others
    zones = tuple(ZoneState("bed-5", Presence.EMPTY) if zone.subject == "bed-5" else zone for zone in batch.zones)
    return replace(batch, readings=readings, zones=zones, alerts=(alert,) if second == SECONDS else ())


@contextmanager
def open_board(browser, beds=6, **view):
    with tempfile.TemporaryDirectory() as folder, open_database(Path(folder, "ward.db"), create=True) as database:
        recorder = Recorder(database, begin_session(database, "demo", time.time() - SECONDS, Settings()))
        recorder.write([eventful(second, beds) for second in range(1, SECONDS + 1)])
        with serving(database.name, "once") as server, browser.new_context(**view) as context:
            page = context.new_page()
            page.goto(f"{server.url}/login?once=once")
            recorder.write([eventful(SECONDS + 1, beds)])
            page.get_by_text("Occupied").first.wait_for()
            yield page


if __name__ == "__main__":
    with (
        chromium() as browser,
        open_board(browser, viewport={"width": 960, "height": 540}, color_scheme="dark") as page,
    ):
        page.screenshot(path=sys.argv[1])
    Image.open(sys.argv[1]).convert("RGB").quantize(128, dither=Image.Dither.NONE).save(sys.argv[1], optimize=True)
