"""Files that hold pictures of people, and so are for their owner alone."""

from __future__ import annotations

import os
from pathlib import Path
from typing import BinaryIO

OWNER_ONLY_FOLDER, OWNER_ONLY_FILE = 0o700, 0o600


def file_name(camera: str) -> str:
    """Whatever a camera is called, this is a single name without a dot, and no other camera's."""
    return "".join(c if c.isalnum() or c in "-_" else "".join(f"%{byte:02X}" for byte in c.encode()) for c in camera)


def create_private(path: Path) -> BinaryIO:
    """A new file, unbuffered so that what was written survives a kill."""
    return open(path, "xb", buffering=0, opener=lambda name, flags: os.open(name, flags, OWNER_ONLY_FILE))


def write_all(file: BinaryIO, content: bytes) -> None:
    """An unbuffered write may take only a part, and reports a full disk at the next try."""
    while content:
        content = content[file.write(content) :]
