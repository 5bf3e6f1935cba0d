"""Numbers as sensors and spreadsheets write them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np

from pulseward.evaluation.references.series import ReferenceFault, quoted
from pulseward.records import Floats

NUMBER = re.compile(
    r"([-+]?[.,]?\d(?:[\d.,]|[ '](?=\d{3}(?!\d)))*(?:e[-+]?\d+)?) ?([a-zμ/%]{0,9})", re.IGNORECASE
)  # and its unit
MISSING = re.compile(r"[-–—?.]*|[-+]?(?:nan|inf|infinity)|n[/.]?a\.?|null|none|#.*", re.IGNORECASE)  # noqa: RUF001
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+")


def read_numbers(cells: Sequence[str], lines: Sequence[int], decimal_comma: bool) -> Floats:
    """A column's numbers, with NaN for those that are missing.

    What a comma means is decided for the whole column. `decimal_comma` settles it where no cell does.
    """
    texts = []
    for cell, line in zip(cells, lines, strict=True):
        if match := NUMBER.fullmatch(cell):
            texts.append(match[1].replace(" ", "").replace("'", ""))
        elif MISSING.fullmatch(cell):
            texts.append("nan")
        else:
            raise ReferenceFault(f"{quoted(cell)} is not a number. Correct it, or leave the cell empty.", line)
    marks = str.maketrans(",", ".", ".") if _commas_are_decimal(texts, lines, decimal_comma) else {ord(","): None}
    values = np.empty(len(texts))
    for index, text in enumerate(texts):
        try:
            value = float(text.translate(marks))
        except ValueError:
            raise ReferenceFault(f"{quoted(cells[index])} is not a number.", lines[index]) from None
        values[index] = value if math.isfinite(value) else math.nan
    return values


def _commas_are_decimal(texts: Sequence[str], lines: Sequence[int], decimal_comma: bool) -> bool:
    with_comma = [(text, line) for text, line in zip(texts, lines, strict=True) if "," in text]
    if not with_comma:
        return False
    for text, _ in with_comma:
        if "." in text:
            return text.rindex(",") > text.rindex(".")
    pointed = next(((text, line) for text, line in zip(texts, lines, strict=True) if "." in text), None)
    if not all(_THOUSANDS.fullmatch(text) for text, _ in with_comma):
        if pointed:
            message = f"{quoted(pointed[0])} has a decimal point, but its column has decimal commas. Use one kind."
            raise ReferenceFault(message, pointed[1])
        return True
    if pointed or any(text.count(",") > 1 for text, _ in with_comma):
        return False
    if decimal_comma:
        return True
    text, line = with_comma[0]
    raise ReferenceFault(
        f"'{text}' could be {text.replace(',', '.')} or {text.replace(',', '')}. "
        "Save the file with decimal points and without thousands separators.",
        line,
    )
