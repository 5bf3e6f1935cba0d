"""The bytes between two real Ray nodes, counted on the link between two network namespaces.

    python benchmarks/cluster_traffic.py [VIDEO] [--seconds 20]

The video is a camera on the far node, which also has the only subject actor. So every face crosses the link twice:
from its camera to the run, and from the run to its subject's actor. An empty scene gives the cost without faces.
"""

import argparse
import tempfile
import time
from pathlib import Path

import footage

from pulseward.simulation import Scene, write_video
from tests.cluster.live.namespaces import two_machines
from tests.cluster.live.runs import Node, Run, write_config


def measure(head, video, seconds, folder):
    """Bytes a second towards the run and away from it, and readings a second."""
    camera = {"source": str(video.resolve()), "loop": True, "node": "far"}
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
            head.cluster("head").check_returncode()
            far.cluster("join", head.machine.address, "--token-file", head.token, "--name", "far").check_returncode()
            empty, _ = measure(head, write_video(Scene([], seconds=5), folder / "empty.avi"), asked.seconds, folder)
            full, faces = measure(head, video, asked.seconds, folder)
    print(f"a node and a camera, nobody in view: {empty[0] / 1e3:.1f} kB/s to the run, {empty[1] / 1e3:.1f} from it")
    towards, away = ((busy - idle) / faces / 1e3 for busy, idle in zip(full, empty, strict=True))
    print(f"each of {faces:.1f} faces: {towards:.1f} kB/s to the run, {away:.1f} from it")


if __name__ == "__main__":
    main()
