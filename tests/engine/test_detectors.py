import numpy as np
import onnx
import pytest
from onnx import TensorProto, helper, numpy_helper

from pulseward import PulsewardError, Settings, analyze_frames
from pulseward.detectors.catalogue import open_detector
from pulseward.simulation import Heart, Person, Scene

LANDMARKS = [(280, 200), (360, 200), (320, 240), (290, 290), (350, 290)]


def yolo_graph(path, rows):
    """A graph with a YOLOv7 export's input and output. It gives `rows`, with objectness times the picture's red."""
    rows = np.array(rows, np.float32)
    weights, bias = np.zeros((rows.size, 3, 1, 1), np.float32), rows.copy()
    weights.reshape(*rows.shape, 3)[:, 4, 0], bias[:, 4] = rows[:, 4], 0
    constants = {"weights": weights, "bias": bias.ravel(), "shape": np.array([1, *rows.shape])}
    nodes = [
        helper.make_node("MaxPool", ["images"], ["brightest"], kernel_shape=[640, 640]),
        helper.make_node("Conv", ["brightest", "weights", "bias"], ["flat"], kernel_shape=[1, 1]),
        helper.make_node("Reshape", ["flat", "shape"], ["output"]),
    ]
    graph = helper.make_graph(
        nodes,
        "yolo",
        [helper.make_tensor_value_info("images", TensorProto.FLOAT, [1, 3, 640, 640])],
        [helper.make_tensor_value_info("output", TensorProto.FLOAT, [1, *rows.shape])],
        [numpy_helper.from_array(value, name) for name, value in constants.items()],
    )
    onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 12)]), path)
    return str(path)


@pytest.mark.parametrize("landmarks", [[], LANDMARKS], ids=["boxes", "landmarks"])
def test_yolo_gives_the_best_box_of_each_face_in_the_pictures_pixels(tmp_path, landmarks):
    tail = [value for point in landmarks for value in (*point, 1)]
    rows = [
        [324, 240, 160, 200, 0.7, 1],
        [320, 240, 160, 200, 0.9, 1],
        [60, 60, 40, 40, 0.8, 0.75],
        [500, 90, 40, 40, 0.9, 0.2],
    ]
    detector = open_detector("yolo", yolo_graph(tmp_path / "face.onnx", [row + tail for row in rows]))
    large, small = detector.detect(np.full((240, 320, 3), (0, 0, 255), np.uint8))
    assert [*large.box, large.score] == pytest.approx([120, 70, 80, 100, 0.9])
    assert [*small.box, small.score] == pytest.approx([20, 20, 20, 20, 0.6])
    assert large.landmarks == (pytest.approx(np.array(landmarks) / 2) if landmarks else None)
    assert detector.detect(np.full((240, 320, 3), (255, 255, 0), np.uint8)) == []


def test_brightness_measures_in_the_box_that_yolo_gives(tmp_path):
    model = yolo_graph(tmp_path / "face.onnx", [[320, 320, 400, 400, 2, 1], [0, 0, 0, 0, 0, 0]])
    wave = 200 + 20 * np.sin(2 * np.pi * 1.4 * np.arange(71) / 10)
    frames = [(index / 10, np.full((64, 64, 3), level, np.uint8)) for index, level in enumerate(wave)]
    settings = Settings("brightness", {"detect_every_s": 0.5}, detector="yolo", detector_model=model)
    last = list(analyze_frames(frames, settings))[-1]
    assert (last.bpm, last.box) == (pytest.approx(84, abs=1), (12, 12, 40, 40))


def test_yolo_refuses_no_model_and_a_model_with_other_outputs(tmp_path):
    with pytest.raises(PulsewardError, match="--detector-model"):
        open_detector("yolo")
    with pytest.raises(PulsewardError, match="its output is 1x2x85"):
        open_detector("yolo", yolo_graph(tmp_path / "coco.onnx", np.zeros((2, 85))))


@pytest.mark.parametrize("name", ["haar", "yolo"])
@pytest.mark.parametrize("content", [None, "", "not a model", '<?xml version="1.0"?><opencv_storage/>'])
def test_a_missing_or_broken_model_is_refused_by_its_path(tmp_path, name, content):
    model = tmp_path / "model.xml"
    if content is not None:
        model.write_text(content)
    with pytest.raises(PulsewardError, match=r"model\.xml: no"):
        open_detector(name, str(model))


def test_haar_finds_each_face_and_none_on_a_wall():
    scene, detector = Scene([Person(Heart()), Person(Heart(), skin="medium")]), open_detector("haar")
    faces = detector.detect(next(scene.frames()).preview(0, 0, 320, 240, (320, 240)))
    centres = sorted(tuple(face.box[:2] + face.box[2:] / 2) for face in faces)
    assert np.array(centres) == pytest.approx(np.array([scene.centre(index, 0) for index in (0, 1)]), abs=10)
    assert detector.detect(next(Scene().frames()).preview(0, 0, 320, 240, (320, 240))) == []
