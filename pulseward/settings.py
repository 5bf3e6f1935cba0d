"""The settings of a measurement."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from pulseward.errors import PulsewardError, suggestion

DETECTORS = ("yunet", "haar", "yolo")


@dataclass(frozen=True)
class Settings:
    """How to measure. The same settings and frames always give the same readings."""

    method: str = "default"
    """A name from `pulseward methods`."""
    options: Mapping[str, object] = field(default_factory=dict)
    """Parameters of that method which differ from its defaults."""
    min_confidence: float | None = None
    """Rates that are less certain are withheld. None: the method's own limit."""
    detector: str | None = None
    """One of `DETECTORS`. None: the method's own."""
    detector_model: str | None = None
    """The path of the detector's model file. `yolo` needs one."""

    def __post_init__(self) -> None:
        if self.min_confidence is not None and not 0 <= self.min_confidence <= 1:
            raise PulsewardError(f"min_confidence must be between 0 and 1, not {self.min_confidence}.")
        if self.detector is not None and self.detector not in DETECTORS:
            raise PulsewardError(f"Unknown detector '{self.detector}'. {suggestion(self.detector, DETECTORS)}")
