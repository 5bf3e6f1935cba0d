"""References of breathing: a belt's waveform, or a column of rates."""

import numpy as np
import pytest

from pulseward import PulsewardError, Settings
from pulseward.evaluation.comparison import Trial, compare
from pulseward.evaluation.recordings import Recording
from pulseward.evaluation.references.reader import ReferenceOptions, read_reference
from pulseward.evaluation.results import second_rows
from pulseward.simulation import Breath, Heart, Person, Scene, write_video
from pulseward.vitals import BREATHING_RATE
from tests.support import shared

OPTIONS = ReferenceOptions(vital=BREATHING_RATE)


def table(folder, header, cells, hz=25, seconds=90):
    path = folder / "belt.csv"
    path.write_text(header + "\n" + "".join(f"{t:.3f},{cells(t)}\n" for t in np.arange(0, seconds, 1 / hz)))
    return path


def mean_pm(path, start_s=30, end_s=60):
    return float(read_reference(path, OPTIONS).mean_bpm(np.array(start_s), np.array(end_s)))


@pytest.mark.parametrize(("per_minute", "name"), [(5, "belt"), (16, "Resp"), (55, "Thorax (mV)")])
def test_a_belts_waveform_gives_its_rate(tmp_path, per_minute, name):
    breath, dice = Breath(per_minute, depth=1), np.random.default_rng(0)
    path = table(tmp_path, f"time_s,ppg,{name}", lambda t: f"0,{breath(t) + t / 50 + dice.normal(0, 0.03):.3f}")
    assert mean_pm(path) == pytest.approx(breath.true_pm(60), abs=0.4)


def test_a_pause_has_no_rate(tmp_path):
    breath = Breath(15, depth=1, pauses=[(30, 60)])
    assert np.isnan(mean_pm(table(tmp_path, "time_s,belt", lambda t: f"{breath(t):.3f}")))


@pytest.mark.parametrize(("name", "hz"), [("breaths_pm", 1), ("Respiratory Rate", 1), ("RR", 1), ("RESP", 25)])
def test_a_rate_column_is_found_beside_the_hearts(tmp_path, name, hz):
    assert mean_pm(table(tmp_path, f"time_s,HR,{name}", lambda _: "72,17", hz)) == pytest.approx(17)


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("time_s,bpm,RR [ms]", lambda _: "72,830", "No column is named as a breathing rate.*breaths_pm or belt"),
        ("time_s,RR", lambda _: "830", "does not hold breathing rates between 3 and 70"),
        ("time_s,belt", lambda t: np.random.default_rng(round(25 * t)).normal(), "no regular breaths"),
    ],
)
def test_what_is_no_breathing_is_refused(tmp_path, header, cells, message):
    with pytest.raises(PulsewardError, match=message):
        read_reference(table(tmp_path, header, cells), OPTIONS)


@pytest.mark.parametrize("patient", [14, 28, 33, 35, 38])
def test_real_impedance_waves_agree_with_the_breaths_marked_at_their_source(patient):
    marked_s = np.loadtxt(shared(f"data/patients/chest-{patient}.breaths.csv"), skiprows=1)[3:-2]
    found = mean_pm(shared(f"data/patients/chest-{patient}.wave.csv"), marked_s[0], marked_s[-1])
    assert found == pytest.approx(60 / np.diff(marked_s).mean(), abs=1.2)


def test_footage_is_compared_with_a_belt(tmp_path):
    breath = Breath(21, depth=0.02)
    scene = Scene([Person(Heart(72), size=44, y=45, breath=breath)], seconds=34, fps=5, width=128, height=176)
    belt = table(tmp_path, "time_s,belt", breath)
    found = compare(Trial([Settings()], OPTIONS), Recording("a", write_video(scene, tmp_path / "a.avi"), belt))
    rows = list(second_rows(found))
    assert [(row["time_s"], row["status"]) for row in rows] == [(second, "ok") for second in range(30, 35)]
    assert [row["breaths_pm"] for row in rows] == pytest.approx([row["reference_breaths_pm"] for row in rows], abs=1)
