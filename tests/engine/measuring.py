"""Small simulated scenes, and how their readings are judged."""

import numpy as np

from pulseward import analyze_frames
from pulseward.simulation import Scene


def scene_of(*people, **more):
    return Scene(people, **{"seconds": 16, "fps": 20, "width": 192, "height": 160, **more})


def read(scene, frames=None, **more):
    return list(analyze_frames(frames or scene.frames(), **more))


def errors(scene, readings, since_s=10):
    """Of each reading from `since_s` on; NaN where it has no rate."""
    later = [r for r in readings if r.time_s >= since_s]
    assert later
    return np.array([np.nan if r.bpm is None else abs(r.bpm - scene.true_bpm(r.box, r.time_s)) for r in later])


def assert_right(scene, readings=None, share=0.85, since_s=10):
    off = errors(scene, read(scene) if readings is None else readings, since_s)
    assert not (off > 10).any(), off
    assert (off <= 5).mean() >= share, off
