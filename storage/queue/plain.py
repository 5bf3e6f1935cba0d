"""Records as JSON on disk. A field that a reader does not know is left out, and one that it misses has its default."""

from __future__ import annotations

import json
import os
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from pathlib import Path
from types import UnionType
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints

from pulseward.sources.recording.private_files import OWNER_ONLY_FILE, write_all

Record = TypeVar("Record")
_hints = cache(get_type_hints)


def to_line(record: object) -> bytes:
    """Fields that are left out of a record's `repr`, such as waveforms, are left out here too."""
    return json.dumps(record, default=_plain, separators=(",", ":")).encode()


def from_line(kind: type[Record], line: bytes) -> Record | None:
    """None if the line is cut off or damaged."""
    try:
        return cast(Record, _restore(kind, json.loads(line)))
    except (ValueError, TypeError, AttributeError):
        return None


def read_private(path: Path) -> bytes:
    """Empty if the file has gone."""
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return b""


def write_private(path: Path, content: bytes, append: bool = False) -> None:
    """Unless it appends, it writes over the file's start, which needs no new room on a full disk."""
    flags = os.O_WRONLY | os.O_CREAT | (os.O_APPEND if append else 0)
    with os.fdopen(os.open(path, flags, OWNER_ONLY_FILE), "wb", buffering=0) as file:
        write_all(file, content)


def _plain(value: Any) -> object:
    if is_dataclass(value):
        return {each.name: getattr(value, each.name) for each in fields(value) if each.repr}
    return value.tolist()  # NumPy's


def _restore(kind: Any, value: Any) -> object:
    if get_origin(kind) is UnionType:
        return None if value is None else _restore(get_args(kind)[0], value)
    if get_origin(kind) is tuple:
        return tuple(_restore(get_args(kind)[0], each) for each in value)
    if get_origin(kind) or not isinstance(kind, type):
        return value
    if is_dataclass(kind):
        hints = _hints(kind)
        return kind(**{name: _restore(hints[name], each) for name, each in value.items() if name in hints})
    if issubclass(kind, tuple):
        return kind(*value)
    return kind(value) if issubclass(kind, Enum | int | float | dict) else value
