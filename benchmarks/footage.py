"""Simulated footage for the speed benchmarks. It is drawn once and kept in build/footage until `make clean`."""

import sys
from pathlib import Path

from pulseward.simulation import Bed, Breath, Heart, Person, Scene, write_video

FOLDER = Path(__file__).resolve().parent.parent / "build" / "footage"
LIGHT = {"crf": 14}  # compression that keeps the pulse
SITE_MBIT = 4
BED = Bed(520, 540, size=150, roll=-90, pattern="stripes")
SKINS = ("light", "medium", "dark")
HELP = (
    "a video, or a simulated scene: `one` (one face, 640x480), `eight` (eight faces, 1280x720), or a bed at 1080p and "
    "4 Mbit/s: `sleeper-h264`, `sleeper-h265`, `empty-h264`, `empty-h265`"
)


def heart(camera, place):
    """Each person has a heart of their own, so that no two are joined."""
    number = 8 * camera + place
    return Heart(60 + 7 * number % 50, seed=number)


def one(camera):
    person = Person(heart(camera, 0), size=180, sway=0.01)
    return Scene([person], seconds=60, width=640, height=480, seed=camera)


def eight(camera):
    places = [(x, y) for y in (150, 510) for x in (160, 480, 800, 1120)]
    people = [
        Person(heart(camera, place), x=x, y=y, size=130, skin=SKINS[place % len(SKINS)], sway=0.01)
        for place, (x, y) in enumerate(places)
    ]
    return Scene(people, seconds=30, width=1280, height=720, seed=camera)


def sleeper(camera):
    person = Person(heart(camera, 0), size=BED.size, bed=BED, breath=Breath(14), sway=0.002, pulse=0.003)
    return Scene([person], seconds=60, fps=25, width=1920, height=1080, seed=camera)


def empty(camera):
    return Scene(beds=[BED], seconds=60, fps=25, width=1920, height=1080, seed=camera)


SCENES = {"one": (one, LIGHT), "eight": (eight, LIGHT)} | {
    f"{scene.__name__}-{codec}": (scene, {"mbit": SITE_MBIT, "codec": codec})
    for scene in (sleeper, empty)
    for codec in ("h264", "h265")
}


def video(name, camera=0):
    """The file of that name, or the scene of that name. A scene shows other people to each `camera`."""
    if name not in SCENES:
        if not Path(name).is_file():
            sys.exit(f"{name} is not a file. Give {HELP}.")
        return Path(name)
    path = FOLDER / f"{name}-{camera}.mkv"
    if not path.exists():
        print(f"Drawing {path}", file=sys.stderr)
        FOLDER.mkdir(parents=True, exist_ok=True)
        scene, encoding = SCENES[name]
        write_video(scene(camera), path.with_suffix(".part.mkv"), **encoding).rename(path)
    return path
