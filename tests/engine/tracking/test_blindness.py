"""A camera that cannot see says why, and one that can is not fooled by what passes before its lens. All simulated."""

from dataclasses import replace
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest

from pulseward import Frame, Layout, Presence
from pulseward.alerts.rules import Rule, RuleKind
from pulseward.records import Blindness
from pulseward.simulation import Fault, Heart, Move, Night, Person, Ramp, Scene
from pulseward.simulation.faults import NUISANCES
from pulseward.sources.files.opening import read_frames
from tests.engine.tracking.watching import ZONE, batches_of, bedroom, first, goes_to_bed, in_turn, person, watch

RULES = [
    Rule("down", RuleKind.OFFLINE, for_s=3, clear_s=2),
    Rule("out", RuleKind.ABSENT, for_s=2),
    Rule("still", RuleKind.NO_BREATHING, for_s=2),
]
CAUSES = {
    "dark": [Blindness.DARK],
    "covered": [Blindness.COVERED, Blindness.BLANK, Blindness.DARK],  # by how much light the cloth lets through
    "blank": [Blindness.BLANK],
    "frozen": [Blindness.FROZEN],
    "knocked": [Blindness.MOVED],
}


@pytest.mark.parametrize("kind", CAUSES)
def test_a_blind_camera_under_a_clock_raises_its_own_alert_and_finds_the_sleeper_again(kind):
    scene = bedroom(person(*goes_to_bed(0)), seconds=32, faults=[Fault(kind, [(14, 27)]), Fault("clock")])
    night = watch(batches_of(scene.frames(), ZONE), RULES)
    seeing, cause, seeing_again = in_turn(night.blindness)
    assert (seeing, cause in CAUSES[kind], seeing_again) == (None, True, None)
    blind = [second for second, each in night.blindness.items() if each]
    assert blind[0] <= 20
    assert {(night.presence[second], night.rows[second]) for second in blind} == {(Presence.UNKNOWN, ())}
    assert in_turn(night.presence)[-3:] == [Presence.OCCUPIED, Presence.UNKNOWN, Presence.OCCUPIED]
    assert night.episodes == [("down", None), ("down", "recovered")]


@pytest.mark.parametrize("start_s", [0, 5])
def test_someone_who_fills_a_plain_picture_and_moves_is_no_moved_camera(start_s):
    slides = Person(Heart(70), x=Ramp({start_s: 60, start_s + 2: 140}))
    scene = Scene([slides], seconds=start_s + 7, fps=10, width=200, height=160)
    night = watch(batches_of(scene.frames(), Layout({"bed": [(0, 0), (200, 0), (200, 160), (0, 160)]})))
    assert (in_turn(night.blindness), night.subjects, len(night.of("bed"))) == ([None], ["bed"], start_s + 7)


def test_a_plain_wall_that_someone_has_left_is_no_covered_lens():
    scene = Scene([Person(Heart(70), x=Ramp({0: 60, 4: 330}))], seconds=14, fps=10, width=200, height=160)
    night = watch(batches_of(scene.frames(), Layout({"bed": [(0, 0), (200, 0), (200, 160), (0, 160)]})))
    assert (in_turn(night.blindness), in_turn(night.presence)) == ([None], [Presence.OCCUPIED, Presence.EMPTY])


def test_a_cloth_that_is_drawn_slowly_over_the_lens_covers_it():
    def covered(frame):
        pixels, reached = frame.pixels.copy(), round(np.clip(frame.time_s - 6, 0, 4) * 60)
        pixels[:, :reached] = np.linspace(30, 70, 180)[:, None, None] + pixels[:, :reached] % 3
        return Frame(frame.time_s, pixels)

    night = watch(batches_of(map(covered, bedroom(seconds=20).frames()), ZONE))
    assert in_turn(night.blindness) == [None, Blindness.COVERED]


def test_a_camera_without_zones_may_be_moved():
    scene = bedroom(seconds=10, faults=[Fault("knocked", [(3, 99)])])
    assert in_turn(watch(batches_of(scene.frames())).blindness) == [None]


@pytest.mark.parametrize("kind", NUISANCES)
def test_nothing_near_the_lens_or_in_the_whole_picture_fills_an_empty_bed(kind):
    night = watch(batches_of(bedroom(seconds=50, night=Night(), faults=[Fault(kind)]).frames(), ZONE))
    assert (Presence.OCCUPIED in night.presence.values(), night.subjects) == (False, [])
    assert set(night.blindness.values()) <= {None, Blindness.DAMAGED if kind == "smear" else None}


def encoded(path, frames, kbit):
    """As a network camera or a relay would: at a constant bit rate, with a key frame every 2 s."""
    with av.open(str(path), "w") as container:
        options = {"g": "10", "bf": "0", "preset": "veryfast", "threads": "1"}
        stream = container.add_stream("libx264", 5, options | dict.fromkeys(("b", "maxrate", "bufsize"), f"{kbit}k"))
        stream.codec_context.width, stream.codec_context.height = 240, 180
        for count, frame in enumerate(frames):
            picture = av.VideoFrame.from_ndarray(frame.pixels, "rgb24")
            picture.pts, picture.time_base = count, Fraction(1, 5)
            container.mux(stream.encode(picture))
        container.mux(stream.encode())
    return read_frames(path)


def test_a_frozen_picture_is_noticed_although_a_relay_encodes_it_anew(tmp_path):
    scene = bedroom(seconds=36, faults=[Fault("frozen", [(10, 99)]), Fault("clock")])
    night = watch(batches_of(encoded(tmp_path / "a.mkv", scene.frames(), 40), ZONE))
    assert in_turn(night.blindness) == [None, Blindness.FROZEN]
    assert 10 < first(night.blindness, Blindness.FROZEN) <= 26


@pytest.mark.parametrize(("length_s", "kbit"), [(2, 900), (8, 40)])
def test_a_short_clip_in_a_loop_is_not_frozen(tmp_path, length_s, kbit):
    clip = list(encoded(tmp_path / "a.mkv", bedroom(seconds=length_s).frames(), kbit))
    looped = (clip[count % len(clip)].at(count / 5) for count in range(100))
    assert in_turn(watch(batches_of(looped, ZONE)).blindness) == [None]


def test_a_still_room_in_a_heavily_compressed_stream_is_not_frozen(tmp_path):
    frames = list(encoded(tmp_path / "a.mkv", bedroom(seconds=60, noise=0.7).frames(), 3))
    assert frames[-1].bits_per_pixel < 0.03
    assert in_turn(watch(batches_of(frames, ZONE)).blindness) == [None]


def test_an_exposure_that_hunts_at_a_breaths_pace_is_no_breathing_and_hides_none():
    """An encoder follows the exposure late, and in its own way in each block. Here that is a shift of the bedding."""

    def hunted(scene):
        for frame in scene.frames():
            phase = 2 * np.pi * frame.time_s / 2.5
            pixels = cv2.convertScaleAbs(frame.pixels, alpha=0.9 + 0.09 * np.sin(phase))
            shift = np.float32([[1, 0, 0], [0, 1, 0.3 * np.sin(phase - 0.5)]])
            pixels[40:80, 110:170] = cv2.warpAffine(pixels, shift, (240, 180), flags=cv2.INTER_CUBIC)[40:80, 110:170]
            yield Frame(frame.time_s, pixels)

    def unaware(batch):
        return replace(batch, zones=tuple(replace(z, motion=replace(z.motion, light=None)) for z in batch.zones))

    batches = batches_of(hunted(bedroom(seconds=40)), ZONE)
    assert Presence.OCCUPIED not in watch(batches).presence.values()
    assert Presence.OCCUPIED in watch(list(map(unaware, batches))).presence.values()
    sleeper = bedroom(person(Move(0, "lie", blanket="over the head")), seconds=40)
    assert watch(batches_of(hunted(sleeper), ZONE)).of("bed")[40].breaths_pm == pytest.approx(14, abs=1.5)


@pytest.mark.parametrize(("per_minute", "presence"), [(26, Presence.UNKNOWN), (14, Presence.OCCUPIED)])
def test_something_small_that_breathes_as_fast_as_a_cat_is_no_person(per_minute, presence):
    def with_shape(frame):
        shift = np.float32([[1, 0, 0], [0, 1, 0.3 * np.sin(2 * np.pi * per_minute / 60 * frame.time_s)]])
        pixels = frame.pixels.copy()
        pixels[52:68, 110:144] = cv2.warpAffine(pixels, shift, (240, 180), flags=cv2.INTER_CUBIC)[52:68, 110:144]
        return Frame(frame.time_s, pixels)

    night = watch(batches_of(map(with_shape, bedroom(seconds=36).frames()), ZONE))
    assert (night.presence[36], bool(night.rows[36])) == (presence, presence is Presence.OCCUPIED)
