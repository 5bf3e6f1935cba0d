"""What reading and recording cost, as multiples of decoding with bare PyAV on one thread, and how memory grows.

python benchmarks/sources.py [VIDEO] [--minutes N]
"""

import argparse
import tempfile
import time
from fractions import Fraction
from pathlib import Path

import av
import footage
import numpy as np
import psutil

from pulseward.sources.files.opening import duration_s, read_frames
from pulseward.sources.recording.writer import CameraWriter

ROUNDS = 3
FPS = 30


def decode(video):
    with av.open(str(video)) as container:
        container.streams.video[0].thread_count = 1
        for _ in container.decode(video=0):
            pass


def read(video):
    for _ in read_frames(video):
        pass


def record(video, folder):
    with CameraWriter(folder, "camera") as writer:
        for frame in read_frames(video):
            writer.write(frame)


def cpu_s(job, *arguments):
    began_s = time.process_time()
    job(*arguments)
    return time.process_time() - began_s


def write_long_1080p(path, minutes):
    """One second of a still picture as H.264, repeated."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", FPS, {"preset": "ultrafast"}, width=1920, height=1080)
        picture = av.VideoFrame.from_ndarray(np.full((1620, 1920), 128, np.uint8), "yuv420p")
        packets = []
        for picture.pts in range(FPS):
            packets += stream.encode(picture)
        second = [(bytes(packet), packet.is_keyframe) for packet in packets + stream.encode()]
        for index in range(round(60 * minutes * FPS)):
            content, is_keyframe = second[index % FPS]
            packet = av.Packet(content)
            packet.stream, packet.time_base, packet.is_keyframe = stream, Fraction(1, FPS), is_keyframe
            packet.pts = packet.dts = index
            container.mux(packet)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("video", nargs="?", default="one", help=footage.HELP)
    parser.add_argument("--minutes", type=float, default=60, help="the length of the 1080p file for the memory check")
    arguments = parser.parse_args()
    video = footage.video(arguments.video)
    floor_s, read_s = np.min([(cpu_s(decode, video), cpu_s(read, video)) for _ in range(ROUNDS)], axis=0)
    print(f"reading: {read_s / floor_s:.2f} times bare decoding")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        added_s = cpu_s(record, video, folder) - read_s
        megabytes = sum(path.stat().st_size for path in folder.glob("camera/*")) / 1e6
        print(f"recording: adds {added_s / floor_s:.2f} times, {60 * megabytes / duration_s(video):.0f} MB a minute")
        write_long_1080p(folder / "long.mkv", arguments.minutes)
        frames, process = enumerate(read_frames(folder / "long.mkv"), 1), psutil.Process()
        memory = [process.memory_info().rss / 1e6 for count, _ in frames if count % (10 * FPS) == 0]
        print(
            f"memory: {memory[0]:.0f} MB after 10 s of 1080p, {memory[-1]:.0f} MB after {arguments.minutes:g} minutes"
        )


if __name__ == "__main__":
    main()
