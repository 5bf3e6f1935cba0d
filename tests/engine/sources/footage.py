"""Small clips whose frames can be told apart, and ways to wait on a feed."""

import time
from fractions import Fraction

import av
import numpy as np

PATIENCE_S = 60


def numbered(index, width=64, height=48):
    """A noisy picture whose top left corner holds its number."""
    pixels = np.random.default_rng(index).integers(0, 256, (height, width, 3), np.uint8)
    pixels[:16, :16] = index % 256
    return pixels


def number_of(frame):
    return int(frame.pixels[8, 8, 1])


def write_clip(path, times_s, codec="ffv1", pixel_format="bgr0", rate=30, options=None, size=(64, 48), **muxer):
    tick = Fraction(1, rate if path.suffix == ".avi" else 1000)
    with av.open(f"file:{path}", "w", container_options=muxer) as container:
        stream = container.add_stream(codec, rate, options)
        encoder = stream.codec_context
        encoder.width, encoder.height, encoder.pix_fmt = *size, pixel_format
        encoder.time_base, encoder.thread_count = tick, 1
        for index, time_s in enumerate(times_s):
            picture = av.VideoFrame.from_ndarray(numbered(index, *size), "rgb24")
            picture.pts, picture.time_base = round(time_s / tick), tick
            container.mux(stream.encode(picture))
        container.mux(stream.encode())
    return path


def even(seconds, fps=30):
    return np.arange(round(seconds * fps)) / fps


def wait_for(condition):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "waited in vain"
        time.sleep(0.02)
    return result


def take(feed, count):
    frames = []
    while len(frames) < count:
        frames.append(feed.get(PATIENCE_S))
        assert frames[-1] is not None, feed.health()
    return frames


def health_when(feed, state):
    return wait_for(lambda: (health := feed.health()).state == state and health)


def times_of(frames):
    return np.array([frame.time_s for frame in frames])


def restamp(source, path, shift_s):
    """A copy in which each frame is shown `shift_s(index)` later."""
    with av.open(str(source)) as given, av.open(str(path), "w") as container:
        stream = container.add_stream_from_template(given.streams.video[0])
        for index, packet in enumerate(packet for packet in given.demux(video=0) if packet.size):
            packet.dts = packet.pts
            packet.pts, packet.stream = packet.pts + round(shift_s(index) / packet.time_base), stream
            container.mux(packet)
    return path
