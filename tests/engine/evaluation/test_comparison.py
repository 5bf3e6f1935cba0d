from dataclasses import replace

import pytest

from pulseward import Settings
from pulseward.evaluation.comparison import Trial, compare
from pulseward.evaluation.recordings import Recording
from pulseward.pulse.method import BestView
from pulseward.simulation import Heart, Person, Scene, write_video


def test_the_reference_is_averaged_over_each_readings_own_window(tmp_path, monkeypatch):
    def widening(self, second, estimates):
        return 0, replace(estimates[0], window_s=12.0 if second >= 13 else None)

    monkeypatch.setattr(BestView, "combine", widening)
    scene = Scene([Person(Heart(72), pulse=0.004)], seconds=14, fps=15, width=160, height=140)
    video, reference = write_video(scene, tmp_path / "a.avi"), tmp_path / "a.csv"
    reference.write_text("time_s,bpm\n" + "".join(f"{second},{60 + 2 * second}\n" for second in range(16)))
    (found,) = compare(Trial([Settings("pos", {"window_s": 6})]), Recording("a", video, reference))
    assert dict(zip(found.times_s, found.true_bpm, strict=True)) == pytest.approx(
        {second: 60 + 2 * second - (12 if second >= 13 else 6) for second in range(6, 15)}
    )
