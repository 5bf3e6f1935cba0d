"""Whether `green` keeps up with 640x480 at 150 fps on one core, and `hr-mrt` at 30 fps.

python benchmarks/methods_speed.py [VIDEO]

VIDEO is 640x480 at 30 fps with one face. Its frames are given as a camera would give them, as RGB arrays; for 150 fps
each is given five times. The figure is the CPU time of both sides of the engine for each second of footage, from the
first rate on, so under 1 keeps up.
"""

import argparse
import os
import time

from cli.main import ONE_THREAD

os.environ.update(dict.fromkeys(ONE_THREAD, "1"))

import footage

from pulseward import Engine, Frame, Settings
from pulseward.pipeline import CameraPipeline
from pulseward.sources.files.opening import read_frames

VIDEO_FPS = 30
MEASURED_S = 10  # one block of hr-mrt
CASES = (
    (Settings("green"), 150),
    (Settings("green", {"configuration": "2c"}), 150),
    (Settings("hr-mrt"), 30),
)


def cores_needed(video, settings, fps):
    camera, engine = CameraPipeline("camera", settings), Engine(settings)
    cpu_s, rated_s = 0.0, 0
    for decoded in read_frames(video):
        frames = [Frame(decoded.time_s + repeat / fps, decoded.pixels) for repeat in range(fps // VIDEO_FPS)]
        began_s = time.process_time()
        steps = [engine.step(batch.second, [batch])[0] for batch in map(camera.push, frames) if batch]
        cpu_s += (time.process_time() - began_s) * bool(rated_s)
        rated_s += sum(any(reading.bpm for reading in readings) for readings in steps)
        if rated_s > MEASURED_S:
            return cpu_s / MEASURED_S
    raise SystemExit(f"{video} gave {settings.method} only {rated_s} rates.")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("video", nargs="?", default="one", help=footage.HELP)
    video = footage.video(parser.parse_args().video)
    for settings, fps in CASES:
        name = " ".join([settings.method, *settings.options.values()])
        print(f"{name} at {fps} fps: {cores_needed(video, settings, fps):.2f} of a core", flush=True)


if __name__ == "__main__":
    main()
