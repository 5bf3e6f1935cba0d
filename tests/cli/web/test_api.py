import csv
import io
import json
from datetime import timedelta
from urllib.parse import urlencode

from hypothesis import given
from hypothesis import strategies as st
from jsonschema import Draft202012Validator

from cli.web import api as api_routes
from cli.web import paging
from cli.web.paging import page
from storage.reading.selection import Selection
from storage.records import WriteBatch
from tests.cli.web.served import Ward, boards, eventually
from tests.storage.samples import AWKWARD, alert, at, batch, reading, record, zones
from tests.support import pulseward


def fill(database):
    def second(number):
        moving = reading(number, "bed-2", None, camera="right")
        return WriteBatch(number, (reading(number, "bed-1", 60.0 + number, number / 10), moving, reading(number, "=1")))

    record(database, map(second, range(1, 11)))
    record(database, [batch(1, "person-1", alerts=(alert(), alert(rule="slow"), alert(AWKWARD, 5)))])


def all_pages(api, name, query):
    rows, path = [], f"/api/v1/{name}?{query}"
    while path:
        answer = api.json(path)
        rows, path = rows + answer[name], answer["next"]
    return rows


def test_pages_of_readings_hold_what_query_prints(api, database, monkeypatch):
    fill(database)
    printed = pulseward("query", "--db", database.name, "--format", "csv").stdout
    monkeypatch.setattr(api_routes, "CSV_ROWS", 4)
    monkeypatch.setattr(paging, "WINDOW", timedelta(seconds=3))
    assert api.ask("/api/v1/readings.csv").text == printed
    rows, expected = all_pages(api, "readings", "limit=2"), list(csv.DictReader(io.StringIO(printed)))
    assert list(rows[0]) == list(expected[0])
    assert [(row["time_s"], row["subject"]) for row in rows] == [
        (float(row["time_s"]), row["subject"].removeprefix("'")) for row in expected
    ]
    for filters, count in [
        ("subject=bed-1&subject=bed-2", 20),
        ("camera=right", 10),
        ("status=moving", 10),
        ("subject=bed-1&min_confidence=0.75", 3),
        ("session=last", 1),
        ("vital=breathing", 0),
        (urlencode({"since": at(3).isoformat(), "until": at(5).isoformat()}), 6),
        ("subject=%27+OR+1%3D1+--%00", 0),
    ]:
        assert len(all_pages(api, "readings", f"limit=4&{filters}")) == count, filters
    means = all_pages(api, "summaries", f"subject=bed-1&every=4s&limit=1&{urlencode({'since': at(2).isoformat()})}")
    assert [row["bpm"] for row in means] == [62.5, 65.5, 69]
    assert [row["subject"] for row in all_pages(api, "alerts", "limit=1")] == ["bed-1", "bed-1", AWKWARD]


@given(st.lists(st.integers(0, 5), max_size=30), st.integers(1, 7))
def test_paging_gives_each_row_once(seconds, limit):
    stored = [{"at": at(second), "number": number} for number, second in enumerate(sorted(seconds))]

    def rows(selection):
        return (row for row in stored if not selection.since or row["at"] >= selection.since)

    found, cursor = page(rows, "at", Selection(), None, limit)
    while cursor:
        more, cursor = page(rows, "at", Selection(), cursor, limit)
        found += more
    assert found == stored


def test_bad_input_is_named(api):
    for query, word in [
        ("subjekt=bed-1", "subjekt"),
        ("since=soon", "since takes"),
        ("since=", "since takes"),
        ("since=1h&until=2h", "earlier"),
        ("limit=10001", "10000"),
        ("min_confidence=nan", "min_confidence"),
        ("status=asleep", "status"),
        ("session=7", "no session 7"),
        ("cursor=" + "9" * 30 + "-1", "cursor"),
    ]:
        answer = api.ask(f"/api/v1/readings?{query}")
        assert (answer.status, word in json.loads(answer.text)["detail"]) == (400, True), answer.text
    assert api.ask("/api/v1/alerts/none%00/acknowledge", "POST").status == 404


def test_answers_fit_the_openapi_description(api, database):
    fill(database)
    Ward(database).write({"bed-1": 70.0, "person-1": None}, alerts=(alert(),), zones=zones({"bed-2": "empty"}))
    eventually(lambda: len(api.json("/api/v1/board")["tiles"]) == 3)
    description = api.json("/api/v1/openapi.json")
    for name in ("readings", "summaries", "alerts", "board"):
        operation = description["paths"][f"/api/v1/{name}"]["get"]
        schema = operation["responses"]["200"]["content"]["application/json"]["schema"]
        validator = Draft202012Validator({**schema, "components": description["components"]})
        validator.validate(api.json(f"/api/v1/{name}"))
        assert operation["security"] and not validator.is_valid({})


def test_an_acknowledgement_reaches_the_stream_and_alerts_and_ends_nothing(stranger, api, database):
    Ward(database).write({"bed-1": 120.0}, alerts=(episode := alert(),))
    path = f"/api/v1/alerts/{episode.id}/acknowledge"
    with api.open("/api/v1/events") as stream:
        shown = (each for board in boards(stream) for each in board["alerts"])
        assert next(shown)["acknowledged_by"] is None
        first = stranger.as_user("nurse").json(path, "POST")
        assert eventually(lambda: next(shown)["acknowledged_by"]) == "nurse"
    assert api.json(path, "POST") == first
    [listed] = json.loads(pulseward("alerts", "--db", database.name, "--open", "--format", "json").stdout)
    assert (listed["acknowledged_by"], listed["acknowledged_at"][:19]) == ("nurse", first["acknowledged_at"][:19])
