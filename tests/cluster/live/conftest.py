import pytest

from pulseward.simulation import Heart, Person, Scene, write_video
from tests.cluster.live.namespaces import can_unshare, two_machines
from tests.support import require


@pytest.fixture(scope="session")
def clips(tmp_path_factory):
    """Two people at 72 and 96 bpm, and one at 120. Each clip holds whole beats, so it can loop."""
    folder = tmp_path_factory.mktemp("clips")
    rates = {"left": (72, 96), "right": (120,)}
    return {
        name: write_video(
            Scene(
                [Person(Heart(bpm, variation=0), size=64, pulse=0.002) for bpm in bpms],
                seconds=20,
                fps=15,
                width=256,
                height=144,
                seed=seed,
            ),
            folder / f"{name}.avi",
        )
        for seed, (name, bpms) in enumerate(rates.items())
    }


@pytest.fixture
def cameras(clips):
    """They may lag by seconds, so that a busy test machine costs no frames."""
    return {name: {"source": str(path), "loop": True, "max_lag_s": 4} for name, path in clips.items()}


@pytest.fixture
def machines():
    require(can_unshare(), "network namespaces, util-linux and iproute2")
    with two_machines() as pair:
        yield pair
