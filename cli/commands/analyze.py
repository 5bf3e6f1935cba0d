"""`pulseward analyze`: the engine on one file, without Ray."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from itertools import combinations, product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli import options
from cli.output import Format, FormatOption, counted, write_rows
from pulseward.errors import PulsewardError
from pulseward.records import COLUMNS, Blindness, Reading, Status

if TYPE_CHECKING:
    from pulseward.batches import CameraBatch
    from pulseward.export.annotated import AnnotatedVideo
    from pulseward.export.csv_file import CsvFile
    from pulseward.frame import Frame

SHORTEST_S = 5  # no method gives a rate from less


class _Tally:
    """Counts what passes, to say why a file gave no rate."""

    def __init__(self) -> None:
        self.statuses: Counter[Status] = Counter()
        self.blind_seconds: Counter[Blindness] = Counter()
        self._frames = 0
        self._seconds = 0.0

    def watch(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        for frame in frames:
            self._frames, self._seconds = self._frames + 1 + frame.skipped, frame.time_s
            yield frame

    def add(self, batch: CameraBatch, readings: Iterable[Reading]) -> None:
        self.statuses.update(reading.status for reading in readings)
        if batch.blindness:
            self.blind_seconds[batch.blindness] += 1

    def why_no_rate(self) -> str:
        if self._seconds < SHORTEST_S:
            length = f"{counted(self._frames, 'frame')} in {self._seconds:.1f} s"
            return f"it is too short ({length}); a rate needs a face in view for {SHORTEST_S} s or more"
        if not self.statuses:
            return f"no face was found in {counted(self._frames, 'frame')}"
        reasons = Counter({status: count for status, count in self.statuses.items() if status != Status.WARMING_UP})
        if not reasons:
            return "no face was in view for long enough"
        return "the status was " + ", ".join(f"'{status}' for {count} s" for status, count in reasons.most_common())


def command(
    video: Annotated[Path, typer.Argument(help="A video file, or a folder of numbered pictures.")],
    output_format: FormatOption = Format.TABLE,
    fps: Annotated[float | None, typer.Option(help="Frames a second, in place of the file's own times.")] = None,
    annotate: Annotated[
        Path | None, typer.Option(metavar="OUT.mp4", help="Save a copy with bodies, zones, rates and waves drawn.")
    ] = None,
    waveform: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Save each subject's pulse wave.")] = None,
    beats: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Save the time of each beat.")] = None,
    config_file: Annotated[
        Path | None, typer.Option("--config", metavar="CONFIG", help="Take zones, masks and settings from this.")
    ] = None,
    method: options.MethodOption = None,
    assignments: options.SetOption = None,
    min_confidence: options.MinConfidenceOption = None,
    detector: options.DetectorOption = None,
    detector_model: options.DetectorModelOption = None,
    presence: Annotated[
        bool, typer.Option("--presence", help="Print when each zone of the config was occupied, not the readings.")
    ] = False,
) -> None:
    """Measure every face in a file."""
    from pulseward.engine import Engine
    from pulseward.export.presence import SPAN_COLUMNS, PresenceSpans
    from pulseward.pipeline import CameraPipeline
    from pulseward.pulse.catalogue import skipping_for
    from pulseward.sources.files.opening import read_frames
    from pulseward.sources.given import given_frames

    base, camera, layout = None, video.stem, None
    if config_file:
        from cluster.config import load_config
        from cluster.config.files import file_camera, name_files

        config = load_config(config_file, with_cameras=False)
        (camera,) = name_files([video], config)
        chosen = file_camera(config, camera, video, fps)
        base, layout, fps = config.settings(), chosen.layout, chosen.fps
    settings = options.chosen_settings(method, assignments, min_confidence, detector, detector_model, base)
    given = {"--annotate": annotate, "--waveform": waveform, "--beats": beats}
    for (flag, path), (other_flag, other) in combinations(given.items(), 2):
        if path and other and path.resolve() == other.resolve():
            raise PulsewardError(f"{path}: {flag} and {other_flag} need a file each.")
    if presence and not (layout and layout.zones):
        raise PulsewardError(f"--presence needs zones. Give a --config in which the camera '{camera}' has some.")
    tally, pipeline, engine = _Tally(), CameraPipeline(camera, settings, layout), Engine(settings)
    frames = tally.watch(read_frames(video, fps, skipping=None if annotate else skipping_for(settings)))
    with ExitStack() as stack:
        sinks: list[AnnotatedVideo | CsvFile] = []
        drawn = None
        if annotate:
            from pulseward.export.annotated import AnnotatedVideo

            sinks.append(drawn := stack.enter_context(AnnotatedVideo(annotate, video)))
            frames = drawn.watch(frames, pipeline.outlines)
        if waveform:
            from pulseward.export.waveform import WaveformFile

            sinks.append(stack.enter_context(WaveformFile(waveform, video)))
        if beats:
            from pulseward.export.beats import BeatsFile

            sinks.append(stack.enter_context(BeatsFile(beats, video)))

        def rows() -> Iterator[Mapping[str, object]]:
            spans = PresenceSpans(layout.zones if layout else ())
            for batch in pipeline.batches(given_frames(frames)):
                readings = engine.step(batch.second, [batch])[0]
                tally.add(batch, readings)
                for sink, reading in product(sinks, readings):
                    sink.add(reading)
                if drawn and layout:
                    drawn.show_zones(layout.zones, engine.presence)
                yield from spans.add(batch.second, engine.presence) if presence else map(Reading.row, readings)
            yield from spans.finish()

        write_rows(rows(), SPAN_COLUMNS if presence else COLUMNS, output_format)
    for cause, seconds in tally.blind_seconds.items():
        print(f"{video}: the camera could not see for {seconds} s. {cause.explanation}", file=sys.stderr)
    if not (presence or tally.statuses[Status.OK]):
        print(f"{video}: no rate, because {tally.why_no_rate()}.", file=sys.stderr)
