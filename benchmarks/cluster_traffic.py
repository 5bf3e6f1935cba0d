"""The bytes between two real Ray nodes, counted on the link between two network namespaces.

    python benchmarks/cluster_traffic.py [VIDEO] [--seconds 20]

The run is on the near node, and the only subject actor on the far one. The video is a camera on each node in turn. On
the far node its colours should not cross the link at all, and on the near one once. What else crosses is sightings,
readings and their waveforms. An empty scene gives the cost without faces.
"""

import argparse
import pickle
import tempfile
import time
from itertools import islice
from pathlib import Path

import footage

from pulseward import Settings
from pulseward.pipeline import CameraPipeline
from pulseward.simulation import Scene, write_video
from pulseward.sources.files.opening import read_frames
from tests.cluster.live.namespaces import two_machines
from tests.cluster.live.runs import Node, Run, write_config


def batch_bytes(video):
    """Of one face's second: its colours and block motions."""
    batches = filter(None, map(CameraPipeline("camera", Settings()).push, read_frames(video)))
    batch = next(islice(batches, 3, None))
    return len(pickle.dumps(batch)) / len(batch.tracks)


def measure(head, node, video, seconds, folder):
    """Bytes a second towards the run and away from it, and readings a second."""
    camera = {"source": str(video.resolve()), "loop": True, "node": node}
    config = write_config(folder, cameras={"camera": camera}, cluster={"max_subject_actors": 1})
    with Run(folder, "run", config, "--address", "auto", prefix=head.machine.enter, env=head.env) as run:
        run.until_printed("0:00:10  camera")
        before, first = head.machine.traffic(), run.second
        time.sleep(seconds)
        after, readings = head.machine.traffic(), sum(each.second > first for each in run.shown)
        run.assert_clean_end()
    return [(end - start) / seconds for start, end in zip(before, after, strict=True)], readings / seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("video", nargs="?", default="eight", help=footage.HELP)
    parser.add_argument("--seconds", type=int, default=20)
    asked = parser.parse_args()
    video = footage.video(asked.video)
    with tempfile.TemporaryDirectory() as name, two_machines() as machines:
        folder = Path(name)
        with Node(machines[0], folder / "near") as head, Node(machines[1], folder / "far") as far:
            head.cluster("head", "--name", "near").check_returncode()
            far.cluster("join", head.machine.address, "--token-file", head.token, "--name", "far").check_returncode()
            nobody = write_video(Scene([], seconds=5), folder / "empty.avi")
            empty, _ = measure(head, "far", nobody, asked.seconds, folder)
            full = {node: measure(head, node, video, asked.seconds, folder) for node in ("far", "near")}
    print(f"a face's colours and block motions: {batch_bytes(video) / 1e3:.1f} kB/s")
    print(f"a node and a camera, nobody in view: {empty[0] / 1e3:.1f} kB/s to the run, {empty[1] / 1e3:.1f} from it")
    for node, (traffic, faces) in full.items():
        towards, away = ((busy - idle) / faces / 1e3 for busy, idle in zip(traffic, empty, strict=True))
        print(f"{node} camera, each of {faces:.1f} faces: {towards:.1f} kB/s to the run's node, {away:.1f} from it")


if __name__ == "__main__":
    main()
