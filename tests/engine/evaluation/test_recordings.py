import pytest

from pulseward import PulsewardError, PulsewardWarning
from pulseward.evaluation.recordings import find_recordings


def touch(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()


def test_both_layouts_are_found_in_numeric_order(tmp_path):
    touch(
        tmp_path, "2/subject10/vid.avi", "2/subject10/ground_truth.txt", "2/subject3/VID.AVI", "2/subject3/gtdump.xmp"
    )
    touch(tmp_path, "01-01/01-01.json", "01-01/01-01/Image20.png", "01-01/01-01/Image7.png")
    touch(tmp_path, "01-02.json", "01-02/Image1.png", "readme.txt")
    (tmp_path / "2" / "loop").symlink_to(tmp_path)
    found = find_recordings(tmp_path)
    assert [(each.name, each.reference.name, each.first_frame_ns) for each in found] == [
        ("01-01", "01-01.json", 7),
        ("01-02", "01-02.json", 1),
        ("2/subject3", "gtdump.xmp", None),
        ("2/subject10", "ground_truth.txt", None),
    ]
    for one in ("01-01", "01-01/01-01", "01-02", "2/subject3"):
        assert [each.name for each in find_recordings(tmp_path / one)] == [one.split("/")[-1]]


def test_half_a_recording_is_named(tmp_path):
    touch(tmp_path, "subject1/vid.avi")
    with (
        pytest.warns(PulsewardWarning, match="no reference file"),
        pytest.raises(PulsewardError, match="no recordings"),
    ):
        find_recordings(tmp_path)
