"""The subject's side of breathing: one camera's block motions become a chest's trace, and all cameras' one rate."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pulseward.breathing.area import SearchArea
from pulseward.breathing.clustering import Source, find_sources
from pulseward.breathing.counting import Count, Trace, count_breaths
from pulseward.breathing.history import HISTORY, HISTORY_S, WINDOW, MotionHistory
from pulseward.motion import STEPS_HZ, BlockMotion, Flags
from pulseward.records import Breathing

WARM_UP_S = 20
CLUSTER_EVERY_S = 4  # in between, the sources keep their blocks
FEWEST_PICTURES_HZ = 2.8  # with fewer, fast breathing would pass for slow
SMALLEST_AREA = 0.3  # of the chest that is in the picture, in face widths squared
CUT_SHARE = 0.25  # a step is cut out when this share of the area, or of a source's weight, is jolted
MOVING_SHARE = 0.1  # of the window's steps: from this on, movement is the reason for a missing rate
SAME_PM, SAME_SHARE = 2.0, 0.1  # two rates agree within the larger of these
SAME_CHEST = 0.25  # the correlation from which two cameras' traces are added


@dataclass(frozen=True, eq=False)
class Evidence:
    """What one view says in one second."""

    count: Count
    trace: Trace | None = None


class ChestView:
    """One grid's history. It can be pickled, and it begins anew when the camera lays another grid."""

    def __init__(self) -> None:
        self._history: MotionHistory | None = None
        self._area: SearchArea | None = None
        self._sources: list[Source] = []
        self._clustered = 0

    def extend(self, second: int, motion: BlockMotion) -> None:
        history = self._history
        if history is None or history.grid != motion.grid or second - history.second >= HISTORY_S:
            history = self._history = MotionHistory(second, motion)
            self._area = None
        history.extend(second, motion)

    def weigh(self, motion: BlockMotion, search: Callable[[], SearchArea]) -> Evidence:
        """The evidence at the last `extend`. `search` says where to look."""
        history = self._history
        assert history is not None
        if motion.is_dark:
            return Evidence(Count(Breathing.TOO_DARK))
        if history.seconds < WARM_UP_S:
            return Evidence(Count(Breathing.WARMING_UP))
        if history.pictures_hz < FEWEST_PICTURES_HZ:
            return Evidence(Count(Breathing.LOW_FRAME_RATE))
        if self._area is None or history.second - self._clustered >= CLUSTER_EVERY_S:
            self._area, self._clustered = search(), history.second
            self._sources = find_sources(history, self._area) if self._area.inside.any() else []
        if np.count_nonzero(self._area.inside) * (history.grid.side / abs(self._area.down)) ** 2 < SMALLEST_AREA:
            return Evidence(Count(Breathing.NO_CHEST))
        return _weigh(history, self._area, self._sources)


def _weigh(history: MotionHistory, area: SearchArea, sources: Sequence[Source]) -> Evidence:
    """The evidence of the first source that has a rate, unless a rival has another."""
    watched = area.inside | area.face
    jolts = history.jolts(watched, abs(area.down), HISTORY)
    moving = jolts @ area.inside[watched].astype(np.float32) > CUT_SHARE * np.count_nonzero(area.inside)
    traces = [_trace(history, source, watched, jolts, history.missing | moving) for source in sources]
    found = [Evidence(count_breaths(trace), trace) for trace in traces]
    rated = [each for each in found if each.count.breaths_pm]
    if _differ(rated):
        return Evidence(Count(Breathing.UNCLEAR_WHO, None, rated[0].count.since_breath_s))
    best = next(iter(rated or found), Evidence(Count(Breathing.NOT_SEEN)))
    if not rated and (moving[-WINDOW:].mean() >= MOVING_SHARE or moving[-STEPS_HZ:].any()):
        return replace(best, count=replace(best.count, status=Breathing.MOVING))
    return best


def pool(views: Sequence[Evidence]) -> tuple[int, Count]:
    """The index of the view that contributed most, and the count of the views' traces, added by their quality.

    Where no view has a trace, the first one's reason is given.
    """
    traced = [(index, view, view.trace) for index, view in enumerate(views) if view.trace]
    if not traced:
        return 0, views[0].count
    index, best, lead = max(traced, key=lambda entry: (entry[1].count.status is Breathing.OK, entry[2].quality))
    if _differ([view for view in views if view.count.breaths_pm]):
        return index, Count(Breathing.VIEWS_DISAGREE, None, best.count.since_breath_s)
    total, quality, cut = lead.quality * lead.shifts, lead.quality, lead.cut
    for _, _, trace in traced:
        correlation, scale = _relate(trace, lead) if trace is not lead else (0.0, 0.0)
        if abs(correlation) >= SAME_CHEST:
            total = total + np.sign(correlation) * trace.quality * scale * trace.shifts
            quality, cut = quality + trace.quality, cut | trace.cut
    if quality == lead.quality:
        return index, best.count
    pooled = count_breaths(Trace(total * ~cut / quality, cut, quality, lead.is_rigid))
    return index, pooled if pooled.breaths_pm else best.count


def _trace(history: MotionHistory, source: Source, watched: Flags, jolts: Flags, cut: Flags) -> Trace:
    """`jolts` are of the `watched` blocks, and `cut` are the steps that no source can use."""
    shifts = history.shifts.reshape(HISTORY, -1) @ source.weights.ravel()
    if jolts.any():
        weights = source.weights[watched]
        shifts = (history.shifts[:, watched] * ~jolts[..., None]).reshape(HISTORY, -1) @ weights.ravel()
        shares = np.abs(weights).sum(axis=1)
        cut = cut | (jolts @ shares > CUT_SHARE * shares.sum())
    return Trace(shifts * ~cut, cut, source.quality, source.is_rigid)


def _differ(rated: Sequence[Evidence]) -> bool:
    rates = [each.count.breaths_pm or 0 for each in rated]
    return len(rates) > 1 and max(rates) - min(rates) > max(SAME_PM, SAME_SHARE * max(rates))


def _relate(trace: Trace, lead: Trace) -> tuple[float, float]:
    """The correlation of two traces' smoothed speeds, and the factor that makes the first as deep."""
    own, other = (np.convolve(each.shifts[-WINDOW:], np.ones(4)) for each in (trace, lead))
    own_norm, other_norm = (float(np.linalg.norm(each)) + 1e-12 for each in (own, other))
    return float(own @ other) / (own_norm * other_norm), other_norm / own_norm
