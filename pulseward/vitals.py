"""The vital signs, declared once. Whatever stores, shows, exports or watches a number goes by this table.

A new sign is a field of `Reading` and a line in `VITALS`. Importing this module costs nothing.
"""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass
from enum import StrEnum

from pulseward.errors import PulsewardError, suggestion
from pulseward.records import Breathing, Reading, Rhythm, Status


@dataclass(frozen=True)
class Vital:
    name: str
    """In configs, metrics and the names of outside systems' entities."""
    column: str
    """The field of `Reading`, and the column of every listing and table. It is empty while the sign is not known."""
    label: str
    _: KW_ONLY
    unit: str = ""
    """Short, to follow a number."""
    unit_name: str = ""
    """Written out, as FHIR and metrics want it."""
    ucum: str | None = None
    loinc: str | None = None
    fhir_profile: str | None = None
    """The last part of the address of FHIR's own profile, if it has one."""
    method: str = ""
    """How it is measured, in a few words."""
    plausible: tuple[float, float] = (-math.inf, math.inf)
    """No measured value lies outside, so a limit or a reference's value that does is a mistake."""
    decimals: int = 1
    averaged: bool = True
    """Whether a stretch of time has a mean, a least and a greatest value. A word has none."""
    words: type[StrEnum] | None = None
    """The values of a sign that is a word. None: it is a number."""
    status_column: str | None = None
    """The field that is `ok`, or says why there is no value. None: no reason is given."""
    statuses: type[StrEnum] | None = None
    confidence_column: str | None = None
    """The field that `min_confidence` is compared with. None: such limits do not apply to this sign."""

    def value(self, reading: Reading) -> float | StrEnum | None:
        value: float | StrEnum | None = getattr(reading, self.column)
        return value

    def status(self, reading: Reading) -> StrEnum | None:
        status: StrEnum | None = getattr(reading, self.status_column) if self.status_column else None
        return status

    def text(self, value: float | StrEnum) -> str:
        """For a person to read."""
        return str(value) if isinstance(value, str) else f"{value:.{self.decimals}f} {self.unit}".rstrip()


HEART_RATE = Vital(
    "heart_rate",
    "bpm",
    "Heart rate",
    unit="bpm",
    unit_name="beats/minute",
    ucum="/min",
    loinc="8867-4",
    fhir_profile="heartrate",
    method="Remote photoplethysmography",
    plausible=(25, 250),
    status_column="status",
    statuses=Status,
    confidence_column="confidence",
)
BREATHING_RATE = Vital(
    "breathing_rate",
    "breaths_pm",
    "Breathing rate",
    unit="breaths/min",
    unit_name="breaths/minute",
    ucum="/min",
    loinc="9279-1",
    fhir_profile="resprate",
    method="Motion of the chest in video",
    plausible=(3, 70),
    status_column="breathing",
    statuses=Breathing,
)
RHYTHM = Vital("rhythm", "rhythm", "Rhythm", method=HEART_RATE.method, averaged=False, words=Rhythm)
RMSSD, SDNN = (
    Vital(
        name,
        f"{name}_ms",
        name.upper(),
        unit="ms",
        unit_name="ms",
        ucum="ms",
        method=HEART_RATE.method,
        plausible=(0, 500),
    )
    for name in ("rmssd", "sdnn")
)
VARIABILITY = RMSSD, SDNN
VITALS = (HEART_RATE, BREATHING_RATE, RHYTHM, RMSSD, SDNN)  # in the order of their columns


def vital_named(name: str) -> Vital:
    """By its name or its column."""
    for vital in VITALS:
        if name in (vital.name, vital.column):
            return vital
    raise PulsewardError(f"Unknown vital sign '{name}'. {suggestion(name, [vital.name for vital in VITALS])}")
