import cv2
import numpy as np
import pytest

from pulseward import PulsewardError, PulsewardWarning
from pulseward.sources.files.opening import duration_s, read_frames
from tests.engine.sources.footage import number_of, numbered, times_of

TIMES_S = [0, 0.04, 0.1, 0.14]


def fill(folder, names):
    for index, name in enumerate(names):
        cv2.imwrite(str(folder / name), numbered(index)[..., ::-1])
    return folder


@pytest.fixture
def folder(tmp_path):
    return fill(tmp_path, ["1.png", "2.png", "10.png", "11.PNG"])


def test_pictures_come_in_numeric_order_as_rgb(folder):
    (folder / "._1.png").write_bytes(b"left by macOS")
    frames = list(read_frames(folder, fps=20))
    assert all(np.array_equal(frame.pixels, numbered(index)) for index, frame in enumerate(frames))
    assert times_of(frames) == pytest.approx([0, 0.05, 0.1, 0.15])
    assert duration_s(folder, 20) == pytest.approx(0.2)


def test_nanoseconds_in_the_names_are_times(tmp_path):
    fill(tmp_path, [f"Image{1392643993642815000 + round(time_s * 1e9)}.png" for time_s in TIMES_S])
    assert times_of(read_frames(tmp_path)) == pytest.approx(TIMES_S, abs=1e-9)


@pytest.mark.parametrize(
    "content",
    [
        b"0\n0.04\n0.1\n0.14",
        b"# milliseconds\r\n500\r\n540\r\n\r\n600\r\n640\r\n",
        b"1700000000000000\n1700000000040000\n1700000000100000\n1700000000140000\n",
        b"0,96\n1\n1,06\n1,1\n",
        b"0,0\n0,04\n0,1\n0,14\n",
        b"0,0\n1,40\n2,100\n3,140\n",
        b"0.0e+00\n4.0e-02\n1.0e-01\n1.4e-01\n",
        b"frame,time_s,time_ms\n0,0,0\n1,0.04,40\n2,0.1,100\n3,0.14,140\n",
        "Gerät 2\nBild;Zeit\n1.png;0,00\n2.png;0,04\n10.png;0,10\n11.PNG;0,14\n".encode("cp1252"),
        "file\ttime\n1.png\t3\n10.png\t3.1\n11.PNG\t3.14\n2.png\t3.04\ndeleted.png\t4\n".encode("utf-16"),
        b"1.png  0\n2.png  0.04\n10.png 0.1\n11.PNG 0.14\n",
        b"".join(b'"2026-01-02 %s"\n' % time for time in (b"09:59:59.9", b"09:59:59.94", b"10:00:00", b"10:00:00.04")),
    ],
)
def test_times_come_from_a_file_as_people_save_it(folder, content):
    (folder / "Timestamps.csv").write_bytes(content)
    assert times_of(read_frames(folder)) == pytest.approx(TIMES_S)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "Give --fps"),
        ("0\n0.04\n0.1\n", "3 times for 4 pictures"),
        ("0\n0.1\n0.04\n0.14\n", "must rise"),
        ("1\n2\n3\n4\n", "must rise"),
        ("0;0\n0.04;0.05\n0.08;0.1\n0.12;0.15\n", "several columns"),
    ],
)
def test_missing_or_unclear_times_are_refused(folder, content, cause):
    if content:
        (folder / "times.txt").write_text(content)
    with pytest.raises(PulsewardError, match=cause):
        read_frames(folder)


def test_sixteen_bits_are_kept(tmp_path):
    pixels = np.random.default_rng(0).integers(0, 65536, (20, 30), np.uint16)
    cv2.imwrite(str(tmp_path / "1.png"), pixels)
    assert np.array_equal(next(read_frames(tmp_path)).pixels, pixels)


def test_damaged_and_stray_pictures_are_left_out_with_a_warning(folder):
    (folder / "2.png").write_bytes(b"")
    cv2.imwrite(str(folder / "thumbnail.jpg"), np.zeros((8, 8, 3), np.uint8))
    with pytest.warns(PulsewardWarning, match=r"2 of its pictures .* 2\.png"):
        frames = list(read_frames(folder, fps=10))
    assert [(number_of(frame), frame.time_s) for frame in frames] == [(0, 0), (2, 0.2), (3, 0.3)]
