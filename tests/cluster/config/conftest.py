import pytest

from cluster.config import load_config
from pulseward.errors import PulsewardError


@pytest.fixture
def load(tmp_path):
    """Load a config's text from a folder that also holds left.mkv."""

    def load(text, **options):
        (tmp_path / "left.mkv").touch()
        (tmp_path / "config.yaml").write_text(text, encoding="utf-8")
        return load_config(tmp_path / "config.yaml", **options)

    return load


@pytest.fixture
def refusal(load):
    def refusal(text):
        with pytest.raises(PulsewardError) as caught:
            load(text)
        return str(caught.value)

    return refusal
