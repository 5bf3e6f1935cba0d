"""Who is asking the web view. Importing this module loads no SQL."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum


class Role(StrEnum):
    VIEWER = "viewer"
    STAFF = "staff"  # may also acknowledge alerts


@dataclass(frozen=True)
class Identity:
    name: str
    role: Role
