"""RMSSD and SDNN from each kind of reference that shows single beats."""

import numpy as np
import pytest

from pulseward import PulsewardError
from pulseward.evaluation.references.reader import ReferenceOptions, read_reference
from pulseward.evaluation.references.variability import true_variability
from pulseward.simulation import Heart, Wave
from pulseward.vitals import RMSSD, SDNN

HEART = Heart(Wave(4, 0.25, mean=66), harmonic=0.5)
BEATS_S = np.array(HEART.beat_times(0, 90))
RR_MS = 1000 * np.diff(BEATS_S)
LAYOUTS = {
    "beat times": ["time_s", *(f"{t:.3f}" for t in BEATS_S)],
    "bare beat times": [f"{1000 * t:.0f}" for t in BEATS_S],
    "numbered beats": ["n,beat_time_s", *(f"{n},{t:.3f}" for n, t in enumerate(BEATS_S))],
    "bare intervals": [f"{rr:.0f}" for rr in RR_MS],
    "intervals in seconds": ["IBI", *(f"{rr / 1000:.3f}" for rr in RR_MS)],
    "coarsely stamped": [
        "time_s;RR-interval [ms]",
        *(f"{t:.0f};{rr:.0f}" for t, rr in zip(BEATS_S[1:], RR_MS, strict=True)),
    ],
    "waveform": ["time_s,bpm,ppg", *(f"{k / 100},66,{HEART.wave(k / 100):.4f}" for k in range(9000))],
}


def measured(tmp_path, lines, vital, end_s=80):
    (path := tmp_path / "reference.csv").write_text("\n".join(lines))
    reference = read_reference(path, ReferenceOptions(vital=vital))
    return true_variability(reference, vital, np.array([end_s - 60]), np.array([end_s]))[0]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_true_variability(tmp_path, layout):
    true_ms = 1000 * np.diff(BEATS_S[(BEATS_S > 20) & (BEATS_S <= 80)])
    assert measured(tmp_path, LAYOUTS[layout], RMSSD) == pytest.approx(np.sqrt(np.mean(np.diff(true_ms) ** 2)), abs=3)
    assert measured(tmp_path, LAYOUTS[layout], SDNN) == pytest.approx(true_ms.std(), abs=3)


def test_lost_rows_are_no_variability_and_an_uncovered_window_has_none(tmp_path):
    lines = LAYOUTS["coarsely stamped"]
    whole = measured(tmp_path, lines, RMSSD)
    assert measured(tmp_path, lines[:40] + lines[46:], RMSSD) == pytest.approx(whole, abs=3)
    assert np.isnan(measured(tmp_path, lines, RMSSD, end_s=120))


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["time_s,bpm", "0,66", "1,67", "2,66"], "RR interval"),
        (["0,66", "1,67", "2,66"], "A rate does not show RMSSD"),
        (["RR", "14", "15", "14", "16"], "neither beat times nor RR intervals"),
        (["rr_ms", "800"], "fewer than three"),
    ],
)
def test_what_shows_no_beats_is_refused(tmp_path, lines, words):
    with pytest.raises(PulsewardError, match=words):
        measured(tmp_path, lines, RMSSD)
