"""Cameras without pictures, for scale_out.py: the real camera actor gives batches that were prepared for it.

One simulated room is filmed once, with a bed and a visitor who both lack a pulse. Each camera takes those batches under
its own names, and adds the hearts of its own people to the colours. Every second camera has the visitor.
"""

import pickle
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from actors.camera import CameraTask
from pulseward.batches import ViewId
from pulseward.simulation import Heart

PULSE = 0.001 * np.array([0.45, 1.0, 0.65])  # its share of red, green and blue
CAMERAS_IN_A_ROOM = 4
ZONE = [(0, 50), (250, 50), (250, 180), (0, 180)]


def film(path, seconds):
    from pulseward import CameraPipeline, Layout, Settings
    from pulseward.simulation import Bed, Breath, Person, Scene

    bed = Bed(60, 112, size=48, roll=-90, pattern="checks")
    people = [Person(None, size=bed.size, bed=bed, breath=Breath(14)), Person(None, x=340, y=70, breath=Breath(18))]
    frames = Scene(people, seconds=seconds + 0.5, fps=30, width=400, height=224).frames()
    batches = filter(None, map(CameraPipeline("", Settings(), Layout({"bed": ZONE})).push, frames))
    path.write_bytes(pickle.dumps([pickle.dumps(batch) for batch in batches]))


def heart(camera, is_visitor):
    seed = 2 * camera + is_visitor
    return Heart(np.random.default_rng(seed).uniform(55, 100), seed=seed)


def prepared(path, camera, _from_s):
    """The footage of the camera with that number. Each of its frames carries a whole batch."""
    name, room, zone = f"camera-{camera}", f"room-{camera // CAMERAS_IN_A_ROOM}", f"bed-{camera}"
    hearts = heart(camera, False), heart(camera, True)

    def own(part, **more):
        was = part.sighting
        sighting = replace(was, view=ViewId(name, was.view.track), zone=was.zone and zone, room=room)
        return replace(part, sighting=sighting, **more)

    def beating(track):
        wave = np.array([hearts[not track.sighting.zone].wave(time_s) for time_s in track.samples.times_s.tolist()])
        colours = track.samples.colours * (1 - wave[:, None, None] * PULSE)
        return own(track, samples=replace(track.samples, colours=colours.astype(track.samples.colours.dtype)))

    for batch in map(pickle.loads, pickle.loads(path.read_bytes())):
        tracks = tuple(beating(track) for track in batch.tracks if track.sighting.zone or camera % 2)
        zones = tuple(own(each, name=zone) for each in batch.zones)
        yield SimpleNamespace(time_s=batch.second, batch=replace(batch, camera=name, tracks=tracks, zones=zones))


class PreparedTask(CameraTask):
    def pipeline(self, generation):
        return SimpleNamespace(push=lambda frame: frame.batch, finish=lambda: None)
