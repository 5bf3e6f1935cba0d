"""Whether a Matroska or WebM file that states no length, as a browser writes it, is whole."""

from __future__ import annotations

import os
from pathlib import Path
from typing import BinaryIO


def ends_whole(path: Path) -> bool:
    """Walks the file's EBML elements, and enters those of unknown size. The last must end where the file does."""
    with path.open("rb") as file:
        end = os.fstat(file.fileno()).st_size
        while file.tell() < end:
            try:
                _variable_integer(file)  # the element's ID
                file.seek(_variable_integer(file) or 0, os.SEEK_CUR)
            except (EOFError, OSError):
                return False
        return file.tell() == end


def _variable_integer(file: BinaryIO) -> int | None:
    """RFC 8794, section 4: leading zeros give the width, and all ones mean unknown."""
    first = file.read(1)
    if not first or not first[0]:
        raise EOFError
    width = 9 - first[0].bit_length()
    data = first + file.read(width - 1)
    if len(data) < width:
        raise EOFError
    all_ones = (1 << 7 * width) - 1
    value = int.from_bytes(data) & all_ones
    return None if value == all_ones else value
