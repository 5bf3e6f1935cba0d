"""Reads the text files that people type or save, however their editor encoded them."""

from __future__ import annotations

import codecs
import os
import re
from pathlib import Path

from pulseward.errors import PulsewardError

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SAMPLE_BYTES = 4096
_LINE_END = re.compile(r"\r{1,2}\n|\r")
_END_OF_FILE = "\x1a\0"  # old Windows tools end a file with Ctrl-Z; a crash can leave zeros


def read_text(path: str | os.PathLike[str], max_bytes: int, fallback: str | None = None) -> str:
    """The file's text, with `\\n` line ends and no byte-order mark. UTF-8, UTF-16 and UTF-32 are told apart.

    Nothing in a file says which legacy code page it is in, so such a file is refused. Where its accented letters do
    not matter, name a `fallback` such as `cp1252` instead.
    """
    try:
        with Path(path).open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise PulsewardError(f"{path}: {error.strerror}.") from None
    if len(data) > max_bytes:
        raise PulsewardError(f"{path}: The file is past the limit of {max_bytes / 1e6:g} MB.")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        text = data.decode(fallback if fallback and encoding == "utf-8" else encoding, errors="replace")
        if fallback is None and "\0" not in text:
            line = len(_LINE_END.sub("\n", data[: error.start].decode(encoding)).split("\n"))
            raise PulsewardError(f"{path}:{line}: This is not {encoding.upper()}. Save the file as UTF-8.") from None
    text = text.rstrip(_END_OF_FILE)
    if "\0" in text:
        raise PulsewardError(f"{path}: This is not a text file.")
    return _LINE_END.sub("\n", text.replace("\ufeff", ""))


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES].rstrip(b"\0")
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 > min(even, odd):  # UTF-16 without a mark: half of each Latin letter is zero
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
