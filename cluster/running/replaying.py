"""Plans for footage: loose files on one clock, or a recording."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from pathlib import Path

from actors.footage import file_frames
from cluster.config import Config
from cluster.config.files import file_camera, name_files
from cluster.running.plan import PlayedCamera, RunPlan
from pulseward.errors import PulsewardError, suggestion
from pulseward.pulse.catalogue import skipping_for
from pulseward.settings import Settings
from pulseward.sources.files.opening import duration_s, read_frames
from pulseward.sources.recording.manifest import MANIFEST
from pulseward.sources.recording.reader import RecordedSession, is_recording, open_recording

MAX_FILES = 200  # each has a process
MAX_OFFSET_S = 86_400


def find_recording(paths: Sequence[Path]) -> RecordedSession | None:
    """The recording, if that is what `paths` name."""
    folders = [path.parent if path.name == MANIFEST else path for path in paths]
    found = [folder for folder in folders if is_recording(folder)]
    if found and len(paths) > 1:
        raise PulsewardError(f"{found[0]} is a recording, with cameras and a clock of its own. Replay it alone.")
    return open_recording(found[0]) if found else None


def base_settings(config: Config, recording: RecordedSession | None) -> Settings:
    """A recording's own settings hold unless the config has any."""
    has_settings = config.model_fields_set & {each.name for each in fields(Settings)}
    return config.settings() if has_settings or recording is None else recording.settings


def with_recording(plan: RunPlan, recording: RecordedSession) -> RunPlan:
    """A camera that is in the config takes its zones from there."""
    cameras = {}
    for name, layout in recording.layouts.items():
        chosen = plan.config.cameras.get(name)
        cameras[name] = PlayedCamera(partial(recording.frames, name), chosen.layout() if chosen else layout)
    return replace(plan, played=cameras, epoch_s=recording.epoch_s, length_s=recording.span_s()[1])


def with_files(plan: RunPlan, paths: Sequence[Path], offsets: Sequence[str], fps: float | None) -> RunPlan:
    if len(paths) > MAX_FILES:
        raise PulsewardError(f"A replay takes at most {MAX_FILES} files at once, not {len(paths)}.")
    named = name_files(paths, plan.config)
    offsets_s = _parse_offsets(offsets, named)
    cameras, ends_s = {}, []
    for name, path in named.items():
        camera = file_camera(plan.config, name, path, fps)
        offset_s = offsets_s.get(name, camera.offset_s)
        read_frames(path, camera.fps)
        ends_s.append(offset_s + (duration_s(path, camera.fps) or math.inf))
        footage = partial(file_frames, path.absolute(), camera.fps, offset_s, skipping_for(plan.settings))
        cameras[name] = PlayedCamera(footage, camera.layout)
    return replace(plan, played=cameras, length_s=max(ends_s) if math.isfinite(max(ends_s)) else None)


def with_part(plan: RunPlan, from_s: float | None, to_s: float | None, speed: float | None) -> RunPlan:
    if speed is not None and not speed > 0:
        raise PulsewardError(f"--speed must be above 0, not {speed:g}.")
    if from_s is not None and not 0 <= from_s < math.inf:
        raise PulsewardError(f"--from takes seconds from the start, not {from_s:g}.")
    from_s = from_s or 0.0
    if to_s is not None and not to_s >= from_s + 1:
        raise PulsewardError(f"--to must be at least a second after {from_s:g}, not {to_s:g}.")
    if from_s and plan.length_s is not None and from_s >= plan.length_s:
        raise PulsewardError(f"--from {from_s:g} is past the end of the footage, at {plan.length_s:.1f} s.")
    return replace(plan, from_s=from_s, until_s=to_s or math.inf, speed=speed or math.inf)


def _parse_offsets(offsets: Sequence[str], named: Mapping[str, Path]) -> dict[str, float]:
    aliases = {alias: name for name, path in named.items() for alias in (path.name, str(path))}
    offsets_s = {}
    for offset in offsets:
        name, _, number = (part.strip() for part in offset.rpartition("="))
        try:
            offset_s = float(number.removesuffix("s"))
        except ValueError:
            offset_s = math.nan
        if not name or not abs(offset_s) <= MAX_OFFSET_S:
            raise PulsewardError(f"--offset takes NAME=SECONDS, as in left=2.5, of at most a day; not '{offset}'.")
        if name not in named and name not in aliases:
            raise PulsewardError(f"--offset: there is no camera '{name}'. {suggestion(name, named)}")
        offsets_s[name if name in named else aliases[name]] = offset_s
    return offsets_s
