"""Each subject's single beats, as CSV."""

from __future__ import annotations

import os
from collections.abc import Iterator

from pulseward.export.csv_file import CsvFile, Row, as_text
from pulseward.records import Reading

SAME_BEAT_S = 0.2  # two views report one beat within this time
LONGEST_INTERVAL_S = 2.0  # across a longer one, beats were not seen


class BeatsFile(CsvFile):
    columns = ("time_s", "subject", "quality", "interval_ms")

    def __init__(self, path: str | os.PathLike[str], source: str | os.PathLike[str] | None = None) -> None:
        super().__init__(path, source)
        self._last_s: dict[str, float] = {}

    def _rows(self, reading: Reading) -> Iterator[Row]:
        for time_s, quality in reading.beats:
            interval_s = time_s - self._last_s.get(reading.subject, -LONGEST_INTERVAL_S - 1)
            if interval_s > SAME_BEAT_S:
                self._last_s[reading.subject] = time_s
                interval_ms = round(1000 * interval_s) if interval_s <= LONGEST_INTERVAL_S else None
                yield f"{time_s:.3f}", as_text(reading.subject), quality, interval_ms
