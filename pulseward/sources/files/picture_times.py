"""When each picture of a folder was taken: from a file among them, or from their names."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from statistics import median

from pulseward.errors import PulsewardError
from pulseward.sources.limits import MAX_TIMES_BYTES
from pulseward.text import read_text

TIMES_FILES = ("times.txt", "times.csv", "timestamps.txt", "timestamps.csv")
# Frame rates from 2 to just under 1000 tell the unit, and tell times from a column that counts the pictures.
SHORTEST_STEP_S, LONGEST_STEP_S = Decimal("0.001"), Decimal("0.5")
SAME_TIME_S = 0.002  # two columns that agree this well are one clock in two units

_PER_SECOND = (1, 10**3, 10**6, 10**9)
_MAX_COLUMNS = 16
_NUMBER = re.compile(r"[+-]?([0-9]{1,30}([.,][0-9]{0,30})?|[.,][0-9]{1,30})([eE][+-]?[0-9]{1,2})?")
_NANOSECONDS = re.compile(r"(?<![0-9])[0-9]{19}(?![0-9])")  # since 1970, as in the PURE data set


def picture_times(folder: Path, names: Sequence[str]) -> list[float]:
    """Seconds from the first picture, for each of `names`."""
    files = sorted(path for path in folder.iterdir() if path.name.lower() in TIMES_FILES)
    if len(files) > 1:
        raise PulsewardError(f"{folder}: both {files[0].name} and {files[1].name} give times. Keep one.")
    if len(names) == 1:
        return [0.0]
    if files:
        return _from_file(files[0], names)
    stamps = [Decimal(match[0]) for name in names if (match := _NANOSECONDS.search(name))]
    if len(stamps) == len(names) and (times_s := _seconds(stamps)):
        return times_s
    raise PulsewardError(
        f"{folder}: the pictures have no times. Give --fps (`fps` in a config), "
        "or put a times.txt among them with one time for each picture."
    )


def _seconds(stamps: Sequence[Decimal]) -> list[float] | None:
    """None unless the stamps rise, at a video's pace in some unit."""
    steps = [later - earlier for earlier, later in pairwise(stamps)]
    usual = median(steps)
    units = [unit for unit in _PER_SECOND if SHORTEST_STEP_S < usual / unit <= LONGEST_STEP_S]
    return [float((stamp - stamps[0]) / units[0]) for stamp in stamps] if units and min(steps) > 0 else None


def _stamp(cell: str) -> Decimal | None:
    if _NUMBER.fullmatch(cell):
        return Decimal(cell.replace(",", "."))
    if ":" in cell:
        for text in (cell, f"2000-01-01T{cell}"):
            with suppress(ValueError):
                moment = datetime.fromisoformat(text)
                return Decimal(f"{moment.replace(tzinfo=moment.tzinfo or UTC).timestamp():.6f}")
    return None


def _columns(path: Path, names: Sequence[str]) -> Iterator[list[list[Decimal]]]:
    """For each way to split the lines, the columns of stamps. Titles and headers fall away, as they hold none."""
    lines = [line.strip() for line in read_text(path, MAX_TIMES_BYTES, fallback="cp1252").split("\n")]
    lines = [line for line in lines if line and not line.startswith("#")]
    last = lines[-1] if lines else ""
    for delimiter in [mark for mark in ";\t" if mark in last] or ", ":  # a comma may also be a decimal mark
        try:
            split = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            rows = [[cell.strip() for cell in row[:_MAX_COLUMNS]] for row in split]
        except csv.Error as error:
            raise PulsewardError(f"{path}: not a list of times ({error}).") from error
        named = {cell: row for row in rows for cell in row}
        if all(name in named for name in names):
            rows = [named[name] for name in names]
        yield [
            [stamp for row in rows if place < len(row) and (stamp := _stamp(row[place])) is not None]
            for place in range(max(map(len, rows), default=0))
        ]


def _from_file(path: Path, names: Sequence[str]) -> list[float]:
    counts = {0}
    for columns in _columns(path, names):
        counts.update(map(len, columns))
        clocks = [times_s for column in columns if len(column) == len(names) and (times_s := _seconds(column))]
        if any(abs(clock[-1] - clocks[0][-1]) > SAME_TIME_S for clock in clocks):
            raise PulsewardError(f"{path}: several columns could be the times. Keep one.")
        if clocks:
            return clocks[0]
    if len(names) not in counts:
        raise PulsewardError(f"{path}: it holds {max(counts)} times for {len(names)} pictures.")
    raise PulsewardError(f"{path}: the times must rise from each picture to the next, at 2 to 999 frames a second.")
