"""The presence of zones, second by second, as rows that each span the time from one change to the next."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from pulseward.records import Presence

SPAN_COLUMNS = ("subject", "start_s", "end_s", "seconds", "presence")


class PresenceSpans:
    def __init__(self, zones: Iterable[str]) -> None:
        self._open = dict.fromkeys(zones, (0, Presence.UNKNOWN))  # each zone's present state, and since when
        self._second = 0

    def add(self, second: int, presence: Mapping[str, Presence]) -> Iterator[dict[str, object]]:
        """The spans that end before `second`. Seconds that were left out are `unknown`."""
        if second > self._second + 1:
            yield from self._extend(second - 1, {})
        yield from self._extend(second, presence)

    def finish(self) -> Iterator[dict[str, object]]:
        return (row for zone in self._open for row in self._row(zone))

    def _extend(self, second: int, presence: Mapping[str, Presence]) -> Iterator[dict[str, object]]:
        for zone, (_, state) in self._open.items():
            if (now := presence.get(zone, Presence.UNKNOWN)) is not state:
                yield from self._row(zone)
                self._open[zone] = self._second, now
        self._second = second

    def _row(self, zone: str) -> Iterator[dict[str, object]]:
        start_s, state = self._open[zone]
        if seconds := self._second - start_s:
            yield dict(zip(SPAN_COLUMNS, (zone, start_s, self._second, seconds, state.value), strict=True))
