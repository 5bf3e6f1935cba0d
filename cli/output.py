"""Rows to standard output as a table, CSV or JSON, one at a time. Users' text stays text in each."""

from __future__ import annotations

import csv
import json
import math
import re
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from enum import StrEnum
from itertools import chain, islice
from typing import Annotated, TextIO

import typer

from pulseward.export.csv_file import as_text
from pulseward.records import Status
from storage.records import VITAL_COLUMNS

Row = Mapping[str, object]

SIZING_ROWS = 500  # a table's columns are fitted to this many rows,
SIZING_S = 1.0  # or to those that come within this time
USUAL_WIDTHS = {"status": max(map(len, Status)), "bpm": 5, "subject": 9, "x": 4, "y": 4, "w": 3, "h": 3}
USUAL_WIDTHS |= {name: max(map(len, words)) for name, words in VITAL_COLUMNS.items() if words}
DECIMALS = {"confidence": 3, "coverage": 3}  # in a table, so that the points line up
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


FormatOption = Annotated[Format, typer.Option("--format", case_sensitive=False, help="How to print the rows.")]


def printable(text: str) -> str:
    """Text that cannot move the cursor, change colours or reorder the line."""
    return _UNPRINTABLE.sub("?", text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def iso_time(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="milliseconds")


def write_rows(rows: Iterable[Row], columns: Sequence[str], output_format: str, file: TextIO | None = None) -> int:
    """Print `columns` of each row as it comes, and give the number of rows. A `datetime` is printed as ISO 8601."""
    remaining = iter(rows)
    first = list(islice(remaining, 1))  # so that input which is refused prints no header
    write = {Format.TABLE: _write_table, Format.CSV: _write_csv, Format.JSON: _write_json}[Format(output_format)]
    out = file or sys.stdout
    count = write(([row[name] for name in columns] for row in chain(first, remaining)), columns, out)
    out.flush()
    return count


def _write_csv(rows: Iterator[list[object]], columns: Sequence[str], out: TextIO) -> int:
    on_terminal = out.isatty()

    def cell(value: object) -> object:
        if value is None or isinstance(value, int | float):
            return value
        if isinstance(value, datetime):
            return iso_time(value)
        text = json.dumps(value) if isinstance(value, dict | list) else str(value)
        text = as_text(text)
        return printable(text) if on_terminal else text.replace("\r", "\n")

    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(cell, columns))
    count = 0
    for row in rows:
        writer.writerow(map(cell, row))
        count += 1
    return count


def _write_json(rows: Iterator[list[object]], columns: Sequence[str], out: TextIO) -> int:
    def cell(value: object) -> object:
        if isinstance(value, float) and not math.isfinite(value):
            return None
        return iso_time(value) if isinstance(value, datetime) else value

    count = 0
    out.write("[")
    for count, row in enumerate(rows, 1):
        out.write(("\n" if count == 1 else ",\n") + json.dumps(dict(zip(columns, map(cell, row), strict=True))))
    out.write("\n]\n" if count else "]\n")
    return count


def _table_cell(column: str, value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.astimezone().isoformat(timespec="seconds")
    if isinstance(value, float) and column in DECIMALS:
        return f"{value:.{DECIMALS[column]}f}"
    return printable(json.dumps(value) if isinstance(value, dict | list) else str(value))


def _write_table(rows: Iterator[list[object]], columns: Sequence[str], out: TextIO) -> int:
    from rich.cells import cell_len

    sample, deadline_s = [], time.monotonic() + SIZING_S
    for row in islice(rows, SIZING_ROWS):
        sample.append(row)
        if time.monotonic() > deadline_s:
            break
    numeric = [all(isinstance(row[at], int | float | None) for row in sample) for at in range(len(columns))]
    widths = [
        max(len(name), USUAL_WIDTHS.get(name, 0), *(cell_len(_table_cell(name, row[at])) for row in sample))
        for at, name in enumerate(columns)
    ]

    def write_line(row: Sequence[object]) -> None:
        cells = []
        for at, value in enumerate(row):
            text = _table_cell(columns[at], value)
            gap = " " * (widths[at] - cell_len(text))
            widths[at] = max(widths[at], cell_len(text))
            cells.append(gap + text if numeric[at] else text + gap)
        out.write("  ".join(cells).rstrip() + "\n")

    write_line(columns)
    count = 0
    for row in chain(sample, rows):
        write_line(row)
        count += 1
    return count
