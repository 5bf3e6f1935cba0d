import math

import av
import numpy as np
import pytest
from av.video.frame import PictureType

from pulseward import PulsewardError
from pulseward.simulation import Heart, Person, Scene, write_video
from pulseward.sources.files.opening import read_frames


def clip(**options):
    return Scene([Person(Heart(), size=40)], seconds=0.5, width=128, height=96, **options)


@pytest.mark.parametrize(
    ("scene", "name", "rotation"),
    [
        (clip(jitter=0.5, lost=0.2), "a.mkv", 0),
        (clip(fps=29.97), "a.avi", 0),
        (clip(mono=True), "a.mkv", 90),
        (clip(bits=16, fps=150), "a.mkv", 270),
        (clip(mono=True, bits=16), "a.mkv", 180),
    ],
)
def test_lossless_files_hold_the_same_pixels_and_times(tmp_path, scene, name, rotation):
    path = write_video(scene, tmp_path / name, rotation=rotation)
    for read, drawn in zip(read_frames(path), scene.frames(), strict=True):
        assert read.time_s == pytest.approx(drawn.time_s, abs=0.001)
        assert np.array_equal(read.pixels, drawn.pixels)


def test_h264_trades_size_for_quality_and_stands_upright(tmp_path):
    good, poor = (write_video(clip(), tmp_path / f"{crf}.mp4", crf=crf, rotation=90) for crf in (10, 35))
    assert good.stat().st_size > 3 * poor.stat().st_size
    assert np.abs(next(read_frames(good)).pixels.astype(int) - next(clip().frames()).pixels).mean() < 4


@pytest.mark.parametrize(("codec", "name"), [("h264", "h264"), ("h265", "hevc")])
def test_a_network_cameras_stream_keeps_its_bit_rate_and_has_no_b_frames(tmp_path, codec, name):
    scene = Scene(seconds=4, fps=10, width=160, height=128, noise=8)
    path = write_video(scene, tmp_path / "camera.mkv", mbit=0.2, codec=codec)
    with av.open(str(path)) as container:
        assert container.streams.video[0].codec_context.name == name
        assert {picture.pict_type for picture in container.decode(video=0)} == {PictureType.I, PictureType.P}
    assert 8 * path.stat().st_size / 4 == pytest.approx(0.2e6, rel=0.35)


def test_an_unknown_codec_is_refused(tmp_path):
    with pytest.raises(PulsewardError, match="h265"):
        write_video(clip(), tmp_path / "camera.mkv", mbit=1, codec="h.265")


def test_an_endless_scene_is_refused(tmp_path):
    with pytest.raises(PulsewardError, match="endless"):
        write_video(Scene(seconds=math.inf), tmp_path / "a.mkv")
