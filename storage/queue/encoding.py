"""Records as JSON on disk. A field that a reader does not know is left out, and one that it misses has its default."""

from __future__ import annotations

import json
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from pathlib import Path
from types import UnionType
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints

Record = TypeVar("Record")
_hints = cache(get_type_hints)


def to_json(record: object) -> bytes:
    """Fields that are left out of a record's `repr`, such as waveforms, are left out here too."""
    return json.dumps(record, default=_plain, separators=(",", ":")).encode()


def parse(text: bytes) -> Any:
    """None if the JSON is cut off or damaged."""
    try:
        return json.loads(text)
    except ValueError:
        return None


def read_json(path: Path) -> Any:
    return parse(path.read_bytes()) if path.exists() else None


def restore(kind: type[Record], parsed: object) -> Record | None:
    """The record that parsed JSON stands for, or None if it is not of that kind."""
    try:
        return cast(Record, _restore(kind, parsed))
    except (ValueError, TypeError, AttributeError):
        return None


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
