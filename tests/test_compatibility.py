"""What was written for, or by, an earlier release keeps working.

Each release's code is taken from the history. The scripts in tests/release/ run on it and on today's code.
"""

import csv
import io
import json
import os
import pkgutil
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from functools import cache

import numpy as np
import pytest

from pulseward import Status
from pulseward.pulse.catalogue import method_class
from pulseward.sources.files.opening import read_frames
from pulseward.sources.recording.reader import open_recording
from tests.cli.web.served import serving
from tests.release import interface, openapi
from tests.support import ROOT, pulseward

FIRST, WITH_WEB = "98cbf2844271abecc7f28e91601ff0a5466813a4", "256fb2e1f947279722e5a312f8e58052f2817523"
METHODS_IN = {FIRST: "pulseward.pulse.methods", WITH_WEB: "pulseward.pulse.catalogue"}
SECRETS = {"CAMERA_PASSWORD": "secret", "DATABASE_PASSWORD": "secret"}
CORRECTED_DEFAULTS = {
    FIRST: ("/gap_s: 10.0 became 300.0",),  # at 10 s, a fault that came and went raised no alert
    WITH_WEB: (),
}
STORED = ["query", "query --every 2s", "query --summary", "sessions", "alerts"]
MEASURED = [
    "analyze left.avi --waveform wave.csv",
    "evaluate left.avi --reference reference.csv --method pos --set window_s=4",
    "evaluate left.avi --reference reference.csv --method pos --set window_s=4 --each-second",
]
LINES = [f"{line} --format csv" for line in STORED + MEASURED]


def python(code, folder, *arguments):
    """The output of Python, run in `folder` with the packages in `code`."""
    environment = {**os.environ, **SECRETS, "PYTHONPATH": str(code)}
    environment.pop("PULSEWARD_DB", None)
    words = [sys.executable, *map(str, arguments)]
    result = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    return result.stdout


def script(name):
    return ROOT / "tests" / "release" / f"{name}.py"


@cache
def code_of(commit, base):
    """The folder of a release's code."""
    folder = base / f"code-{commit}"
    folder.mkdir()
    archive = ["git", "-C", ROOT, "archive", "--output", folder / "code.tar", commit]
    if not shutil.which("git") or subprocess.run(archive, capture_output=True, check=False).returncode:
        pytest.skip(f"needs git, and a clone whose history holds commit {commit}")
    subprocess.run(["tar", "-xf", "code.tar"], cwd=folder, check=True)
    assert python(folder, folder.parent, "-c", "import pulseward; print(pulseward.__file__)").startswith(str(folder))
    return folder


@cache
def files_of(commit, base):
    """A folder with a release's example configs, and a config, database and recording that its code made."""
    release, folder = code_of(commit, base), base / f"files-{commit}"
    shutil.copytree(release / "configs", folder)
    python(release, folder, script("make_files"))
    if commit != FIRST:
        python(release, folder, script("make_accounts"))
    python(release, folder, "-m", "cli", "record", "own.yaml", "recording")
    return folder


@pytest.fixture(scope="module", params=[FIRST, WITH_WEB], ids=lambda commit: commit[:7])
def commit(request):
    return request.param


@pytest.fixture(scope="module")
def release(commit, tmp_path_factory):
    return code_of(commit, tmp_path_factory.getbasetemp())


@pytest.fixture(scope="module")
def promised(release):
    return json.loads(python(release, release, script("interface")))


@pytest.fixture(scope="module")
def old_files(commit, tmp_path_factory):
    return files_of(commit, tmp_path_factory.getbasetemp())


@pytest.fixture(scope="module")
def outputs(release, old_files, tmp_path_factory):
    """What the release and today's code each make of a copy of those files."""
    both = []
    for code in (release, ROOT):
        folder = shutil.copytree(old_files, tmp_path_factory.getbasetemp() / "copy")  # one path, as configs hold it
        both.append(json.loads(python(code, folder, script("outputs"), *LINES)))
        both[-1]["waveform"] = (folder / "wave.csv").read_text()
        shutil.rmtree(folder)
    return both


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    """What the API of the release and today's each answer from a copy of that release's database."""
    both = []
    for code in (code_of(WITH_WEB, tmp_path_factory.getbasetemp()), ROOT):
        folder = tmp_path_factory.mktemp("served")
        for name in ("readings.db", "secrets.json"):
            shutil.copy(files_of(WITH_WEB, tmp_path_factory.getbasetemp()) / name, folder)
        both.append(json.loads(python(code, folder, script("web_answers"))))
    return both


@pytest.fixture(scope="module")
def own_method_today(tmp_path_factory):
    return python(ROOT, tmp_path_factory.mktemp("own"), script("own_method"), "pulseward.pulse.catalogue")


def table(text):
    return list(csv.reader(io.StringIO(text)))


def broken_calls(old, new):
    """The arguments that a caller of the `old` signature can no longer give, or leave out, as before."""
    by_name = {each["name"]: each for each in new}
    for place, was in enumerate(old):
        now = by_name.pop(was["name"], None)
        moved = now and "POSITIONAL" in was["kind"] and (now["kind"], new.index(now)) != (was["kind"], place)
        if not now or moved or now["required"] > was["required"] or was["default"] not in (None, now["default"]):
            yield was["name"]
    yield from (name for name, added in by_name.items() if added["required"])


def narrowed(was, now):
    """Whether a flag refuses, or reads differently, what it used to take."""
    same = all(now[key] == was[key] for key in ("takes_value", "default", "variable"))
    wider = now["required"] <= was["required"] and now["repeats"] >= was["repeats"]
    return not (same and wider and (not now["choices"] or set(was["choices"] or [None]) <= set(now["choices"])))


def lost(old, new, place=""):
    """The places in nested mappings and lists where `new` lacks what `old` has."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [each for key in old for each in lost(old[key], new.get(key, "missing"), f"{place}/{key}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return lost(dict(enumerate(old)), dict(enumerate(new)), place)
    return [] if old == new else [f"{place}: {old!r} became {new!r}"]


def contents(database):
    """Each table's rows, by column."""
    with closing(sqlite3.connect(database)) as connection:
        connection.row_factory = sqlite3.Row
        names = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        tables = {name for (name,) in names} - {"alembic_version", "sqlite_sequence"}
        return {name: [dict(row) for row in connection.execute(f"SELECT * FROM {name}")] for name in tables}


@pytest.mark.parametrize(
    ("changed", "broken"),
    [
        (lambda a, b=1, d=2, *, c=None, e=3: 0, []),
        (lambda a, b=1, c=None: 0, []),
        (lambda a, d=2, b=1, *, c=None: 0, ["b"]),
        (lambda a, *, b=1, c=None: 0, ["b"]),
        (lambda a, b=2, *, c=None: 0, ["b"]),
        (lambda a, b=1, *, c: 0, ["c"]),
        (lambda first, b=1, *, c=None: 0, ["a", "first"]),
    ],
)
def test_each_way_to_break_a_signature_is_seen(changed, broken):
    assert list(broken_calls(*map(interface.arguments, (lambda a, b=1, *, c=None: 0, changed)))) == broken


def test_every_python_name_is_there_and_takes_its_arguments(promised):
    assert {"pulseward:analyze", "pulseward:Engine.step", "pulseward.evaluation.metrics:agreement"} < {
        *promised["python"]
    }
    broken = {}
    for name, arguments in promised["python"].items():
        if arguments_lost := list(broken_calls(arguments, interface.arguments(pkgutil.resolve_name(name)))):
            broken[name] = arguments_lost
    assert broken == {}
    assert set(promised["statuses"]) <= {status.value for status in Status}


def test_every_command_takes_its_flags(promised):
    assert "--offset" in promised["commands"]["pulseward replay"]
    today, broken = interface.commands(), []
    for command, old in promised["commands"].items():
        new = today[command]
        broken += [(command, flag) for flag in old if flag not in new or narrowed(old[flag], new[flag])]
        broken += [(command, flag) for flag in new.keys() - old.keys() if new[flag]["required"]]
    assert broken == []


def test_every_method_takes_its_parameters(commit, release):
    listing = (
        f"import dataclasses; from {METHODS_IN[commit]} import METHODS, method_class\n"
        "for name in METHODS: print(name, *(field.name for field in dataclasses.fields(method_class(name))))"
    )
    methods = {name: set(rest) for name, *rest in map(str.split, python(release, release, "-c", listing).splitlines())}
    assert "join_distance" in methods["hr-mrt"]
    gone = {name: parameters - method_class(name).__dataclass_fields__.keys() for name, parameters in methods.items()}
    assert not any(gone.values()), gone


def test_a_method_written_for_the_release_measures_as_it_did(commit, release, own_method_today, tmp_path):
    then = python(release, tmp_path, script("own_method"), METHODS_IN[commit])
    assert json.loads(own_method_today) == json.loads(then) == ["person-1", "ok", 84, 0.9]


@pytest.mark.parametrize("line", [*MEASURED, "waveform"])
def test_new_columns_come_after_the_old_ones(outputs, line):
    old, new = (table(each.get(line) or each["printed"][f"{line} --format csv"])[0] for each in outputs)
    assert new[: len(old)] == old


@pytest.mark.parametrize("line", STORED)
def test_an_old_database_is_printed_as_it_was_before_any_new_columns(outputs, line):
    old, new = (table(each["printed"][f"{line} --format csv"]) for each in outputs)
    assert len(old) > 2
    assert [row[: len(old[0])] for row in new] == old


def test_old_configs_mean_what_they_meant(commit, outputs):
    old, new = (each["configs"] for each in outputs)
    assert len(old) == 6
    assert [change for change in lost(old, new) if not change.endswith(CORRECTED_DEFAULTS[commit])] == []


def test_an_old_recording_holds_every_frame(old_files):
    recorded, filmed = open_recording(old_files / "recording").frames("left"), read_frames(old_files / "left.avi")
    for stored, original in zip(recorded, filmed, strict=True):
        assert stored.time_s == pytest.approx(original.time_s)
        assert np.array_equal(stored.pixels, original.pixels)


def test_an_old_recording_is_replayed_by_an_old_config_into_an_old_database(old_files, tmp_path):
    folder = shutil.copytree(old_files, tmp_path / "site")
    before = contents(folder / "readings.db")
    assert all(before.values())
    result = pulseward("replay", "recording", "--config", "own.yaml", cwd=folder)
    assert result.returncode == 0, result.stderr
    after = contents(folder / "readings.db")
    for name, rows in before.items():
        assert [row for row in rows if all(lost(row, kept) for kept in after[name])] == [], name

    replayed = [row for row in after["measurements"] if row["session"] == 3]
    assert {row["subject"] for row in replayed} == {"bed-1"}  # the other face is masked
    assert max(replayed, key=lambda row: row["time_s"])["bpm"] == pytest.approx(84, abs=3)
    assert [row["rule"] for row in after["alerts"] if row["session"] == 3] == ["fast"]


def test_old_passwords_logins_and_tokens_still_open_the_web_view(tmp_path_factory, tmp_path):
    files = files_of(WITH_WEB, tmp_path_factory.getbasetemp())
    secrets = json.loads((files / "secrets.json").read_text())
    acknowledge = f"/api/v1/alerts/{secrets['alert']}/acknowledge"
    with serving(shutil.copy(files / "readings.db", tmp_path)) as stranger:
        assert stranger.ask("/api/v1/alerts").status == 401
        assert stranger.log_in("Zoë", "not her password").getheader("Set-Cookie") is None
        logged_in = stranger.sending(Cookie=secrets["cookie"].format(port=stranger.port), Origin=stranger.url)
        for viewer in (logged_in, stranger.as_token(secrets["viewer"])):
            assert (viewer.ask("/api/v1/alerts").status, viewer.ask(acknowledge, "POST").status) == (200, 403)
        assert stranger.as_user("Zoë").json(acknowledge, "POST")["acknowledged_by"] == "Zoë"
        assert stranger.as_token(secrets["staff"]).ask(acknowledge, "POST").status == 200


def test_the_api_answers_from_an_old_database_as_it_did(answers):
    old, new = answers
    pages = [page for page in old["stored"].values() if "next" in page]
    assert all(rows for page in pages for name, rows in page.items() if name != "next")
    assert lost(old["stored"], new["stored"]) == []
    assert [row[: len(table(old["csv"])[0])] for row in table(new["csv"])] == table(old["csv"])
    assert new["refusals"] == old["refusals"] == [[status, ["detail"]] for status in (401, 400, 404, 403)]


@pytest.mark.parametrize("route", ["board", "events"])
def test_the_board_has_its_fields(answers, route):
    old, new = (set(openapi.fields_in(each[route])) for each in answers)
    assert "/tiles/subject" in old
    assert old - new == set()


def test_every_route_takes_its_parameters_and_describes_its_fields(answers):
    old, new = (set(openapi.promises(each["openapi"])) for each in answers)
    assert {"get /api/v1/readings takes limit: integer", "get /api/v1/readings gives /readings/bpm: number"} < old
    assert old - new == set()
    assert [promise for promise in new - old if " needs " in promise] == []
