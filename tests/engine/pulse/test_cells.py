import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pulseward import Frame, PulsewardError
from pulseward.sources.decode.decoded_frame import DecodedFrame
from pulseward.tracking.faces.cells import CELLS, CellGrid
from pulseward.tracking.faces.placement import Placement


def colours(frame, place):
    return CellGrid(frame, place).average(frame, place).T @ frame.colour_matrix[:-1] + frame.colour_matrix[-1]


@given(st.floats(400, 500), st.floats(400, 500), st.floats(20, 450), st.floats(-np.pi, np.pi))
def test_a_cell_averages_what_lies_under_it(x, y, width, roll):
    down, across = np.indices((900, 900)) + 0.5
    frame = Frame(0, np.rint(40 * across + 30 * down).astype(np.uint16))
    place = Placement(complex(x, y), width * np.exp(1j * roll), 1.3)
    centres = place.locate(CELLS)
    assert colours(frame, place)[:, 0] * 257 == pytest.approx(40 * centres.real + 30 * centres.imag, abs=12)


@pytest.mark.parametrize("roll", [0, 20, 45, 90, 120, 180, -35, -150])
def test_the_cells_count_every_pixel_of_a_turned_face_once(roll):
    place = Placement(100 + 100j, 120 * np.exp(1j * np.radians(roll)), 1.5)
    counts = []
    for x, y in np.random.default_rng(0).integers(70, 130, (40, 2)):
        pixels = np.zeros((200, 200), np.uint8)
        pixels[y, x] = 1
        counts.append(colours(Frame(0, pixels), place).sum() * 120 * 180 / len(CELLS))
    assert counts == pytest.approx([1] * 40, abs=0.1)


@given(st.floats(-200, 300), st.floats(-200, 300))
def test_a_face_may_leave_the_frame(x, y):
    assert np.isfinite(colours(Frame(0, np.zeros((81, 99, 3), np.uint8)), Placement(complex(x, y), 60, 1.3))).all()


@pytest.mark.parametrize("layout", ["yuv420p", "yuvj420p", "yuv444p", "gbrp", "yuv422p", "yuv420p10le", "bgr0"])
def test_stored_planes_give_the_pictures_colours(layout):
    skin = np.full((120, 160, 3), (200, 140, 90), np.uint8)
    frame = DecodedFrame(0, av.VideoFrame.from_ndarray(skin, "rgb24").reformat(format=layout))
    assert colours(frame, Placement(80 + 60j, 60, 1.3)) == pytest.approx(np.tile(skin[0, 0], (len(CELLS), 1)), abs=3)
    assert frame.preview(0, 0, 160, 120, (20, 15))[7, 7].tolist() == pytest.approx((90, 140, 200), abs=3)


@pytest.mark.parametrize(
    ("time_s", "pixels", "word"),
    [
        (0, np.zeros((9, 9, 4), np.uint8), "height"),
        (0, np.zeros((9, 9)), "uint8"),
        (np.nan, np.zeros((9, 9), "u1"), "time"),
    ],
)
def test_unusable_frames_are_refused(time_s, pixels, word):
    with pytest.raises(PulsewardError, match=word):
        Frame(time_s, pixels)
