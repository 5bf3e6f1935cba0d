"""Hours of the day, by the local clock."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime
from typing import Self

DAY_MINUTES = 24 * 60
_CLOCK = r"(\d\d?)(?:[:.]([0-5]\d))?"
_RANGE = re.compile(rf"{_CLOCK} ?(?:-|\N{{EN DASH}}|to) ?{_CLOCK}", re.ASCII)


@dataclass(frozen=True)
class Hours:
    """In minutes of the day. The start is included and the end is not; an end before the start is the next day's."""

    start: int
    end: int

    @classmethod
    def parse(cls, text: str) -> Self:
        match = _RANGE.fullmatch(" ".join(text.split()))
        minutes = [60 * int(match[at]) + int(match[at + 1] or 0) for at in (1, 3)] if match else []
        if not minutes or max(minutes) > DAY_MINUTES:
            raise ValueError("Give a start and an end on the 24-hour clock, as in 22:00-06:30.")
        start, end = minutes[0] % DAY_MINUTES, minutes[1]
        if start == end:
            raise ValueError("The start and the end are the same. For the whole day, leave this key out.")
        return cls(start, end)

    def __str__(self) -> str:
        return "-".join(f"{minute // 60:02}:{minute % 60:02}" for minute in (self.start, self.end))

    def include(self, unix_s: float) -> bool:
        """As the clock on the wall reads, so a night is an hour shorter or longer when the clocks change."""
        local = datetime.fromtimestamp(unix_s)
        minute = 60 * local.hour + local.minute
        return self.start <= minute < self.end if self.start < self.end else not self.end <= minute < self.start
