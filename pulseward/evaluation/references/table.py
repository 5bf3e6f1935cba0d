"""References in rows and columns: CSV in its many dialects, which covers Polar's exports and UBFC's gtdump.xmp."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from pulseward.evaluation.references import columns
from pulseward.evaluation.references.clock import EPOCH_S, is_time, read_times
from pulseward.evaluation.references.numbers import MISSING, NUMBER, read_numbers
from pulseward.evaluation.references.series import Kind, ReferenceFault, Series, quoted
from pulseward.vitals import VARIABILITY, Vital

HEAD_ROWS = 200  # the column names must be among these
SNIFFED_CHARACTERS = 4000  # from the file's end, where titles do not mislead
# The names of a table that has none, by its width. Four columns are UBFC-rPPG's gtdump.xmp.
UNNAMED = {1: ["value"], 2: ["time", "value"], 4: ["time_ms", "rate", "spo2", "waveform"]}
MAX_SAMPLE_HZ = 10_000


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def width(self) -> int:
        """Without the empty cells at its end."""
        return max(index for index, cell in enumerate(self.cells, 1) if cell)

    @property
    def is_data(self) -> bool:
        return any(map(is_time, self.cells))


def read_table(text: str, column: str | None, rate_hz: float | None, vital: Vital) -> list[Series]:
    """The table's signals, the best kind first. `rate_hz` replaces the table's own times."""
    delimiter = _delimiter(text)
    if _wristband_rate(list(islice(_rows(text, ";"), HEAD_ROWS))):
        delimiter = ";"  # its one column may hold decimal commas, or a date and a time
    head = list(islice(_rows(text, delimiter), HEAD_ROWS))
    if wristband := _wristband_rate(head):
        line, own_hz = wristband
        header, rate_hz = Row(line, [column or "value"]), rate_hz or own_hz
    else:
        header = _header(head, column, vital)
    body = [row for row in head if row.line > header.line]
    if body and not body[0].is_data and not wristband:  # a row of units
        header = Row(body[0].line, [f"{name} {body[0].cell(at)}".strip() for at, name in enumerate(header.cells)])
        body = body[1:]
    if not body:
        raise ReferenceFault("There are no rows below the column names.")
    names = header.cells
    signals = columns.signal_columns(names, column, vital)
    if not signals:
        raise columns.no_column(names, column, header.line, vital)
    untimed = vital in VARIABILITY and not rate_hz and _times_itself(names, signals)
    if untimed:
        signals = dict([next(iter(signals.items()))])
    time_at = None if rate_hz or untimed else _time_column(header, body)
    clear = [kind for kind in signals if kind or len(signals) == 1]
    kinds = {kind: columns.only_column(names, signals[kind], header.line) for kind in clear}
    lines, times, values = _collect(_rows(text, delimiter), header, time_at, list(kinds.values()), delimiter)
    decimal_comma = delimiter == ";"
    if time_at is not None:
        times_s = read_times(times, lines, columns.unit_s(names[time_at]), decimal_comma)
    else:
        times_s = (np.array(lines) - lines[0]) / (rate_hz or 1)  # by line, since an empty one is a missing value
    return [
        Series(times_s, read_numbers(cells, lines, decimal_comma or kind is Kind.RATE), kind, lines, not untimed)
        for kind, cells in zip(kinds, values, strict=True)
    ]


def _times_itself(names: Sequence[str], signals: dict[Kind | None, list[int]]) -> bool:
    """Beat times need no other times, and nor do intervals that start with the video."""
    best = next(iter(signals))
    return best is Kind.BEATS or (best in (Kind.INTERVALS, None) and not columns.time_columns(names))


def _delimiter(text: str) -> str:
    lines = [line.strip(" ") for line in text.rstrip()[-SNIFFED_CHARACTERS:].split("\n") if re.search(r"\d", line)]
    return next((mark for mark in "\t;|," if sum(mark in line for line in lines) > len(lines) / 2), " ")


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    lines = (line.strip() if delimiter == " " else line for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            row, line = Row(line, [cell.strip() for cell in cells]), reader.line_num + 1
            if any(row.cells):
                yield row
    except csv.Error:
        raise ReferenceFault("A cell is too long. Is a quotation mark left open?", line) from None


def _wristband_rate(head: Sequence[Row]) -> tuple[int, float] | None:
    """The line and value of the sampling rate in Empatica's layout: one column of start time, rate and samples."""
    rows = [row for row in head if NUMBER.fullmatch(row.cells[0]) or (row.width == 1 and row.is_data)]
    if len(rows) < 3 or any(row.width > 1 for row in rows) or not NUMBER.fullmatch(rows[1].cells[0]):
        return None
    start, rate = rows[0].cells[0], rows[1].cells[0]
    try:
        if NUMBER.fullmatch(start) and read_numbers([start], [rows[0].line], True)[0] < EPOCH_S[0]:
            return None
        rate_hz = float(read_numbers([rate], [rows[1].line], True)[0])
    except ReferenceFault:
        return None
    if not 0 < rate_hz <= MAX_SAMPLE_HZ:
        return None
    if (below := head[head.index(rows[0]) + 1]) != rows[1]:
        raise ReferenceFault(f"{quoted(below.cells[0])} is not a sampling rate, as follows a start time.", below.line)
    return rows[1].line, rate_hz


def _header(head: Sequence[Row], column: str | None, vital: Vital) -> Row:
    """The last row of names that has data below it, since titles and summaries come first."""
    if not head:
        raise ReferenceFault("The file is empty.")
    named = [row for row in head if not row.is_data]
    likely = [row for row in named if columns.signal_columns(row.cells, column, vital)]
    timed = [row for row in likely if columns.time_columns(row.cells)]
    data = [row for row in head if row.is_data]
    middle_line = data[len(data) // 2].line if data else head[-1].line + 1
    width = max((row.width for row in data), default=0)
    for rows in (timed, likely, [row for row in named if row.width >= width]):
        if above := [row for row in rows if row.line < middle_line]:
            # Of a row of names and a row of units that both look right, the names come first.
            paired = len(above) > 1 and above[-2].line == above[-1].line - 1 and _only_units(above[-1])
            last = above[-2] if paired else above[-1]
            return next(row for row in above if row.cells == last.cells)
    if width not in UNNAMED:
        rows_of_names = f"time_s,{vital.column} or time_s,{columns.waveform_name(vital)}"
        raise ReferenceFault(f"The columns have no names. Add a first row such as {rows_of_names}.")
    return Row(0, UNNAMED[width])


def _only_units(row: Row) -> bool:
    return bool(columns.words(" ".join(row.cells)).isdisjoint({"time", "timestamp", "hr", "rate", "ppg"}))


def _time_column(header: Row, body: Sequence[Row]) -> int:
    candidates = columns.time_columns(header.cells)
    for index in candidates:
        if len({row.cell(index) for row in body if is_time(row.cell(index))}) > (len(candidates) > 1):
            return index
    if candidates:
        cell = quoted(body[0].cell(candidates[0]))
        raise ReferenceFault(f"{cell} is not a time. Give seconds, or a time of day as HH:MM:SS.", body[0].line)
    advice = "Name it time_s or time_ms, or give the samples a second with --reference-hz."
    raise ReferenceFault(f"No column is named as the time. {advice}", header.line)


def _collect(
    rows: Iterator[Row], header: Row, time_at: int | None, value_at: Sequence[int], delimiter: str
) -> tuple[list[int], list[str], list[list[str]]]:
    """The lines, time cells and value cells of the rows that hold samples, and not totals or remarks."""
    lines, times, values = [], [], [list[str]() for _ in value_at]
    person_at, person = columns.person_column(header.cells), None
    for row in rows:
        if row.line <= header.line or (row.cells[0].startswith("#") and not row.is_data):
            continue
        time, cells = "" if time_at is None else row.cell(time_at), [row.cell(index) for index in value_at]
        if time_at is None:
            if not row.is_data:
                continue
        elif not is_time(time):
            if re.search(r"\d", time) and not MISSING.fullmatch(time) and any(map(NUMBER.fullmatch, cells)):
                raise ReferenceFault(f"{quoted(time)} is not a time.", row.line)
            continue
        if delimiter in ", " and any(row.cells[len(header.cells) :]):
            advice = "With decimal commas, separate the columns with semicolons."
            raise ReferenceFault(f"This row has more cells than there are column names. {advice}", row.line)
        if person_at is not None and row.cell(person_at):
            person = person or row.cell(person_at)
            if row.cell(person_at) != person:
                raise ReferenceFault("A second person appears. Keep one person's rows, and use --face.", row.line)
        lines.append(row.line)
        times.append(time)
        for collected, cell in zip(values, cells, strict=True):
            collected.append(cell)
    if not lines:
        raise ReferenceFault("There are no rows below the column names.")
    return lines, times, values
