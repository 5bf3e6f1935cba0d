"""What goes wrong with a camera or its picture."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass

from pulseward.errors import PulsewardError, suggestion
from pulseward.simulation.timelines import Spans

BLINDING = ("dark", "covered", "blank", "frozen", "knocked")
NUISANCES = ("clock", "hunting", "flapping", "shake", "smear", "cobweb", "dust", "moth")


@dataclass(frozen=True)
class Fault:
    """One of `BLINDING` or `NUISANCES`, during its spans.

    The light fails (`dark`), cloth is over the lens (`covered`), a recorder shows its card (`blank`) or repeats a
    picture (`frozen`), or the camera points elsewhere (`knocked`). A `clock` is burnt in over any of these. Exposure is
    `hunting`, night mode is `flapping`, the mount has a `shake`, and lost packets `smear` rows downwards. A `cobweb`,
    `dust` and a `moth` are near the lens, bright and out of focus.
    """

    kind: str
    spans: Spans = ((0.0, math.inf),)
    _: KW_ONLY
    strength: float = 1.0
    """At 1, 2 % of the light is left in the dark, exposure swings by 10 %, a knock moves the picture by 15 % of its
    height and a shake by 0.5 % RMS. It also scales a smear's length and how much things near the lens hide."""
    period_s: float = 4.0
    """Of hunting, flapping, smears and a cobweb's sway."""

    def __post_init__(self) -> None:
        if self.kind not in BLINDING + NUISANCES:
            raise PulsewardError(f"Unknown fault '{self.kind}'. {suggestion(self.kind, BLINDING + NUISANCES)}")
        for name in ("strength", "period_s"):
            if not getattr(self, name) > 0:
                raise PulsewardError(f"A fault's {name} must be above 0, not {getattr(self, name)}.")

    def since_s(self, time_s: float) -> float | None:
        """The start of the span that holds `time_s`. None outside them."""
        return next((start_s for start_s, end_s in self.spans if start_s <= time_s < end_s), None)
