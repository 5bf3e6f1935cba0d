"""What the board holds, and when it holds no numbers."""

import threading
import time

from cli.web import board, feed, reasons
from cli.web.board import BoardReader
from pulseward.records import Breathing, Status
from storage.access import accounts
from storage.access.roles import Role
from storage.database import open_database
from storage.records import CameraHealth
from storage.writing.sessions import FAILED, end_session
from tests.cli.web.served import Ward, boards, eventually, serving
from tests.storage.samples import alert, zones


def rates(shown):
    return {tile.subject: tile.vitals["heart_rate"].value if tile.vitals else tile.reason for tile in shown.tiles}


def test_each_zone_and_subject_has_a_tile_with_its_numbers_or_a_reason(database):
    reader = BoardReader()
    assert reader.read(database).not_live == ["Measuring has not been started yet."]
    presence = {"bed-10": "occupied", "bed-2": "occupied", "bed-3": "empty"}
    Ward(database).write({"person-1": 80.0, "bed-10": 61.0, "bed-2": None}, zones=zones(presence), trouble=("Slow.",))
    shown = reader.read(database)
    assert list(rates(shown).items()) == [("bed-2", None), ("bed-3", "Nobody here"), ("bed-10", 61), ("person-1", 80)]
    moving, _, measured, _ = shown.tiles
    assert (moving.vitals["heart_rate"].reason, moving.vitals["breathing_rate"].value) == ("Moving too much", 14)
    assert (len(moving.wave), len(measured.wave), measured.presence, shown.trouble) == (0, 30, "occupied", ["Slow."])
    assert reader.read(database, even_unchanged=False) is None


def test_a_file_name_that_is_not_utf8_does_not_stop_the_board(database):
    Ward(database).write({}, cameras=(CameraHealth("left", "offline", "b\udce4d.mkv"),), trouble=("b\udce4d.mkv",))
    assert BoardReader().read(database).model_dump_json().count("b?d.mkv") == 2


def test_every_status_has_plain_words():
    assert {*Status, *Breathing} - set(reasons.OF_STATUS) == {"ok"}


def test_the_trend_keeps_gaps_and_never_mixes_two_stays(database):
    ward, reader = Ward(database), BoardReader()
    for second in range(1, 15):
        ward.write({"bed-1": None if 5 <= second < 10 else 60.0 + second})
        if second > 11:
            reader.read(database)
    assert reader.read(database).tiles[0].trend[-4:] == [None, 62, None, 72]
    ward.write({"bed-1": 90.0}, stay=2)
    assert list(filter(None, reader.read(database).tiles[0].trend)) == [90]


def test_a_run_that_is_silent_or_over_shows_no_number_but_keeps_its_alerts(database, monkeypatch):
    ward, reader = Ward(database), BoardReader()
    ward.write({"bed-1": 120.0, "person-1": 70.0}, alerts=(alert(),))
    assert rates(reader.read(database)) == {"bed-1": 120, "person-1": 70}
    with monkeypatch.context() as later:
        now_s = time.monotonic()
        later.setattr(time, "monotonic", lambda: now_s + 9)
        silent = reader.read(database)
    end_session(database, ward.session)
    for shown, reason in ((silent, "stored nothing since"), (reader.read(database), "was stopped")):
        assert reason in shown.not_live[0]
        assert (rates(shown), shown.tiles[0].trend, shown.tiles[0].wave) == ({"bed-1": "Not live"}, [], [])
        assert (len(shown.alerts), shown.cameras[0].state) == (1, "not live")


def test_what_was_stored_during_an_outage_is_not_new_when_it_is_first_seen(database, monkeypatch):
    ward, reader = Ward(database), BoardReader()
    reader.read(database)
    ward.write({"bed-1": 70.0})
    for clock in ("monotonic", "time"):
        monkeypatch.setattr(time, clock, lambda later_s=getattr(time, clock)() + 60: later_s)  # noqa: B008
    assert rates(reader.read(database)) == {"bed-1": "Not live"}


def test_old_readings_from_the_spool_are_not_shown_as_they_arrive(database):
    Ward(database, ago_s=600).write({"bed-1": 70.0})
    shown = BoardReader().read(database)
    assert (rates(shown), "catching up" in shown.not_live[0]) == ({"bed-1": "Not live"}, True)


def test_neither_a_replay_nor_another_ward_displaces_a_run_and_only_its_successor_hides_its_end(database):
    east, west, replay = Ward(database, camera="east"), Ward(database, camera="west"), Ward(database, "replay")
    for ward, name in ((east, "bed-1"), (west, "bed-2"), (replay, "bed-3")):
        ward.write({name: 70.0})
    reader = BoardReader()
    assert rates(reader.read(database)) == {"bed-1": 70, "bed-2": 70}
    end_session(database, east.session, FAILED)
    shown = reader.read(database)
    assert rates(shown) == {"bed-1": "Not live", "bed-2": 70}
    assert shown.not_live[0].startswith("Cameras east: Measuring broke off")
    Ward(database, camera="east").write({"bed-1": 75.0})
    shown = reader.read(database)
    assert (rates(shown), shown.not_live) == ({"bed-1": 75, "bed-2": 70}, [])


def test_a_database_that_hangs_takes_the_numbers_away_until_it_answers(api, database, monkeypatch):
    monkeypatch.setattr(board, "SILENT_S", 600)
    monkeypatch.setattr(feed, "HUNG_S", 0.3)
    Ward(database).write({"bed-1": 70.0})
    answers, recent_runs = threading.Event(), board.recent_runs
    with api.open("/api/v1/events") as stream:
        events = boards(stream)
        eventually(lambda: any(tile["vitals"] for tile in next(events)["tiles"]))
        monkeypatch.setattr(board, "recent_runs", lambda *given: answers.wait(60) and recent_runs(*given))
        hung = eventually(lambda: (shown := next(events))["not_live"] and shown)
        assert (hung["not_live"], hung["tiles"][0]["vitals"]) == (["The database does not answer."], {})
        answers.set()
        eventually(lambda: next(events)["tiles"][0]["vitals"])


def test_the_server_waits_for_a_database_that_its_run_has_yet_to_create(tmp_path):
    with serving(tmp_path / "later.db") as stranger:
        early = stranger.as_token("any").ask("/api/v1/board")
        assert (early.status, "later.db" in early.text) == (503, False)
        with open_database(tmp_path / "later.db", create=True) as database:
            api = stranger.as_token(accounts.add_token(database, "pager", Role.VIEWER))
            Ward(database).write({"bed-1": 70.0})
            eventually(lambda: api.json("/api/v1/board")["tiles"])
