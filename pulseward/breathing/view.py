"""The subject's side of breathing: one camera's block motions become a chest's trace, and all cameras' one rate."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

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
PROVE_S = 5  # a new rate that is not sure must last this long: chance makes a sway regular for less
GOES_ON_S = 10  # a rate is not new if the same was given within this time
SAME_PM, SAME_SHARE = 2.0, 0.1  # two rates agree within the larger of these
SAME_CHEST = 0.25  # the correlation from which two cameras' traces are added


@dataclass(frozen=True, eq=False)
class Evidence:
    """What one view says in one second."""

    count: Count
    trace: Trace | None = None

    def withheld(self, reason: Breathing) -> Evidence:
        return Evidence(Count(reason, None, self.count.since_breath_s), self.trace)


class ChestView:
    """One grid's history. It can be pickled, and it begins anew when the camera lays another grid."""

    def __init__(self) -> None:
        self._history: MotionHistory | None = None
        self._area: SearchArea | None = None
        self._sources: list[Source] = []
        self._clustered = 0
        self._rated_s = 0  # the seconds in a row in which a source had a rate
        self._shown = -GOES_ON_S, Count(Breathing.WARMING_UP)  # the last rate given, and when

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
        return self._weigh_sources(history, self._area)

    def _weigh_sources(self, history: MotionHistory, area: SearchArea) -> Evidence:
        watched = area.inside | area.face
        jolts = history.jolts(watched, abs(area.down), HISTORY)
        moving = jolts @ area.inside[watched].astype(np.float32) > CUT_SHARE * np.count_nonzero(area.inside)
        traces = [_trace(history, source, watched, jolts, history.missing | moving) for source in self._sources]
        best = self._choose(history.second, [Evidence(count_breaths(trace), trace) for trace in traces])
        if not best.count.breaths_pm and (moving[-WINDOW:].mean() >= MOVING_SHARE or moving[-STEPS_HZ:].any()):
            return best.withheld(Breathing.MOVING)
        return best

    def _choose(self, second: int, found: Sequence[Evidence]) -> Evidence:
        """The source that goes on at the last rate. Otherwise the first with a rate, once that has proved itself."""
        rated = [each for each in found if each.count.breaths_pm]
        self._rated_s = self._rated_s + 1 if rated else 0
        if not rated:
            return found[0] if found else Evidence(Count(Breathing.NOT_SEEN))
        last_second, last = self._shown
        going_on = [each for each in rated if second - last_second <= GOES_ON_S and not _differ([each.count, last])]
        rivals = [going_on[0], *(each for each in rated if each.count.is_sure)] if going_on else rated
        if _differ([each.count for each in rivals]):
            return rated[0].withheld(Breathing.UNCLEAR_WHO)
        if not (going_on or rated[0].count.is_sure or self._rated_s > PROVE_S):
            return rated[0].withheld(Breathing.WARMING_UP)
        best = (going_on or rated)[0]
        self._shown = second, best.count
        return best


def pool(views: Sequence[Evidence]) -> tuple[int, Count]:
    """The index of the view that contributed most, and the count of the views' traces, added by their quality.

    Where no view has a trace, the first one's reason is given.
    """
    traced = [(index, view, view.trace) for index, view in enumerate(views) if view.trace]
    if not traced:
        return 0, views[0].count
    index, best, lead = max(traced, key=lambda entry: (entry[1].count.status is Breathing.OK, entry[2].quality))
    if _differ([view.count for view in views if view.count.breaths_pm]):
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
    is_shown = pooled.breaths_pm and (pooled.is_sure or best.count.breaths_pm)
    return index, pooled if is_shown else best.count


def _trace(history: MotionHistory, source: Source, watched: Flags, jolts: Flags, cut: Flags) -> Trace:
    """`jolts` are of the `watched` blocks, and `cut` are the steps that no source can use."""
    shifts = history.shifts.reshape(HISTORY, -1) @ source.weights.ravel()
    if jolts.any():
        weights = source.weights[watched]
        shifts = (
            history.shifts.compress(watched, axis=1).reshape(HISTORY, -1) * ~jolts.repeat(2, axis=1)
        ) @ weights.ravel()
        shares = np.abs(weights).sum(axis=1)
        cut = cut | (jolts @ shares > CUT_SHARE * shares.sum())
    area_px = int(source.weights.any(axis=1).sum()) * history.grid.side**2
    return Trace(shifts * ~cut, cut, source.quality, source.is_rigid, area_px)


def _differ(counts: Sequence[Count]) -> bool:
    rates = [count.breaths_pm or 0 for count in counts]
    return len(rates) > 1 and max(rates) - min(rates) > max(SAME_PM, SAME_SHARE * max(rates))


def _relate(trace: Trace, lead: Trace) -> tuple[float, float]:
    """The correlation of two traces' smoothed speeds, and the factor that makes the first as deep."""
    own, other = (np.convolve(each.shifts[-WINDOW:], np.ones(4)) for each in (trace, lead))
    own_norm, other_norm = (float(np.linalg.norm(each)) + 1e-12 for each in (own, other))
    return float(own @ other) / (own_norm * other_norm), other_norm / own_norm
