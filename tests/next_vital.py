"""Declares one more vital sign, migrates a database for it, and prints what each part then says, as JSON."""

import io
import json
import sys
from dataclasses import make_dataclass
from pathlib import Path

from pulseward import records, vitals

OXYGEN = vitals.Vital("oxygen", "spo2", "Oxygen", unit="%", ucum="%", loinc="59408-5", plausible=(50, 100))
records.Reading = make_dataclass("Reading", [("spo2", float | None, None)], bases=(records.Reading,), frozen=True)
records.ADDED_COLUMNS += ("spo2",)
vitals.VITALS += (OXYGEN,)


def everywhere(folder):
    import pyarrow.parquet
    from rich.console import Console

    from cli.charts.plot import rate_figure
    from cli.charts.report import render_report
    from cli.live.table import LiveTable
    from cli.live.trends import Trends
    from cluster.config import Config
    from cluster.outlets.messages import reading_message
    from cluster.outlets.topics import Topics
    from pulseward.alerts.watcher import AlertWatcher
    from storage.database import open_database
    from storage.export.fhir import write_bundle
    from storage.export.parquet import write_parquet
    from storage.reading import queries
    from storage.reading.selection import Selection
    from storage.reading.watching import read_snapshot
    from storage.records import WriteBatch
    from storage.writing.sessions import list_sessions
    from tests.storage.samples import reading, record, sql

    low, everything = reading(1, "bed-1", spo2=87.0), Selection()
    config = Config.model_validate(
        {"alerts": {"low": {"when": "below", "spo2": 90, "for_s": 1}}, "mqtt": {"host": "a"}}
    )
    table, bundle, parquet = io.StringIO(), io.StringIO(), io.BytesIO()
    with open_database(folder / "a.db", create=True) as database:
        sql(database, "ALTER TABLE measurements ADD COLUMN spo2 DOUBLE")
        record(database, [WriteBatch(1, (low,))])
        rows, means = list(queries.readings(database, everything)), list(queries.buckets(database, everything, 1))
        sessions, report = list_sessions(database), render_report(database, everything)
        Console(file=table, width=140).print(LiveTable(read_snapshot(database, sessions[0], 1), Trends()))
    write_bundle(rows, {"bed-1": "Patient/1"}, sessions, bundle, everything)
    write_parquet(rows, queries.READING_COLUMNS, parquet)
    return {
        "query": rows[0]["spo2"],
        "summary": means[0].row()["max_spo2"],
        "parquet": pyarrow.parquet.read_table(parquet)["spo2"][0].as_py(),
        "fhir": json.loads(bundle.getvalue())["entry"][-1]["resource"]["valueQuantity"]["value"],
        "mqtt": reading_message("bed-1", low, 0.0, 1)["spo2"],
        "alert": AlertWatcher(config.rules(), 0.0).step(1, [low])[0].episode.value,
        "table": table.getvalue(),
        "report": report,
        "plot": rate_figure(means, 1).axes[-1].get_ylabel(),
        "discovery": str(Topics(config.mqtt).discovery(["bed-1"], [], [])),
    }


if __name__ == "__main__":
    print(json.dumps(everywhere(Path(sys.argv[1]))))
