"""Whether two pulse waves come from one heart.

Two hearts at the same mean rate still speed up and slow down by themselves, so the phase between them wanders. Two
views of one heart keep a fixed phase, which is the delay between the cameras. The test weighs these two accounts.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pulseward.records import Floats, Waveform

RATE_HZ = 20
KEPT_S = 60
FADING_S = 0.75  # a waveform's ends are not to be trusted
BLOCK_S = 2  # the phase is measured once in each
KNOWN_SHARE = 0.9  # of a block, for it to count
BAND_BPM = 25  # to either side of the rate
BLOCK_SHARE = 0.8  # of the noise in that band, what is left after averaging a block
RATE_GAP_BPM = 1.5  # how far the mean rates of two look-alike hearts differ
WANDER_BPM = 1.4  # how far their rates drift apart and back,
WANDER_S = 6.0  # and in about what time
WORTH_SHIFTING = 0.6  # the coherence from which delays of whole beats are tried too,
SHIFT_EVIDENCE = 1.5  # at this price, for the chances that they add
LEAST_JITTER = 0.08  # radians: the phase is never taken as more certain than this


class Trace:
    """A view's last minute, stitched from its overlapping waveforms. Unknown samples are zero."""

    def __init__(self) -> None:
        self.samples = np.zeros(KEPT_S * RATE_HZ, np.float32)
        self.end = 0  # the index after the last sample, counted from time 0
        self.bpm: float | None = None  # of the newest waveform, if that was clear

    def extend(self, wave: Waveform) -> None:
        times_s = wave.end_s - np.arange(len(wave.samples))[::-1] / wave.rate_hz
        end = int((wave.end_s - FADING_S) * RATE_HZ)
        # Samples are written again until they are in the middle of a waveform, where they are at their best.
        start = min(self.end, end - len(wave.samples) * RATE_HZ // round(2 * wave.rate_hz))
        start = max(start, int((times_s[0] + FADING_S) * RATE_HZ), end - len(self.samples))
        self.bpm = wave.bpm
        if start < end and end > self.end:
            self.samples = self.until(end, len(self.samples))
            unit = wave.samples / (np.std(wave.samples) + 1e-30)
            self.samples[start - end :] = np.interp(np.arange(start, end) / RATE_HZ, times_s, unit)
            self.end = end

    @property
    def known_s(self) -> float:
        return np.count_nonzero(self.samples) / RATE_HZ

    def until(self, end: int, length: int) -> Floats:
        """A copy of the `length` samples before index `end`, which is not before `self.end`."""
        return np.concatenate([self.samples, np.zeros(min(end - self.end, length), np.float32)])[-length:]


@dataclass(frozen=True)
class WaveMatch:
    seconds: float  # for which both waves are known
    one_heart: float  # the logarithm of how much better one heart explains them than two at the same rate
    coherence: float  # 0 to 1
    delay_s: float


def compare(first: Trace, second: Trace, bpm: float, span_s: int = KEPT_S, enough: float = math.inf) -> WaveMatch:
    """Compare the last `span_s` seconds of two traces whose rate is about `bpm`.

    A match whose `one_heart` is `enough` is not improved on.
    """
    end, length = max(first.end, second.end), span_s // BLOCK_S * BLOCK_S * RATE_HZ
    best = _compare(np.array([first.until(end, length), second.until(end, length)]), bpm)
    if best.coherence < WORTH_SHIFTING or best.one_heart >= enough:
        return best
    # Under a long delay the phase follows the rate's own changes, unless whole beats are taken out first.
    beat = round(60 / bpm * RATE_HZ)
    for shift in -2 * beat, -beat, beat, 2 * beat:
        waves = np.array([first.until(end + max(shift, 0), length), second.until(end - min(shift, 0), length)])
        found = _compare(waves, bpm)
        if found.one_heart - SHIFT_EVIDENCE > best.one_heart:
            best = replace(found, one_heart=found.one_heart - SHIFT_EVIDENCE, delay_s=found.delay_s + shift / RATE_HZ)
    return best


def _compare(waves: Floats, bpm: float) -> WaveMatch:
    block = BLOCK_S * RATE_HZ
    known = (waves != 0).all(axis=0).reshape(-1, block).mean(axis=1) > KNOWN_SHARE
    if known.sum() < 2:
        return WaveMatch(0, 0, 0, 0)
    length = waves.shape[1] + 4 * RATE_HZ
    band = np.clip(2 - 2 * np.abs(np.fft.fftfreq(length, 1 / RATE_HZ) * 60 - bpm) / BAND_BPM, 0, 1)
    analytic = np.fft.ifft(np.fft.fft(waves, length) * band)[:, : waves.shape[1]]
    analytic = analytic.reshape(2, -1, block)[:, known]
    products = (analytic[0] * analytic[1].conj()).mean(axis=1)
    total = products.sum()
    amplitudes = np.abs(analytic).reshape(2, -1)
    energies = np.vecdot(amplitudes, amplitudes)
    coherence = block * abs(total) / (math.sqrt(energies[0] * energies[1]) + 1e-30)

    # Noise moves a wave's amplitude as much as its phase, and hearts leave the amplitude alone.
    variations = energies * amplitudes.shape[1] / amplitudes.sum(axis=1) ** 2 - 1  # variances over squared means
    jitter, sizes = max(BLOCK_SHARE * float(variations.sum()), LEAST_JITTER**2), np.abs(products)
    median = np.sort(sizes)[[(len(sizes) - 1) // 2, len(sizes) // 2]].sum() / 2
    noise = np.diag(jitter * median / (sizes + 1e-9))
    times_s = np.flatnonzero(known).astype(float) * BLOCK_S
    fixed = np.angle(products * total.conj())
    one = _likelihood(fixed[None], noise)
    two = _likelihood(np.array([fixed, np.unwrap(fixed)]), noise + _wander(times_s))
    delay_s = float(np.angle(total)) / (2 * np.pi) * 60 / bpm
    return WaveMatch(len(times_s) * BLOCK_S, one - two, float(coherence), delay_s)


def _wander(times_s: Floats) -> Floats:
    """The covariance of the phase between two hearts: the integral of the gap between their rates."""
    apart = np.abs(times_s[:, None] - times_s) / WANDER_S
    variogram = (RATE_GAP_BPM * apart) ** 2 + 2 * WANDER_BPM**2 * (apart - 1 + np.exp(-apart))
    variogram *= (2 * np.pi / 60 * WANDER_S) ** 2
    covariance: Floats = (variogram[0] + variogram[:, :1] - variogram) / 2
    return covariance


def _likelihood(phases: Floats, covariance: Floats) -> float:
    """The logarithm, for the likeliest row of Gaussian phases about an unknown constant."""
    covariance = covariance + np.pi**2
    distances = np.vecdot(phases, np.linalg.solve(covariance, phases.T).T)
    return float(-0.5 * (distances.min() + np.linalg.slogdet(covariance)[1]))
