"""Records one camera without measuring."""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass
from pathlib import Path

from pulseward.sources.live.feed import LiveFeed
from pulseward.sources.recording.writer import CameraWriter

POLL_S = 0.1
LAST_FRAMES_S = 2.0  # how long past the end a silent camera is waited for


@dataclass
class Capture:
    """One camera's part of a recording. Other threads may read its counts while it runs."""

    camera: str
    feed: LiveFeed
    frames: int = 0
    first_s: float = math.inf
    last_s: float = -math.inf

    @property
    def seconds(self) -> float:
        return max(self.last_s - self.first_s, 0.0)

    def run(self, folder: Path, until_s: float, stop: threading.Event) -> None:
        """Write frames up to that time of the session, the end of a file, or `stop`."""
        with self.feed, CameraWriter(folder, self.camera) as writer:
            while not (stop.is_set() or self.feed.ended):
                frame = self.feed.get(POLL_S)
                if (frame.time_s if frame else self.feed.now_s() - LAST_FRAMES_S) > until_s:
                    return
                if frame:
                    writer.write(frame)
                    self.frames += 1
                    self.first_s, self.last_s = min(self.first_s, frame.time_s), frame.time_s
