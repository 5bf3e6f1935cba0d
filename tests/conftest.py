import os

import pytest
from hypothesis import settings

from cli.main import ONE_THREAD
from tests.support import ROOT

SLOW = [  # files and folders under tests/ that `make quick` leaves out
    "cli",
    "cluster/live",
    "cluster/outlets",
    "cluster/running",
    "engine/breathing/test_scenes.py",
    "engine/export",
    "engine/pulse/test_published_estimators.py",
    "engine/pulse/test_published_scenes.py",
    "engine/sources/test_basler.py",
    "engine/sources/test_feed.py",
    "engine/sources/test_http.py",
    "engine/sources/test_rtsp.py",
    "engine/sources/test_security.py",
    "engine/sources/test_webcam.py",
    "engine/subjects/test_registry.py",
    "engine/subjects/test_views.py",
    "engine/test_beats.py",
    "engine/test_bench.py",
    "engine/test_hard_pulses.py",
    "engine/test_measuring.py",
    "engine/test_odd_input.py",
    "engine/test_posture.py",
    "engine/test_rough_footage.py",
    "storage/test_comings_and_goings.py",
    "storage/test_joining.py",
    "storage/test_postgres_wipe.py",
    "test_compatibility.py",
]

for variable in ONE_THREAD:
    os.environ.setdefault(variable, "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)  # before `-m` selects by the marks
def pytest_collection_modifyitems(items):
    slow = [ROOT / "tests" / name for name in SLOW]
    if gone := [str(path) for path in slow if not path.exists()]:
        raise pytest.UsageError(f"SLOW in tests/conftest.py names what does not exist: {', '.join(gone)}")
    for item in items:
        if any(map(item.path.resolve().is_relative_to, slow)):
            item.add_marker(pytest.mark.slow)
