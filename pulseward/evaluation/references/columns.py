"""Tells from a table's column names which hold the times and which the heart's signal."""

from __future__ import annotations

import re
from collections.abc import Sequence

from pulseward.errors import suggestion
from pulseward.evaluation.references.clock import UNITS_S
from pulseward.evaluation.references.series import Kind, ReferenceFault, quoted

_TIME = {"time", "times", "timestamp", "timestamps", "datetime", "elapsed", "t", "ts", "zeit", "uhrzeit", "temps"}
_KINDS: dict[Kind | None, set[str]] = {  # the best evidence first
    Kind.WAVEFORM: {"ppg", "bvp", "pleth", "waveform", "wave"},
    Kind.RATE: {"bpm", "hr", "pr", "heartrate", "pulserate", "herzfrequenz"},
    Kind.ECG: {"ecg", "ekg"},
    None: {"pulse", "puls", "value", "signal"},
}
_OTHER = {"resp", "respiration", "respiratory", "breath", "breathing", "variability", "quality", "confidence", "zone"}
_PERSON = {"person", "subject", "participant"}


def words(name: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower()))


def unit_s(name: str) -> float | None:
    """The unit of time in a column's name."""
    return next((UNITS_S[word] for word in UNITS_S if word in words(name)), None)


def time_columns(names: Sequence[str]) -> list[int]:
    """The columns that may hold times, the likeliest first."""
    ranked = []
    for index, name in enumerate(names):
        found = words(name)
        if found & _TIME or (found and found <= UNITS_S.keys()):
            ranked.append((0 if unit_s(name) else 1, index))
        elif found & {"date", "datum"}:
            ranked.append((2, index))
    return [index for _, index in sorted(ranked)]


def person_column(names: Sequence[str]) -> int | None:
    return next((index for index, name in enumerate(names) if words(name) - {"id"} <= _PERSON and words(name)), None)


def signal_columns(names: Sequence[str], wanted: str | None) -> dict[Kind | None, list[int]]:
    """The columns that may hold the signal, by kind, the best kind first. With `wanted`, only those of that name."""
    found: dict[Kind | None, list[int]] = {kind: [] for kind in _KINDS}
    times = time_columns(names)
    for index, name in enumerate(names):
        named = words(name)
        if named - {"per", "min"} in ({"rate"}, {"beats"}) or ("rate" in named and named & {"heart", "pulse"}):
            named.add("bpm")
        kinds = [kind for kind, marks in _KINDS.items() if named & marks]
        kind = Kind.RATE if Kind.RATE in kinds else next(iter(kinds), None)
        if words(name) == words(wanted) if wanted else kinds and not named & _OTHER and index not in times:
            found[kind].append(index)
    return {kind: indexes for kind, indexes in found.items() if indexes}


def only_column(names: Sequence[str], indexes: Sequence[int], line: int) -> int:
    if len(indexes) > 1:
        choices = " or ".join(quoted(names[index]) for index in indexes[:4])
        raise ReferenceFault(f"The reference could be {choices}. Choose one with --reference-column.", line)
    return indexes[0]


def no_column(names: Sequence[str], wanted: str | None, line: int | None = None) -> ReferenceFault:
    shown = [quoted(name)[1:-1] for name in names[:20] if name]
    if wanted:
        return ReferenceFault(f"There is no column {quoted(wanted)}. {suggestion(wanted, shown)}", line)
    advice = "Name it bpm or ppg, or choose it with --reference-column."
    return ReferenceFault(f"No column is named as a heart rate or waveform: {', '.join(shown)}. {advice}", line)
