"""Rows as a Parquet file. Importing this module needs the `parquet` extra."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any, BinaryIO

from pulseward.errors import PulsewardError

try:
    import pyarrow as pa
    import pyarrow.parquet as pq
except ImportError:
    raise PulsewardError("Parquet needs pyarrow. In Pulseward's folder, run: pip install '.[parquet]'") from None

GROUP_ROWS = 50_000
_TYPES = {
    **dict.fromkeys(("camera", "subject", "status"), pa.string()),
    **dict.fromkeys(("time_s", "bpm", "min_bpm", "max_bpm", "confidence", "coverage", "window_s"), pa.float64()),
    **dict.fromkeys(("x", "y", "w", "h", "session", "seconds", "ok_seconds", "stay"), pa.int64()),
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
