"""Fills the current folder with a video, configs and a database. It runs on earlier releases only."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pulseward.records import Join, Waveform
from pulseward.simulation import Heart, Person, Scene, write_video
from storage.database import open_database
from storage.records import CameraHealth, WriteBatch
from tests.storage.samples import AWKWARD, EPOCH_S, alert, reading, record

CONFIG = """
database: readings.db
min_confidence: 0.6
cameras:
  left:
    source: left.avi
    max_lag_s: 60
    room: north
    zones: {bed-1: [[0, 0], [110, 0], [110, 128], [0, 128]]}
    masks: [[[114, 0], [224, 0], [224, 128], [114, 128]]]
alerts:
  fast: {when: above, bpm: 70, for_s: 1, gap_s: 7, zones: [bed-1]}
"""

people = [Person(Heart(bpm, variation=0), size=64, pulse=0.004) for bpm in (84, 60)]
write_video(Scene(people, seconds=9, fps=15, width=224, height=128), "left.avi")
Path("reference.csv").write_text("time_s,bpm\n" + "".join(f"{second},84\n" for second in range(10)))
Path("own.yaml").write_text(CONFIG)


def second_of_a_run(second):
    wave = Waveform(second, 20, np.sin(np.arange(200) / 3))
    return WriteBatch(
        second,
        readings=(
            reading(second, "bed-1", 120.0 + second, waveform=wave),
            reading(second, "person-1", None),
            reading(second, "person-2", camera=AWKWARD),
        ),
        joins=(Join(4.0, "person-2", "bed-1"),) if second == 4 else (),
        cameras=(CameraHealth("left", "live", fps=15.0, frames=15 * second, dropped=second),),
        alerts=(replace(alert(), ended_unix_s=EPOCH_S + 3), alert(start_s=4)) if second == 4 else (),
    )


with open_database("readings.db", create=True) as database:
    record(database, map(second_of_a_run, range(1, 5)))
    record(database, map(second_of_a_run, range(1, 3)), kind="replay", epoch_s=EPOCH_S + 100)
