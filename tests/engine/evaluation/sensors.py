"""A simulated heart, written out as sensors and data sets write it."""

import json
from datetime import datetime, timedelta

import cv2
import numpy as np

from pulseward.simulation import Heart, Person, Ramp, Scene, write_video

HEART = Heart(Ramp({0: 66, 60: 96}))
START = datetime(2024, 2, 1, 23, 59, 40)  # midnight passes
START_NS = 1_392_643_993_642_815_000


def samples(heart=HEART, seconds=60, hz=1):
    """Times, the rate at each, and the waveform as an oximeter counts it."""
    times_s = np.arange(0, seconds + 1e-9, 1 / hz)
    return [(t, heart.true_bpm(t + 0.5, 1), round(60 + 25 * heart.wave(t))) for t in times_s.tolist()]


def table(header, row, hz=1, **options):
    """`row` is a format of t, ms, bpm, wave and the moment `at`."""
    lines = [
        row.format(t=t, ms=round(1000 * t), bpm=bpm, wave=wave, at=START + timedelta(seconds=t))
        for t, bpm, wave in samples(hz=hz, **options)
    ]
    return "\n".join([header, *lines] if header else lines) + "\n"


def ubfc(**options):
    times_s, bpm, wave = np.transpose(samples(hz=30, **options))
    return "".join("".join(f"   {value:.7e}" for value in line) + "\n" for line in (wave, bpm, times_s))


def pure(early_s=0, **options):
    package = [
        {"Timestamp": START_NS + round(t * 1e9), "Value": {"pulseRate": round(bpm), "waveform": wave, "o2": 97}}
        for t, bpm, wave in samples(hz=60, **options)
    ]
    return json.dumps({"/FullPackage": package, "/Image": [{"Timestamp": START_NS + early_s * 10**9}]}, indent=1)


def tcx():
    points = [
        f"<Trackpoint><Time>{START + timedelta(seconds=t):%Y-%m-%dT%H:%M:%S}.000Z</Time>"
        + (f"<HeartRateBpm><Value>{bpm:.0f}</Value></HeartRateBpm>" if t % 7 else "")
        + "</Trackpoint>"
        for t, bpm, _ in samples()
    ]
    space = "http://www.garmin.com/xmlschemas/TrainingCenterDatabase/v2"
    body = f'<TrainingCenterDatabase xmlns="{space}"><Track>{"".join(points)}</Track></TrainingCenterDatabase>'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{body}'


def scene(*people, seconds=14):
    return Scene(people, seconds=seconds, fps=15, width=128 * len(people), height=144)


def write_ubfc(folder, bpm, reference="ground_truth.txt"):
    folder.mkdir(parents=True)
    write_video(scene(Person(Heart(bpm))), folder / "vid.avi")
    options = {"heart": Heart(bpm), "seconds": 14}
    dump = table("", "{ms},{bpm:.0f},98,{wave}", hz=60, **options)
    (folder / reference).write_text(dump if reference == "gtdump.xmp" else ubfc(**options))


def write_pure(pictures, bpm):
    pictures.mkdir(parents=True)
    for frame in scene(Person(Heart(bpm))).frames():
        cv2.imwrite(str(pictures / f"Image{START_NS + round(frame.time_s * 1e9)}.png"), frame.pixels[..., ::-1])
    pictures.with_suffix(".json").write_text(pure(heart=Heart(bpm), seconds=14))
