"""Counting seconds of evidence."""

from __future__ import annotations

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Tally:
    """The seconds for something, less the seconds against it. At zero it begins again."""

    seconds: int = 0
    first_second: int = 0
    last_for: int = 0  # the last second that counted for it,
    last_heard: int = 0  # and the last that counted either way

    def add(self, second: int, seconds: int = 1) -> Tally:
        return Tally(self.seconds + seconds, self.first_second if self.seconds else second, second, second)

    def subtract(self, second: int) -> Tally:
        return replace(self, seconds=self.seconds - 1, last_heard=second) if self.seconds > 1 else Tally()

    def skip(self) -> Tally:
        """As if one second since the last evidence had never been."""
        return replace(self, last_for=self.last_for + 1, last_heard=self.last_heard + 1)

    def has_reached(self, seconds: float) -> bool:
        return self.seconds > 0 and self.seconds >= seconds

    def gap_s(self, second: int) -> int:
        """The seconds without evidence just before `second`."""
        return second - self.last_heard - 1
