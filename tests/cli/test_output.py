import csv
import io
import json
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cli.output import SIZING_ROWS, write_rows
from pulseward.errors import PulsewardError
from tests.storage.samples import AWKWARD


def written(rows, output_format, columns=("name", "bpm")):
    out = io.StringIO()
    assert write_rows((dict(zip(columns, row, strict=True)) for row in rows), columns, output_format, out) == len(rows)
    return out.getvalue()


def test_a_table_lines_up_and_keeps_text_plain():
    assert written([(AWKWARD, 61.5), ("寝室\x1b[2J", None), ("a", 120.0)], "table").splitlines() == [
        "name                  bpm",
        "[bold]=1+1<script>   61.5",
        "寝室?[2J",
        "a                   120.0",
    ]


def test_no_csv_cell_is_a_formula():
    rows = [(AWKWARD, -1.5), ("=1+1", None), ("@a", 1), ('b,"c"\r=1', 2)]
    assert list(csv.reader(io.StringIO(written(rows, "csv"))))[1:] == [
        [AWKWARD, "-1.5"],
        ["'=1+1", ""],
        ["'@a", "1"],
        ['b,"c"\n=1', "2"],
    ]


@given(st.lists(st.tuples(st.text(), st.none() | st.floats(allow_nan=False, allow_infinity=False))))
def test_json_keeps_every_value(rows):
    assert json.loads(written(rows, "json")) == [{"name": name, "bpm": bpm} for name, bpm in rows]


def test_times_are_iso_8601_and_json_has_no_nan():
    row = (datetime(2025, 3, 1, 12, tzinfo=UTC), float("nan"))
    assert json.loads(written([row], "json")) == [{"name": "2025-03-01T12:00:00.000+00:00", "bpm": None}]


@pytest.mark.parametrize("output_format", ["table", "csv", "json"])
def test_rows_are_printed_before_the_last_is_known(output_format):
    out = io.StringIO()

    def rows():
        yield from ({"n": n} for n in range(SIZING_ROWS + 2))
        assert out.getvalue().count("\n") > SIZING_ROWS

    assert write_rows(rows(), ["n"], output_format, out) == SIZING_ROWS + 2


def test_refused_input_prints_no_header():
    def rows():
        raise PulsewardError("No such file.")
        yield

    out = io.StringIO()
    with pytest.raises(PulsewardError):
        write_rows(rows(), ["n"], "csv", out)
    assert out.getvalue() == ""
