"""`check --probe`: opens each camera and prints what it delivers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cli.output import printable
from cli.zones.page import CameraView, camera_view, render_zone_page
from pulseward.detectors.catalogue import open_detector
from pulseward.diagnostics.probe import CameraReport, probe
from pulseward.diagnostics.snapshot import draw_snapshot
from pulseward.layout import Layout
from pulseward.pulse.catalogue import build_method
from pulseward.settings import Settings
from pulseward.sources.recording.private_files import OWNER_ONLY_FOLDER, create_private, file_name, write_all
from pulseward.sources.spec import SourceSpec

AT_ONCE = 4
ZONE_PAGE = "zones.html"


def probe_cameras(cameras: Mapping[str, tuple[SourceSpec, Layout]], settings: Settings, snapshots: Path | None) -> bool:
    """Print a report for each camera, and save its view in `snapshots`. False if a camera gave no picture."""
    detector = settings.detector or build_method(settings).detector
    if snapshots:
        snapshots.mkdir(OWNER_ONLY_FOLDER, parents=True, exist_ok=True)

    views: dict[str, CameraView] = {}

    def look(name: str) -> tuple[bool, list[str]]:
        spec, layout = cameras[name]
        report = probe(spec, layout, open_detector(detector, settings.detector_model))
        lines = [f"{name}: {spec.describe()}", *_describe(report)]
        if snapshots and report.frame:
            path, faces = snapshots / f"{file_name(name)}.png", [face.box for face in report.faces]
            _save(path, draw_snapshot(report.frame, layout, faces))
            views[name] = camera_view(name, report.frame, layout, faces)
            lines.append(f"  snapshot: {path}")
        return report.frame is not None, lines

    all_seen = True
    with ThreadPoolExecutor(AT_ONCE) as pool:
        for seen, lines in pool.map(look, cameras):
            all_seen &= seen
            print("\n".join(map(printable, lines)), flush=True)
    if snapshots and views:
        _save(snapshots / ZONE_PAGE, render_zone_page(views[name] for name in cameras if name in views).encode())
        print(printable(f"To draw zones and masks, open {snapshots / ZONE_PAGE} in a browser."))
    return all_seen


def _save(path: Path, content: bytes) -> None:
    path.unlink(missing_ok=True)
    with create_private(path) as file:
        write_all(file, content)


def _describe(report: CameraReport) -> Iterator[str]:
    if (frame := report.frame) is None:
        yield from (f"  failed: {cause}" for cause in report.advice)
        return
    kind = f"{8 * frame.pixels.itemsize}-bit {'mono' if frame.mono else 'colour'}"
    compression = "" if frame.bits_per_pixel is None else f", compressed to {frame.bits_per_pixel:.2f} bits a pixel"
    yield f"  video: {frame.width}x{frame.height} {kind}, {report.fps:.1f} fps, {report.lost:.0%} lost{compression}"
    yield f"  picture: brightness {report.brightness:.0f} of 255, {report.clipped:.0%} clipped"
    for face in report.faces:
        x, y = face.box.centre
        place = ", masked" if face.masked else f", in zone {face.zone}" if face.zone else ""
        skipped = f", {face.skipped:.0%} skipped by the encoder" if compression else ""
        night = ", in night mode and measured as mono" if face.mono and not frame.mono else ""
        yield (
            f"  face: {min(face.box.w, face.box.h)} px wide at {x:.0f},{y:.0f}{place}, "
            f"brightness {face.brightness:.0f}, {face.clipped:.0%} clipped{skipped}{night}"
        )
    yield from (f"  advice: {advice}" for advice in report.advice or ["None; this view suits measuring."])
