"""`pulseward query`: stored readings, filtered, averaged or exported."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from cli import selection as options
from cli.options import chosen_vital
from cli.output import Row, printable, write_rows
from cli.times import parse_interval_s
from pulseward.errors import PulsewardError, suggestion
from pulseward.records import Status
from storage.records import DEFAULT_DATABASE

if TYPE_CHECKING:
    from storage.database import Database
    from storage.reading.selection import Selection


class QueryFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    FHIR = "fhir"
    PARQUET = "parquet"


def command(
    db: options.DatabaseOption = DEFAULT_DATABASE,
    session: options.SessionOption = None,
    cameras: options.CameraOption = None,
    subjects: options.SubjectOption = None,
    since: options.SinceOption = None,
    until: options.UntilOption = None,
    min_confidence: Annotated[float | None, typer.Option(help="Only heart rates this certain, 0 to 1.")] = None,
    statuses: Annotated[
        list[str] | None, typer.Option("--status", metavar="STATUS", help="Only this status, such as ok.")
    ] = None,
    every: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="One row for each subject in each 10s, 1m, 1h...")
    ] = None,
    summary: Annotated[bool, typer.Option("--summary", help="One row for each subject.")] = False,
    stays: Annotated[bool, typer.Option("--stays", help="One row for each person's stay in a zone.")] = False,
    output_format: Annotated[
        QueryFormat | None,
        typer.Option("--format", case_sensitive=False, help="By default a table, or what the name of --out says."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write here, not to standard output.")] = None,
    patients: Annotated[
        list[str] | None,
        typer.Option("--patient", metavar="SUBJECT=Patient/ID", help="For FHIR: who a subject is. May be repeated."),
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE.png", help="Draw the rates.")] = None,
    vitals: Annotated[
        list[str] | None,
        typer.Option("--vital", metavar="NAME", help="Only readings with this sign, as breathing. May be repeated."),
    ] = None,
    presence: Annotated[
        bool, typer.Option("--presence", help="When each zone was occupied; with --summary, for how long.")
    ] = False,
) -> None:
    """Print, average, export or plot stored readings."""
    from storage.database import open_database
    from storage.reading import queries
    from storage.reading.summary import STAY_COLUMNS, SUMMARY_COLUMNS

    every_s = None if every is None else parse_interval_s(every, "--every")
    chosen_format = output_format or _format_of(out)
    if summary and (every or plot):
        raise PulsewardError(f"--summary cannot be combined with {'--every' if every else '--plot'}.")
    if stays and (summary or every or plot):
        raise PulsewardError("--stays cannot be combined with --summary, --every or --plot.")
    of_readings = cameras or min_confidence or statuses or vitals or every or stays or plot
    if presence and (of_readings or chosen_format is QueryFormat.FHIR):
        raise PulsewardError("--presence takes --session, --subject, --since, --until and --summary, and is not FHIR.")
    if patients and chosen_format is not QueryFormat.FHIR:
        raise PulsewardError("--patient goes with --format fhir.")
    if min_confidence is not None and not 0 <= min_confidence <= 1:
        raise PulsewardError(f"--min-confidence must be between 0 and 1, not {min_confidence}.")
    if chosen_format is QueryFormat.PARQUET and not out and sys.stdout.isatty():
        raise PulsewardError("Parquet is not text. Name a file with --out FILE.parquet.")

    with open_database(db) as database:
        selection = options.chosen_selection(database, session, cameras, subjects, since, until)
        selection = replace(selection, min_confidence=min_confidence, statuses=tuple(map(_status, statuses or ())))
        selection = replace(selection, vitals=tuple(dict.fromkeys(map(chosen_vital, vitals or ()))))
        if chosen_format is QueryFormat.FHIR:
            selection = _with_coded_vitals(selection)
        if out and out.exists() and database.is_sqlite and out.samefile(database.name):
            raise PulsewardError(f"--out would overwrite the database {database.name}.")
        if presence:
            _write_presence(database, selection, summary, chosen_format, out)
            return
        if plot:
            _plot(database, selection, every_s, plot)
            if not (out or output_format):
                return
        rows: Iterable[Row]
        if stays:
            rows, columns = queries.stays(database, selection), list(STAY_COLUMNS)
        elif every_s or summary:
            found = queries.buckets(database, selection, every_s) if every_s else queries.summaries(database, selection)
            rows, columns = (each.row() for each in found), list(SUMMARY_COLUMNS)
        else:
            rows, columns = queries.readings(database, selection), list(queries.READING_COLUMNS)
        if chosen_format is QueryFormat.FHIR:
            count = _write_fhir(database, selection, rows, patients or [], out)
        else:
            count = _write(rows, columns, chosen_format, out)
        if not count and stays and queries.time_range(database, selection):
            print("None of these readings belongs to a stay in a zone.", file=sys.stderr)
        elif not count:
            print(printable(queries.why_empty(database, selection)), file=sys.stderr)


def _format_of(out: Path | None) -> QueryFormat:
    suffix = out.suffix.lower().removeprefix(".") if out else ""
    return QueryFormat(suffix) if suffix in tuple(QueryFormat) else QueryFormat.TABLE


def _status(text: str) -> Status:
    try:
        return Status(text.strip().lower().replace("-", " ").replace("_", " "))
    except ValueError:
        raise PulsewardError(f"Unknown status '{text}'. {suggestion(text, map(str, Status))}") from None


@contextmanager
def _destination(out: Path | None) -> Iterator[TextIO]:
    from storage.database import OWNER_ONLY

    if out is None:
        yield sys.stdout
        return
    with open(out, "w", encoding="utf-8", newline="", opener=lambda p, flags: os.open(p, flags, OWNER_ONLY)) as file:
        yield file


def _write(rows: Iterable[Row], columns: Sequence[str], output_format: QueryFormat, out: Path | None) -> int:
    if output_format is QueryFormat.PARQUET:
        from storage.export.parquet import write_parquet

        with _destination(out) as file:
            return write_parquet(rows, columns, file.buffer)
    with _destination(out) as file:
        return write_rows(rows, columns, output_format, file)


def _write_presence(
    database: Database, selection: Selection, summary: bool, output_format: QueryFormat, out: Path | None
) -> None:
    from storage.reading.presence import (
        CHANGE_COLUMNS,
        TOTAL_COLUMNS,
        by_zone,
        change_row,
        presence_history,
        time_in_zone,
    )

    spans = presence_history(database, selection)
    rows = map(time_in_zone, by_zone(spans).values()) if summary else map(change_row, spans)
    if not _write(rows, TOTAL_COLUMNS if summary else CHANGE_COLUMNS, output_format, out):
        print("No presence matches. It is stored for the zones of a config.", file=sys.stderr)


def _with_coded_vitals(selection: Selection) -> Selection:
    """So that a doubtful heart rate takes no other sign of its row with it."""
    from storage.export.fhir import CODED_VITALS

    for vital in selection.vitals:
        if vital not in CODED_VITALS:
            raise PulsewardError(f"{vital.label} has no LOINC code here, so it is not exported as FHIR. Use CSV.")
    return replace(selection, vitals=selection.vitals or CODED_VITALS)


def _write_fhir(
    database: Database, selection: Selection, rows: Iterable[Row], assignments: list[str], out: Path | None
) -> int:
    from storage.export.fhir import parse_patients, write_bundle
    from storage.reading.queries import require_one_person
    from storage.writing.sessions import list_sessions

    patients = parse_patients(assignments)
    for subject in patients:
        require_one_person(database, selection, subject)
    with _destination(out) as file:
        return write_bundle(rows, patients, list_sessions(database), file, selection)


def _plot(database: Database, selection: Selection, every_s: int | None, path: Path) -> None:
    from cli.charts.plot import plot_rates
    from cli.charts.series import bucket_s
    from storage.reading import queries

    span = queries.time_range(database, replace(selection, min_confidence=None))
    if span is None:
        raise PulsewardError(f"There is nothing to plot. {printable(queries.why_empty(database, selection))}")
    every_s = every_s or bucket_s(*span)
    plot_rates(queries.buckets(database, selection, every_s), every_s, path, vitals=selection.vitals)
    print(f"Wrote {path}.", file=sys.stderr)
