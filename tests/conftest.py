import os

import pytest
from hypothesis import settings

from cli.main import ONE_THREAD
from tests.support import ROOT

# Files and folders under tests/ that `make quick` leaves out. They start in this order, the longest files first, so
# that no worker is left with a long one at the end.
SLOW = [
    "cluster/live",
    "engine/test_hard_pulses.py",
    "engine/tracking",
    "engine/test_posture.py",
    "engine/test_measuring.py",
    "engine/breathing/test_scenes.py",
    "engine/test_beats.py",
    "test_compatibility.py",
    "engine/pulse/test_published_scenes.py",
    "engine/test_rough_footage.py",
    "engine/test_bench.py",
    "cli",
    "cluster/outlets",
    "cluster/running",
    "engine/export",
    "engine/pulse/test_published_estimators.py",
    "engine/subjects/test_registry.py",
    "engine/subjects/test_views.py",
    "engine/test_odd_input.py",
    "engine/sources/test_rtsp.py",
    "engine/sources/test_basler.py",
    "engine/sources/test_feed.py",
    "engine/sources/test_http.py",
    "engine/sources/test_security.py",
    "engine/sources/test_webcam.py",
    "storage/test_comings_and_goings.py",
    "storage/test_joining.py",
    "storage/test_postgres_wipe.py",
]

for variable in ONE_THREAD:
    os.environ.setdefault(variable, "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or every command and actor that a test starts compiles all it imports

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)  # before `-m` selects by the marks
def pytest_collection_modifyitems(items):
    slow = [ROOT / "tests" / name for name in SLOW]
    if gone := [str(path) for path in slow if not path.exists()]:
        raise pytest.UsageError(f"SLOW in tests/conftest.py names what does not exist: {', '.join(gone)}")

    def place_in_slow(item):
        path = item.path.resolve()
        return next((place for place, listed in enumerate(slow) if path.is_relative_to(listed)), len(slow))

    items.sort(key=place_in_slow)
    for item in items:
        if place_in_slow(item) < len(slow):
            item.add_marker(pytest.mark.slow)
