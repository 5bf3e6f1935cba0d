"""Tells from a table's column names which hold the times and which the heart's or the breath's signal."""

from __future__ import annotations

import re
from collections.abc import Sequence

from pulseward.errors import suggestion
from pulseward.evaluation.references.clock import UNITS_S
from pulseward.evaluation.references.series import Kind, ReferenceFault, quoted
from pulseward.vitals import BREATHING_RATE, HEART_RATE, VARIABILITY, Vital

_TIME = {"time", "times", "timestamp", "timestamps", "datetime", "elapsed", "t", "ts", "zeit", "uhrzeit", "temps"}
_KINDS: dict[Kind | None, set[str]] = {  # the best evidence first
    Kind.WAVEFORM: {"ppg", "bvp", "pleth", "waveform", "wave"},
    Kind.RATE: {"bpm", "hr", "pr", "heartrate", "pulserate", "herzfrequenz"},
    Kind.ECG: {"ecg", "ekg"},
    None: {"pulse", "puls", "value", "signal"},
}
_BREATH = {"resp", "respiration", "respiratory", "breath", "breathing", "atmung"}
_BREATH_RATE = {"rr", "br", "brpm", "rpm", "breaths", "atemfrequenz"}
_BELT = {"belt", "chest", "thorax", "abdomen", "impedance", "airflow"}
_INTERVALS = {"rr", "rri", "ibi", "nn", "interval", "intervals", "hrv"}
_BEATS = {"beat", "beats", "peak", "peaks"}
_NO_SIGNAL = {"variability", "quality", "confidence", "zone"}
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


def signal_columns(names: Sequence[str], wanted: str | None, vital: Vital) -> dict[Kind | None, list[int]]:
    """The columns that may hold the signal, by kind, the best kind first. With `wanted`, only those of that name."""
    found: dict[Kind | None, list[int]] = {kind: [] for kind in (Kind.INTERVALS, Kind.BEATS, *_KINDS)}
    times = time_columns(names)
    of_vital = _of_breath if vital == BREATHING_RATE else _of_beats if vital in VARIABILITY else _of_heart
    if of_vital is _of_beats and len(names) == len(times) == 1:
        return {Kind.BEATS: times}
    for index, name in enumerate(names):
        kind, is_named = of_vital(words(name))
        is_likely = is_named and not words(name) & _NO_SIGNAL and (index not in times or kind is Kind.BEATS)
        if words(name) == words(wanted) if wanted else is_likely:
            found[kind].append(index)
    return {kind: indexes for kind, indexes in found.items() if indexes}


def _of_heart(named: set[str]) -> tuple[Kind | None, bool]:
    """The kind of a column with these words in its name, and whether they speak of the heart."""
    if named - {"per", "min"} in ({"rate"}, {"beats"}) or ("rate" in named and named & {"heart", "pulse"}):
        named = named | {"bpm"}
    kinds = [kind for kind, marks in _KINDS.items() if named & marks]
    return Kind.RATE if Kind.RATE in kinds else next(iter(kinds), None), bool(kinds) and not named & _BREATH


def _of_beats(named: set[str]) -> tuple[Kind | None, bool]:
    """Likewise, for single beats. A rate does not show them."""
    if named & _INTERVALS:
        return Kind.INTERVALS, True
    if named & _BEATS and "min" not in named:
        return Kind.BEATS, True
    kind, is_named = _of_heart(named)
    return kind, is_named and kind is not Kind.RATE


def _of_breath(named: set[str]) -> tuple[Kind | None, bool]:
    """Likewise. An `RR` with a unit of time is the interval between heartbeats."""
    is_interval = "rr" in named and named & {"ms", "s", "interval", "intervals"}
    if (named & _BREATH_RATE and not is_interval) or (named & _BREATH and named & {"rate", "bpm", "min"}):
        return Kind.RATE, True
    if named & _BELT or (named & _BREATH and named & {"wave", "waveform"}):
        return Kind.WAVEFORM, True
    return None, bool(named & _BREATH) or named in ({"value"}, {"signal"})


def only_column(names: Sequence[str], indexes: Sequence[int], line: int) -> int:
    if len(indexes) > 1:
        choices = " or ".join(quoted(names[index]) for index in indexes[:4])
        raise ReferenceFault(f"The reference could be {choices}. Choose one with --reference-column.", line)
    return indexes[0]


def no_column(
    names: Sequence[str], wanted: str | None, line: int | None = None, vital: Vital = HEART_RATE
) -> ReferenceFault:
    shown = [quoted(name)[1:-1] for name in names[:20] if name]
    if wanted:
        return ReferenceFault(f"There is no column {quoted(wanted)}. {suggestion(wanted, shown)}", line)
    what, name = ("beat, RR interval", "rr_ms") if vital in VARIABILITY else (vital.label.lower(), vital.column)
    advice = f"Name it {name} or {waveform_name(vital)}, or choose it with --reference-column."
    return ReferenceFault(f"No column is named as a {what} or waveform: {', '.join(shown)}. {advice}", line)


def waveform_name(vital: Vital) -> str:
    return "belt" if vital == BREATHING_RATE else "ppg"
