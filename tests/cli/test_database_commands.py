"""query, sessions, alerts, watch and forget."""

import csv
import io
import json
import os
import signal
import stat
import subprocess
import time
from functools import partial

import pyarrow.parquet
import pytest
from fhir.resources.R4B.bundle import Bundle

from cli.charts.report import render_report
from cli.output import write_rows
from pulseward.alerts.episode import Ending
from pulseward.records import COLUMNS, Breathing
from pulseward.settings import Settings
from storage.database import open_database
from storage.reading.selection import Selection
from storage.reading.watching import SnapshotReader
from storage.records import CameraHealth, WriteBatch
from storage.writing.recorder import Recorder
from tests.storage.samples import AWKWARD, EPOCH_S, alert, at, batch, found, reading, record, zones
from tests.support import PULSEWARD, assert_refused, in_process, pulseward

FIRST = [
    WriteBatch(1, (reading(1, "person-1", None), reading(1, AWKWARD, 61.3, 0.875)), alerts=(alert(AWKWARD),)),
    WriteBatch(2, (reading(2, "person-1"), reading(2, AWKWARD, 63.3, 0.5)), cameras=(CameraHealth("left", "live"),)),
]


@pytest.fixture
def database(tmp_path, monkeypatch):
    """The default database of the current folder: an old session, and one from a minute ago."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PULSEWARD_DB", raising=False)
    with open_database("readings.db", create=True) as opened:
        record(opened, FIRST, settings=Settings("green", {"window_s": 8}, 0.5))
        record(opened, [batch(1, "person-1")], "replay", time.time() - 60)
        yield opened


def output(*arguments, **options):
    result = in_process(*arguments, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def rows(*arguments):
    return json.loads(output(*arguments, "--format", "json"))


def test_csv_starts_as_that_of_analyze_does(database):
    analyzed = io.StringIO()
    write_rows((each.row() for second in FIRST for each in second.readings), COLUMNS, "csv", analyzed)
    queried = list(csv.reader(io.StringIO(output("query", "--session", 1, "--format", "csv"))))
    assert [row[:10] + row[12:] for row in queried] == list(csv.reader(io.StringIO(analyzed.getvalue())))
    assert [row[10:12] for row in queried[:2]] == [["session", "timestamp"], ["1", "2025-03-01T12:00:01.000+00:00"]]


def test_filters_and_aggregates(database):
    assert [row["session"] for row in rows("query", "--since", "10m")] == [2]
    sure = rows("query", "--until", "2025-03-02", "--min-confidence", 0.8, "--camera", "left", "--status", "OK")
    assert [row["bpm"] for row in sure] == [61.3, 70.0]
    (minute,) = rows("query", "--every", "1m", "--subject", AWKWARD)
    assert (minute["start"], minute["bpm"], minute["seconds"]) == ("2025-03-01T12:00:00.000+00:00", 62.3, 2)


def test_a_table_shows_local_time(database):
    table = pulseward("query", "--summary", env={**os.environ, "TZ": "EST5"}).stdout.splitlines()
    assert table[1].split()[:2] == [AWKWARD, "2025-03-01T07:00:01-05:00"]
    assert len(table) == 4


def test_an_empty_result_says_what_there_is(database):
    result = pulseward("query", "--subject", "nobody", "--format", "json")
    assert (result.returncode, json.loads(result.stdout)) == (0, [])
    assert "No readings match" in result.stderr


@pytest.mark.parametrize("command", ["query", "sessions", "alerts", "watch", "forget"])
def test_a_missing_database_is_not_created(tmp_path, command):
    assert_refused(pulseward(command, "--db", tmp_path / "typo.db"), "no database", "typo.db")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("query --since 1m --until 2m", "earlier"),
        ("query --min-confidence 80", "between 0 and 1"),
        ("query --status movign", "Did you mean 'moving'"),
        ("query --out readings.db", "overwrite the database"),
        ("query --format fhir --patient person-1=Patient/1", "--session"),
        ("query --format fhir --patient bed-1=Smith", "Patient/123"),
        ("query --plot a.png --subject nobody", "nothing to plot"),
        ("forget --yes", "Say what"),
        ("forget --yes --session= --since 100d", "A session is a number"),
        ("forget --yes --subject nobody", "Nothing was erased"),
    ],
)
def test_refusals(database, arguments, cause):
    result = in_process(*arguments.split())
    assert_refused(result, cause)
    assert (result.stdout, len(found(database, "subject"))) == ("", 5)


def test_a_closed_pipe_is_no_error_to_show(database):
    record(database, [batch(second, "a") for second in range(1, 3000)])
    with subprocess.Popen([*PULSEWARD, "query"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as query:
        query.stdout.readline()
        query.stdout.close()
        assert query.stderr.read() == b""


def test_fhir_observations_are_valid(database):
    arguments = ("query", "--session", 1, "--format", "fhir", "--patient", f"{AWKWARD}=Patient/a-1")
    result = pulseward(*arguments)
    first, unmapped, _ = (entry.resource for entry in Bundle.model_validate_json(result.stdout).entry)
    assert (first.code.coding[0].system, first.code.coding[0].code) == ("http://loinc.org", "8867-4")
    assert (first.category[0].coding[0].code, first.effectiveDateTime) == ("vital-signs", at(1))
    assert (float(first.valueQuantity.value), first.valueQuantity.code) == (61.3, "/min")
    assert (first.subject.reference, unmapped.subject.reference) == ("Patient/a-1", None)
    assert "No patient is named for 'person-1'" in result.stderr
    assert output(*arguments) == result.stdout

    means = Bundle.model_validate_json(output(*arguments, "--every", "1m"))
    assert [entry.resource.effectivePeriod.end for entry in means.entry] == [at(60), at(60)]
    assert Bundle.model_validate_json(output(*arguments, "--status", "moving")).entry is None
    cut = Bundle.model_validate_json(output(*arguments, "--every", "1m", "--since", at(2).isoformat()))
    assert {entry.resource.effectivePeriod.start for entry in cut.entry} == {at(2)}


def test_breathing_and_presence_are_listed_and_exported(database):
    covered = reading(1, "bed-1", None, breaths_pm=12.0, breathing=Breathing.OK)
    seconds = [
        WriteBatch(1, (covered,), zones=zones({"bed-1": "occupied"})),
        WriteBatch(2, zones=zones({"bed-1": "empty"})),
    ]
    chosen = ("query", "--session", record(database, seconds))
    (entry,) = Bundle.model_validate_json(output(*chosen, "--format", "fhir", "--min-confidence", 0.9)).entry
    assert (entry.resource.code.coding[0].code, entry.resource.valueQuantity.value) == ("9279-1", 12)
    assert [row["presence"] for row in json.loads(output(*chosen, "--presence", "--format", "json"))] == [
        "occupied",
        "empty",
    ]
    output(*chosen, "--presence", "--summary", "--out", "bed.parquet")
    (total,) = pyarrow.parquet.read_table("bed.parquet").to_pylist()
    assert (total["occupied_seconds"], total["exits"]) == (1, 1)
    assert "Occupied for 1 s, empty for 1 s" in render_report(database, Selection(subjects=("bed-1",)))


def test_parquet_keeps_types_and_is_private(database, tmp_path):
    output("query", "--session", 1, "--out", "a.parquet")
    first, second, *_ = pyarrow.parquet.read_table("a.parquet").to_pylist()
    assert (first["bpm"], second) == (None, {**FIRST[0].readings[1].row(), "session": 1, "timestamp": at(1)})
    assert stat.S_IMODE((tmp_path / "a.parquet").stat().st_mode) == 0o600
    piped = subprocess.run([*PULSEWARD, "query", "--summary", "--format", "parquet"], capture_output=True, check=True)
    assert pyarrow.parquet.read_table(io.BytesIO(piped.stdout))["seconds"].to_pylist() == [2, 2, 1]


def test_a_plot_is_a_png(database, tmp_path):
    assert output("query", "--session", 1, "--plot", "rates.png") == ""
    assert (tmp_path / "rates.png").read_bytes().startswith(b"\x89PNG")


def test_sessions_show_their_method_and_settings(database):
    old, new = pulseward("sessions").stdout.splitlines()[1:]
    assert old.split()[-3:] == ["green", "min_confidence=0.5", "window_s=8"]
    assert new.split()[:3] == ["2", "replay", "finished"]
    assert rows("sessions")[0]["settings"]["options"] == {"window_s": 8}


def test_alerts_are_listed_with_their_start_and_end(database):
    record(database, [WriteBatch(9, alerts=(alert("person-1", 4),))], "replay", EPOCH_S)
    listed = [(row["subject"], row["ended_at"], row["seconds"]) for row in rows("alerts")]
    assert listed == [(AWKWARD, None, None), ("person-1", "2025-03-01T12:00:09.000+00:00", 5)]
    (line,) = pulseward("alerts", "--open").stdout.splitlines()[1:]
    assert line.split()[2:5] == ["open", "fast", AWKWARD]


def test_watch_follows_a_run_until_it_is_interrupted(database):
    recorder = Recorder(database, record(database, [], epoch_s=time.time(), end=False))
    as_in_a_terminal = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job ignores Ctrl-C
    words = [*PULSEWARD, "watch", "--seconds", "120"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, preexec_fn=as_in_a_terminal) as watch:
        assert "session 3" in watch.stdout.readline()
        recorder.write([batch(1, "bed-1")])
        assert "0:00:01  bed-1  left  70.0 bpm  confidence 0.90\n" in watch.stdout
        watch.send_signal(signal.SIGINT)
        assert watch.wait(60) == 0


def test_forget_asks_first(database, tmp_path):
    for answer in ("", "n\n"):
        assert_refused(pulseward("forget", "--subject", AWKWARD, input=answer), "2 readings, 1 alert", "--yes")
    assert AWKWARD in found(database, "subject")
    assert pulseward("forget", "--subject", AWKWARD, input="y\n").returncode == 0
    assert found(database, "subject") == ["person-1"] * 3
    assert not any(AWKWARD.encode() in path.read_bytes() for path in tmp_path.iterdir())


def test_endings_are_stored_and_shown(database, tmp_path):
    raised, left_open = alert("bed-7"), alert("person-7")
    closed = raised.close(raised.started_unix_s + 1, Ending.UNCONFIRMED)
    session = record(database, [batch(1, "bed-7", alerts=(raised, left_open)), batch(2, alerts=(closed,))])
    assert [row["ending"] for row in rows("alerts", "--session", session)] == ["unconfirmed", "run ended"]
    assert output("alerts", "--subject", "bed-7").split()[-1] == "unconfirmed"
    snapshot = SnapshotReader(database, session, 10).refresh()
    assert [each.ending for each in snapshot.ended_alerts] == ["unconfirmed", "run ended"]
    output("report", "--session", session, "--out", tmp_path / "r.html")
    assert ">unconfirmed</td>" in (tmp_path / "r.html").read_text()
