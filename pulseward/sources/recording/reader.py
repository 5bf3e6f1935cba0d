"""Reads a recording back as the frames that were written."""

from __future__ import annotations

import json
import math
import os
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import av

from pulseward.errors import PulsewardError, suggestion
from pulseward.frame import Frame
from pulseward.sources.clip import warn_user
from pulseward.sources.files.video import open_local
from pulseward.sources.recording.manifest import MANIFEST, Manifest, read_manifest
from pulseward.sources.recording.packing import Shape, unpack
from pulseward.sources.recording.private_files import file_name
from pulseward.sources.recording.writer import INDEX, SEGMENT_S, VIDEO

_DAMAGE = (OSError, ValueError, TypeError, LookupError, av.FFmpegError, PulsewardError)


class _Entry(NamedTuple):
    time_s: float
    bits_per_pixel: float | None
    checksum: int


@dataclass(frozen=True)
class _StoredSegment:
    index: Path
    start_s: float
    size: int
    shape: Shape

    @classmethod
    def open(cls, index: Path) -> _StoredSegment:
        with index.open("rb") as lines:
            head = json.loads(lines.readline())
        shape = Shape(**{**head["shape"], "colour": tuple(head["shape"]["colour"])})
        return cls(index, float(head["start_s"]), int(head["bytes"]), shape)

    def entries(self) -> dict[int, _Entry]:
        """The frames by their milliseconds in the video. The last line may be torn."""
        entries = {}
        for line in self.index.read_bytes().splitlines()[1:]:
            with suppress(ValueError, TypeError):
                stamp_ms, *entry = json.loads(line)
                if math.isfinite(_Entry(*entry).time_s):
                    entries[int(stamp_ms)] = _Entry(*entry)
        return entries

    def frames(self, from_s: float, to_s: float) -> Iterator[Frame]:
        wanted = {stamp: entry for stamp, entry in self.entries().items() if from_s <= entry.time_s <= to_s}
        video = self.index.with_suffix(VIDEO)
        with suppress(*_DAMAGE), open_local(video) as container:
            container.streams.video[0].codec_context.thread_count = 1
            for packet in container.demux(container.streams.video[0]):
                if not wanted or packet.pts is None:
                    break
                stamp_ms = round(1000 * packet.pts * packet.time_base)
                if (entry := wanted.get(stamp_ms)) and zlib.crc32(packet) == entry.checksum:
                    frame = unpack(packet.decode()[0], self.size, self.shape, entry.time_s, entry.bits_per_pixel)
                    del wanted[stamp_ms]
                    yield frame
        if wanted:
            first_s = min(entry.time_s for entry in wanted.values())
            warn_user(f"{video}: cut off or damaged at {first_s:.1f} s; frames missing: {len(wanted)}.")


@dataclass(frozen=True)
class RecordedSession(Manifest):
    """A recording's manifest, with the way to its frames. It holds nothing open, and can be pickled."""

    folder: Path

    @property
    def cameras(self) -> tuple[str, ...]:
        return tuple(self.layouts)

    def span_s(self) -> tuple[float, float]:
        """The times of the first and the last frame of any camera."""
        times_s = [
            entry.time_s
            for segments in map(self._segments, self.cameras)
            for segment in segments[:1] + segments[-2:]  # the very last may hold no frame
            for entry in segment.entries().values()
        ]
        if not times_s:
            raise PulsewardError(f"{self.folder}: the recording holds no frames.")
        return min(times_s), max(times_s)

    def frames(self, camera: str, from_s: float | None = None, to_s: float | None = None) -> Iterator[Frame]:
        """A camera's frames with their original times, from `from_s` to `to_s` inclusive. Damage gives a warning."""
        if camera not in self.layouts:
            raise PulsewardError(f"{self.folder}: no camera '{camera}'. {suggestion(camera, self.cameras)}")
        first_s, last_s = -math.inf if from_s is None else from_s, math.inf if to_s is None else to_s
        return (
            frame
            for segment in self._segments(camera)
            if first_s - SEGMENT_S <= segment.start_s <= last_s
            for frame in segment.frames(first_s, last_s)
        )

    def _segments(self, camera: str) -> list[_StoredSegment]:
        segments = []
        for index in (self.folder / file_name(camera)).glob(f"[!.]*{INDEX}"):
            try:
                segments.append(_StoredSegment.open(index))
            except _DAMAGE:
                warn_user(f"{index}: damaged; the segment is left out.")
        return sorted(segments, key=lambda segment: segment.start_s)


def is_recording(path: str | os.PathLike[str]) -> bool:
    return Path(path, MANIFEST).is_file()


def open_recording(folder: str | os.PathLike[str]) -> RecordedSession:
    """Raises `PulsewardError` for a folder that is no recording, or one from a newer release."""
    return RecordedSession(**vars(read_manifest(Path(folder))), folder=Path(folder).absolute())
