import os
from importlib.util import find_spec

import pytest

from cli.commands import cameras
from cluster.config import load_config
from pulseward import PulsewardError
from pulseward.sources.live import webcam
from tests.support import pulseward, require


def test_attached_cameras_are_printed_as_a_config_that_loads(tmp_path):
    require(find_spec("pypylon"), "pypylon")
    result = pulseward("cameras", env={**os.environ, "PYLON_CAMEMU": "2"})
    (tmp_path / "rig.yaml").write_text(result.stdout)
    sources = [camera.spec().source for camera in load_config(tmp_path / "rig.yaml").cameras.values()]
    assert sources[-2:] == ["basler:0815-0000", "basler:0815-0001"]


def test_without_cameras_or_pypylon_it_says_what_to_do(monkeypatch, capsys):
    monkeypatch.setattr(cameras, "find_spec", lambda name: None)
    monkeypatch.setattr(webcam, "attached", dict)
    with pytest.raises(PulsewardError, match="No camera is attached"):
        cameras.command()
    assert "pip install pypylon" in capsys.readouterr().err
