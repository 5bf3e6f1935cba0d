"""The board in Chromium, as people use it."""

import csv
import re

import pytest
from playwright.sync_api import expect

from cli.web import access, board, feed, history
from storage.access import accounts
from tests.cli.web.browser import watched_page
from tests.cli.web.served import PASSWORD, Ward, eventually, serving
from tests.storage.samples import alert, sql, zones

MARKUP = "<img src=x onerror=alert(1)>&\"'"
COUNT_NOTES = """
    window.notes = 0;
    const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function (at) { notes += 1; start.call(this, at); };
"""


@pytest.fixture(autouse=True)
def patient_server(monkeypatch):
    """The tests write a second when they need one."""
    monkeypatch.setattr(board, "SILENT_S", 600)
    monkeypatch.setattr(board, "BEHIND_S", 600)
    monkeypatch.setattr(board.SnapshotReader, "silent_s", 0.0)
    monkeypatch.setattr(feed, "REPEAT_S", 0.2)


def log_in(page, server, name):
    page.goto(server.url)
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Log in").click()


def test_an_alert_sounds_on_every_screen_until_staff_acknowledge_it(page, browser, stranger, database):
    ward, rates = Ward(database, camera=MARKUP), {"bed-1": 64.4, "bed-2": None, MARKUP: 121.0}
    ward.write(rates, zones=zones({"bed-1": "occupied", "bed-3": "empty"}))
    page.add_init_script(COUNT_NOTES)
    page.clock.install()
    log_in(page, stranger, "wall")
    expect(page.get_by_title("bed-1")).to_contain_text(re.compile(r"Pulse\s*64\s*Breathing\s*14.*Occupied", re.S))
    expect(page.get_by_title("bed-2")).to_contain_text("Moving too much")
    expect(page.get_by_title("bed-3")).to_contain_text("Nobody here")
    assert all(page.locator(f'[title="bed-1"] .{name} path').get_attribute("d") for name in ("wave", "trend"))

    ward.write(rates, alerts=(alert(MARKUP, rule=MARKUP),))
    expect(page.locator(".tile").first).to_contain_text(f"{MARKUP}▲ ALERT")
    expect(page.get_by_role("button", name="Acknowledge")).to_be_hidden()
    assert page.evaluate("notes") == 0
    page.get_by_text("Sound is off").click()
    eventually(lambda: page.evaluate("notes") >= 3)

    with watched_page(browser, viewport={"width": 360, "height": 740}, has_touch=True) as phone:
        log_in(phone, stranger, "nurse")
        phone.get_by_role("button", name="Acknowledge").tap()
        assert phone.evaluate("document.documentElement.scrollWidth") == 360
        expect(page.get_by_label("Alerts")).to_contain_text(re.compile("Still open.*Acknowledged by nurse", re.S))
    notes = page.evaluate("notes")
    page.clock.run_for(3000)  # longer than the pause between two tunes
    assert (page.evaluate("notes"), page.locator("img").count()) == (notes, 0)


def test_numbers_go_with_the_server_the_database_or_the_login_and_come_back(page, database, monkeypatch):
    def is_lost(reason):
        expect(page.get_by_role("alert")).to_contain_text(reason)
        assert not re.search(r"\d", page.locator("main").inner_text())
        assert page.locator(".tile path:not([d=''])").count() == 0

    def is_live():
        expect(page.locator(".pulse .value")).to_have_text("70")
        expect(page.get_by_role("alert")).to_be_hidden()

    monkeypatch.setattr(access, "RECHECK_S", 0.1)
    Ward(database).write({"bed": 70.0})
    page.clock.install()
    with serving(database.name) as server:
        log_in(page, server, "wall")
        is_live()
    is_lost("The server cannot be reached")
    with serving(database.name, port=server.port):
        is_live()
        sql(database, "ALTER TABLE sessions RENAME TO away")
        is_lost("The database cannot be reached")
        sql(database, "ALTER TABLE away RENAME TO sessions")
        is_live()

        with monkeypatch.context() as cut:  # the connection stays open, and nothing comes
            cut.setattr(feed.Feed, "_publish", lambda self, _: setattr(self, "_sent_s", 0.0))
            page.wait_for_timeout(300)
            page.clock.run_for(9000)
            assert page.locator(".pulse .value").text_content() == ""
            is_lost("The server cannot be reached")
        is_live()

        accounts.remove_user(database, "wall")
        is_lost("You have been logged out")
        expect(page.locator(".tile")).to_have_count(0)


def test_history_opens_on_a_phone_below_the_alerts_and_downloads(page, stranger, database, monkeypatch):
    monkeypatch.setattr(history, "QUICK_ROWS", 0)  # the sketch must give way
    ward = Ward(database, ago_s=60)
    ward.write({MARKUP: 70.0, "other": 80.0})
    page.set_viewport_size({"width": 360, "height": 740})
    log_in(page, stranger, "wall")
    page.get_by_title(MARKUP).click()
    page.get_by_text("Last week").click()
    expect(page.locator("[aria-current]")).to_have_text("Last week")
    expect(page.locator("#history")).to_contain_text(re.compile(f"{re.escape(MARKUP)}.*mean 70 bpm", re.S))
    assert page.locator(".wide").first.evaluate("chart => chart.scrollWidth <= chart.clientWidth")
    with page.expect_download() as download:
        page.get_by_text("Download CSV").click()
    assert [row["subject"] for row in csv.DictReader(download.value.path().read_text().splitlines())] == [MARKUP]
    ward.write({"other": 130.0}, alerts=(alert("other"),))
    expect(page.get_by_label("Alerts")).to_contain_text("other")
    page.get_by_text("← Board").click()
    expect(page.get_by_title("other")).to_be_visible()


def test_fifty_tiles_fit_a_wall_without_a_number_cut_off(page, stranger, database):
    Ward(database).write({f"bed-{number}": 188.0 for number in range(50)})
    page.set_viewport_size({"width": 1920, "height": 1080})
    page.emulate_media(color_scheme="dark")
    log_in(page, stranger, "wall")
    expect(page.locator(".tile")).to_have_count(50)
    assert page.evaluate("document.documentElement.scrollHeight") == 1080
    assert page.locator(".sign").evaluate_all("signs => signs.every(sign => sign.scrollWidth <= sign.clientWidth)")
    dark = page.evaluate("getComputedStyle(document.body).backgroundColor")
    page.get_by_text("Light / dark").click()
    expect(page.locator("body")).not_to_have_css("background-color", dark)
