"""Finds the recordings of a data set: footage, each with its reference file."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from pulseward.errors import PulsewardError, PulsewardWarning

UBFC_VIDEO, UBFC_REFERENCES = "vid.avi", ("ground_truth.txt", "gtdump.xmp")
MAX_DEPTH = 4  # of folders below the data set's own
MAX_FOLDERS = 20_000
_PURE_PICTURE = re.compile(r"image([0-9]{1,20})\.png", re.IGNORECASE)


@dataclass(frozen=True)
class Recording:
    name: str
    footage: Path
    reference: Path

    @property
    def first_frame_ns(self) -> int | None:
        """When the first picture was taken, if the footage is a folder in PURE's layout."""
        return min(_picture_stamps(self.footage), default=None) if self.footage.is_dir() else None


def find_recordings(folder: Path) -> list[Recording]:
    """The recordings in UBFC-rPPG's or PURE's layout at or below `folder`, in numeric order."""
    if not folder.is_dir():
        cause = "give the sensor's file with --reference" if folder.exists() else "no such file or folder"
        raise PulsewardError(f"{folder}: {cause}.")
    root, found, seen = Path(os.path.abspath(folder)), [], set[Path]()  # noqa: PTH100, as links keep their names
    for place, folders, files in os.walk(root, followlinks=True):
        here = Path(place)
        if len(here.relative_to(root).parts) >= MAX_DEPTH or here.resolve() in seen:
            folders.clear()
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        if here.resolve() not in seen and (pair := _footage_and_reference(here, files)):
            home = here.parent if here.is_relative_to(root) and here.name == here.parent.name else here
            name = home.relative_to(root).as_posix() if root in home.parents else home.name
            found.append(Recording(name, *pair))
        seen.add(here.resolve())
        if len(seen) > MAX_FOLDERS:
            raise PulsewardError(f"{folder}: more than {MAX_FOLDERS:,} folders. Name the data set's own folder.")
    if not found:
        raise PulsewardError(
            f"{folder}: no recordings in UBFC-rPPG's layout (vid.avi beside ground_truth.txt or gtdump.xmp) or PURE's "
            "(01-01.json beside the pictures' folder 01-01). For one folder of pictures, give --reference."
        )
    return sorted(found, key=lambda recording: re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), recording.name))


def _footage_and_reference(folder: Path, files: list[str]) -> tuple[Path, Path] | None:
    named = {name.lower(): folder / name for name in files}
    footage = named.get(UBFC_VIDEO)
    reference = next((named[name] for name in UBFC_REFERENCES if name in named), None)
    if not footage and any(map(_PURE_PICTURE.fullmatch, files)):
        beside = folder.with_name(f"{folder.name}.json")
        footage, reference = folder, beside if beside.is_file() else None
    if footage and reference:
        return footage, reference
    if alone := footage or reference:
        lacks = "reference file" if footage else UBFC_VIDEO
        warnings.warn(f"{alone}: left out, as there is no {lacks} beside it.", PulsewardWarning, stacklevel=2)
    return None


def _picture_stamps(folder: Path) -> Iterator[int]:
    return (int(match[1]) for path in folder.iterdir() if (match := _PURE_PICTURE.fullmatch(path.name)))
