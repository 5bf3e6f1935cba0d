import io
import json
import time
from datetime import timedelta, timezone
from urllib.parse import parse_qs

import pytest
from fhir.resources.R4B.bundle import Bundle

from storage.database import open_database
from storage.export.fhir import write_bundle
from storage.reading import queries
from storage.reading.selection import Selection
from storage.records import WriteBatch
from storage.writing.recorder import Recorder
from storage.writing.sessions import end_session, list_sessions
from tests.storage.samples import at, reading, record


@pytest.fixture
def database(tmp_path):
    with open_database(tmp_path / "a.db", create=True) as opened:
        yield opened


def rising(seconds):
    """Each second has another rate, and the later ones another camera and confidence."""
    one = {True: {"camera": "left", "confidence": 0.6}, False: {"camera": "right", "confidence": 0.9}}
    return [WriteBatch(s, (reading(s, "bed-1", 60.0 + s, **one[s < 20]),)) for s in seconds]


def export(database, patient="Patient/1", every_s=60, **filters):
    selection, out = Selection(**filters), io.StringIO()
    rows = (each.row() for each in queries.buckets(database, selection, every_s))
    write_bundle(rows, {"bed-1": patient}, list_sessions(database), out, selection)
    Bundle.model_validate_json(out.getvalue())
    return json.loads(out.getvalue())


def means(database, **options):
    return [entry["resource"] for entry in export(database, **options)["entry"]]


def test_a_cut_interval_has_its_true_period_and_a_whole_one_keeps_its_identifier(database):
    record(database, rising(range(1, 180)))
    since = at(30).astimezone(timezone(timedelta(hours=2)))
    whole, cut = means(database), means(database, since=since, until=at(150))
    periods = [tuple(each["effectivePeriod"].values()) for each in cut]
    assert periods == [(at(a).isoformat(), at(b).isoformat()) for a, b in ((30, 60), (60, 120), (120, 150))]
    assert [one["id"] == other["id"] for one, other in zip(whole, cut, strict=True)] == [False, True, False]
    assert cut[1] == whole[1]


def test_one_identifier_never_carries_two_rates(database):
    session = record(database, rising(range(1, 30)), end=False)
    exports = means(database)
    Recorder(database, session).write(rising(range(30, 40)))
    exports += means(database)
    assert {each["status"] for each in exports} == {"preliminary"}
    Recorder(database, session).write(rising(range(40, 60)))
    end_session(database, session)
    for filters in ({}, {"since": at(5)}, {"until": at(50)}, {"cameras": ("left",)}, {"min_confidence": 0.8}):
        exports += means(database, **filters)
        assert exports[-1]["status"] == "final"
    assert len({each["valueQuantity"]["value"] for each in exports}) == len({each["id"] for each in exports}) == 7


def test_an_interval_that_a_later_run_may_add_to_is_preliminary(database):
    record(database, rising([1]), epoch_s=time.time() + 3600)
    assert means(database)[0]["status"] == "preliminary"
    assert means(database, session=list_sessions(database)[0])[0]["status"] == "final"


def test_a_relative_patient_makes_a_transaction_that_can_be_sent_twice(database):
    record(database, rising([1]))
    bundle = export(database, "Patient/8231")
    (entry,) = bundle["entry"]
    assert (bundle["type"], entry["request"]["method"], entry["request"]["url"]) == (
        "transaction",
        "POST",
        "Observation",
    )
    (identifier,) = entry["resource"]["identifier"]
    assert parse_qs(entry["request"]["ifNoneExist"]) == {"identifier": ["{system}|{value}".format(**identifier)]}

    bundle = export(database, "https://fhir.example/r4/Patient/8231")
    assert (bundle["type"], list(bundle["entry"][0])) == ("collection", ["fullUrl", "resource"])
