"""References that are not tables: UBFC-rPPG's ground_truth.txt, PURE's JSON and TCX."""

from __future__ import annotations

import json
import re
from xml.etree import ElementTree

import numpy as np

from pulseward.evaluation.references.clock import is_time, read_times
from pulseward.evaluation.references.columns import no_column
from pulseward.evaluation.references.numbers import read_numbers
from pulseward.evaluation.references.series import Kind, ReferenceFault, Series, quoted

_LONG_LINE = re.compile(r"^[ \t]*[-+.\d]\S*(?:[ \t]+\S+){30}.*", re.MULTILINE)
UBFC_MAX_LINES = 20  # with a title or remarks around its three
NAMES = {"waveform": Kind.WAVEFORM, "rate": Kind.RATE, "pulseRate": Kind.RATE}


def is_ubfc(text: str) -> bool:
    return text.strip().count("\n") < UBFC_MAX_LINES and bool(_LONG_LINE.search(text))


def read_ubfc(text: str) -> list[Series]:
    """Three lines of numbers: the waveform, the rate and the seconds."""
    rows = [(text.count("\n", 0, match.start()) + 1, match[0].split()) for match in _LONG_LINE.finditer(text)]
    if len(rows) != 3 or len({len(cells) for _, cells in rows}) > 1:
        found = ", ".join(str(len(cells)) for _, cells in rows)
        raise ReferenceFault(f"Expected three lines of equally many numbers (waveform, rate, seconds), not {found}.")
    wave, rate, times_s = (read_numbers(cells, [line] * len(cells), True) for line, cells in rows)
    timed = np.isfinite(times_s)
    return [Series(times_s[timed], wave[timed], Kind.WAVEFORM), Series(times_s[timed], rate[timed], Kind.RATE)]


def read_pure(text: str, first_frame_ns: int | None) -> list[Series]:
    """The oximeter and the camera share a clock, so the times count from the first picture."""
    try:
        document = json.loads(text)
        samples = document["/FullPackage"]
        times_ns = [int(sample["Timestamp"]) for sample in samples]
        start_ns = first_frame_ns or min([int(image["Timestamp"]) for image in document.get("/Image", ())] or times_ns)
        times_s = np.array([(time_ns - start_ns) / 1e9 for time_ns in times_ns])
        return [
            Series(times_s, np.array([float(_or_nan(sample["Value"].get(name))) for sample in samples]), NAMES[name])
            for name in ("waveform", "pulseRate")
        ]
    except json.JSONDecodeError as error:
        raise ReferenceFault(f"This is not valid JSON: {error.msg}.", error.lineno) from None
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, RecursionError):
        raise ReferenceFault(
            'JSON must be in PURE\'s layout: a "/FullPackage" list whose entries have a numeric "Timestamp" and a '
            '"Value" with "waveform" or "pulseRate".'
        ) from None


def _or_nan(value: str | float | None) -> str | float:
    return "nan" if value in (None, "") else value


def read_tcx(text: str) -> list[Series]:
    if "<!ENTITY" in text:
        raise ReferenceFault("XML that declares entities is not read.")
    try:
        points = ElementTree.fromstring(text.strip()).findall(".//{*}Trackpoint")
    except ElementTree.ParseError as error:
        raise ReferenceFault(f"This is not valid XML: {error}.") from None
    if not points:
        raise ReferenceFault("XML must be TCX, with Trackpoint elements.")
    times = [point.findtext("{*}Time", "").strip() for point in points]
    rates = [point.findtext("{*}HeartRateBpm/{*}Value", "").strip() for point in points]
    for number, time in enumerate(times, 1):
        if not is_time(time):
            raise ReferenceFault(f"Trackpoint {number} has {quoted(time)} for its Time.")
    lines = [0] * len(points)
    return [Series(read_times(times, lines, None, True), read_numbers(rates, lines, True), Kind.RATE)]


def named(signals: list[Series], column: str | None) -> list[Series]:
    """Those of a fixed layout's signals that `column` asks for."""
    kinds = [kind for name, kind in NAMES.items() if column is None or name.lower() == column.lower()]
    if chosen := [series for series in signals if series.kind in kinds]:
        return chosen
    raise no_column([series.kind.name.lower() for series in signals if series.kind], column)
