"""Rows as a Parquet file. Importing this module needs the `parquet` extra."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any, BinaryIO

from pulseward.errors import PulsewardError
from pulseward.vitals import VITALS
from storage.reading.presence import TOTAL_COLUMNS
from storage.reading.summary import figure_columns
from storage.records import VITAL_COLUMNS

try:
    import pyarrow as pa
    import pyarrow.parquet as pq
except ImportError:
    raise PulsewardError("Parquet needs pyarrow. In Pulseward's folder, run: pip install '.[parquet]'") from None

GROUP_ROWS = 50_000
_FIGURES = (*TOTAL_COLUMNS, *(name for vital in VITALS for name in figure_columns(vital)))
_TYPES = {
    **{name: pa.int64() if name.endswith("_seconds") else pa.float64() for name in _FIGURES},
    **{name: pa.string() if words else pa.float64() for name, words in VITAL_COLUMNS.items()},
    **dict.fromkeys(("camera", "subject", "status", "presence"), pa.string()),
    **dict.fromkeys(("time_s", "confidence", "coverage", "window_s"), pa.float64()),
    **dict.fromkeys(("x", "y", "w", "h", "session", "seconds", "stay", "exits"), pa.int64()),
    **dict.fromkeys(("timestamp", "start", "end"), pa.timestamp("ms", "UTC")),
}


def write_parquet(rows: Iterable[Mapping[str, Any]], columns: Sequence[str], out: BinaryIO) -> int:
    """Stream readings or summaries, one row group at a time, and give their number."""
    schema = pa.schema([(name, _TYPES[name]) for name in columns])
    remaining, count = iter(rows), 0
    with pq.ParquetWriter(out, schema) as writer:
        while group := list(islice(remaining, GROUP_ROWS)):
            writer.write_table(pa.Table.from_pylist(group, schema))
            count += len(group)
    return count
