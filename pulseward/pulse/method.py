"""The three parts that every method is composed of, and the records between them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, Protocol

from pulseward.batches import Samples
from pulseward.records import Beat, Box, Rhythm, Status, Waveform

if TYPE_CHECKING:
    from pulseward.detectors.detector import Detector
    from pulseward.frame import Frame


@dataclass(frozen=True)
class BeatReport:
    """The fields of the same names in `Reading`."""

    beats: tuple[Beat, ...] = ()
    rhythm: Rhythm | None = None
    rmssd_ms: float | None = None
    sdnn_ms: float | None = None


@dataclass(frozen=True, eq=False)
class Estimate:
    """What one view, or several together, say about a rate in one second."""

    status: Status
    bpm: float | None = None
    confidence: float = 0.0
    waveform: Waveform | None = None
    kept: tuple[bool, ...] | None = None  # for each region, whether the clustering kept it
    evidence: object = None  # for a combiner that weighs views; its meaning is the method's own
    doubt: Status = Status.NO_PULSE  # the reason to give if the rate is withheld for its low confidence
    window_s: float | None = None  # the seconds that `bpm` is the mean of; None: the `span_s` of the method
    beats: BeatReport = field(default_factory=BeatReport)


class Sampler(Protocol):
    """The camera's side of a method: frames become colours. One serves all the faces of a camera."""

    def push(self, frame: Frame) -> None: ...

    def drain(self) -> dict[int, Samples]:
        """The samples since the last call, by track. A track that has ended never gets its number back."""


class Estimator(Protocol):
    """The subject's side of a method, for one view. It can be pickled, so that a view can change subject."""

    def step(self, second: int, samples: Samples) -> Estimate: ...


class Combiner(Protocol):
    """Makes one estimate of all the views that a subject has in a second.

    It must remember nothing across a second with one view: that is when a subject may move to another actor.
    """

    def combine(self, second: int, estimates: Sequence[Estimate]) -> tuple[int, Estimate]:
        """The index of the view that contributed most, and the subject's estimate."""


class BestView:
    """Takes the most confident view."""

    def combine(self, second: int, estimates: Sequence[Estimate]) -> tuple[int, Estimate]:
        return max(enumerate(estimates), key=lambda pair: (pair[1].status is Status.OK, pair[1].confidence))


@dataclass(frozen=True)
class Method(ABC):
    """A way to measure. A subclass's dataclass fields are its parameters, which `Settings.options` can change."""

    summary: ClassVar[str]
    detector: ClassVar[str] = "yunet"
    min_confidence: ClassVar[float] = 0.0
    skips_spare: ClassVar[bool] = False  # it is not given the frames that are marked `is_spare`

    @property
    @abstractmethod
    def span_s(self) -> float:
        """How far back a reading looks: a reference is averaged over this time."""

    @abstractmethod
    def sampler(self, detector: Detector) -> Sampler:
        """Import OpenCV in here, so that subject actors never load it."""

    def set_frugal(self, sampler: Sampler, frugal: bool) -> None:  # noqa: B027
        """Have this method's sampler search less, or as usual again. One that has nothing to spare does nothing."""

    def aim(self, sampler: Sampler, bodies: Sequence[Box]) -> None:  # noqa: B027
        """Tell this method's sampler where bodies rest that show no face. It need not make use of that."""

    def drain_hints(self, sampler: Sampler) -> Sequence[Box]:
        """What this method's sampler has found since the last call that may be a face, but is too unclear to follow."""
        return ()

    @abstractmethod
    def estimator(self) -> Estimator: ...

    def combiner(self) -> Combiner:
        return BestView()
