"""What one live run leaves the next about alerts, whether or not the database is up."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from pulseward.alerts.episode import AlertEpisode
from storage.queue.plain import from_line, to_line
from storage.queue.shelf import Shelf


class Inheritance:
    """Keeps the open episodes on disk. `shelf` gives the records of a name.

    `unstored` are the episodes in earlier runs' spools, and `ended_unix_s` is when the last of those runs ended.
    """

    def __init__(
        self, shelf: Callable[[str], Shelf], unstored: Mapping[str, AlertEpisode], ended_unix_s: float
    ) -> None:
        self.shelf, self.ended_unix_s = shelf, ended_unix_s
        self._unstored = unstored
        self._open = shelf("open")
        left = (from_line(AlertEpisode, to_line(each.record)) for each in self._open.left)
        self._kept = {episode.id: episode for episode in left if episode}

    def left_open(self, stored: Iterable[AlertEpisode]) -> list[AlertEpisode]:
        """`stored` are those that the database holds open, which may be behind."""
        episodes = {episode.id: episode for episode in stored} | self._kept
        return [each for each in episodes.values() if not self._unstored.get(each.id, each).ending]

    def keep(self, episodes: Iterable[AlertEpisode]) -> None:
        """These are open now, and no others."""
        before, self._kept = self._kept, {episode.id: episode for episode in episodes}
        for key, episode in self._kept.items():
            if before.get(key) != episode or key not in self._open:
                self._open.put(key, episode)
        for key in before.keys() - self._kept.keys():
            self._open.remove(key)

    def release(self, episodes: Iterable[AlertEpisode]) -> None:
        """These have ended."""
        for episode in episodes:
            self._kept.pop(episode.id, None)
            self._open.remove(episode.id)
