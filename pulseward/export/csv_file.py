"""A CSV file that is written while readings go elsewhere too."""

from __future__ import annotations

import csv
import os
from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import ExitStack
from typing import ClassVar, Self, TextIO

from pulseward.export.destination import check_destination, writing
from pulseward.records import Reading

Row = tuple[object, ...]
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class CsvFile(ABC):
    """It never replaces `source`."""

    columns: ClassVar[tuple[str, ...]]

    def __init__(self, path: str | os.PathLike[str], source: str | os.PathLike[str] | None = None) -> None:
        self._path = check_destination(path, [source] if source else [])
        self._closing = ExitStack()

    def __enter__(self) -> Self:
        file: TextIO = self._closing.enter_context(self._path.open("w", encoding="utf-8", newline=""))
        self._writer = csv.writer(file, lineterminator="\n")
        self._writer.writerow(self.columns)
        return self

    def __exit__(self, *_: object) -> None:
        with writing(self._path), self._closing:
            self._writer.writerows(self._last_rows())

    def add(self, reading: Reading) -> None:
        with writing(self._path):
            self._writer.writerows(self._rows(reading))

    @abstractmethod
    def _rows(self, reading: Reading) -> Iterable[Row]: ...

    def _last_rows(self) -> Iterable[Row]:
        return ()


def as_text(cell: str) -> str:
    """So that a spreadsheet does not run it as a formula."""
    return f"'{cell}" if cell.startswith(FORMULA_STARTS) else cell
