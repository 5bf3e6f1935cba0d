"""Checks a place to write to before any work is done."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pulseward.errors import PulsewardError


def check_destination(path: str | os.PathLike[str], inputs: Iterable[str | os.PathLike[str]] = ()) -> Path:
    """`path`, if a file can be written there without replacing one of `inputs` or a file in a folder among them."""
    path = Path(path)
    if path.is_dir():
        raise PulsewardError(f"{path}: a folder, not a file to write.")
    if not path.parent.is_dir():
        raise PulsewardError(f"{path}: there is no folder {path.parent}.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise PulsewardError(f"{path}: no permission to write it.")
    for source in map(Path, inputs):
        if path.exists() and source.exists() and (path.samefile(source) or path.resolve().parent.samefile(source)):
            raise PulsewardError(f"{path}: writing it would destroy the input. Choose another name.")
    return path


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Names the file in a fault such as a full disk."""
    try:
        yield
    except OSError as error:
        raise PulsewardError(f"{path}: it could not be written: {error.strerror}.") from error
