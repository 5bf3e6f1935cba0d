import time
from datetime import UTC, datetime

import pytest

from cli.times import parse_interval_s, parse_moment
from pulseward.errors import PulsewardError

NOW = datetime(2025, 3, 30, 12, tzinfo=UTC)  # the day on which Berlin's clocks went forward


@pytest.fixture
def in_berlin():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("10m", "03-30 11:50"),
        (" 1H 30min ago", "03-30 10:30"),
        ("1.5 hours", "03-30 10:30"),
        ("1d", "03-29 12:00"),
        ("now", "03-30 12:00"),
        ("9:05", "03-30 07:05"),
        ("today", "03-29 23:00"),
        ("yesterday", "03-28 23:00"),
        ("2025-03-01", "02-28 23:00"),
        ("2025-03-01 14:30", "03-01 13:30"),
        ("2025-03-01t14:30z", "03-01 14:30"),
        ("2025-03-01 14:30 UTC", "03-01 14:30"),
        ("2025-03-01T14:30:00.000-05:00", "03-01 19:30"),
    ],
)
def test_moments(in_berlin, text, expected):
    assert parse_moment(text, "--since", NOW) == datetime.fromisoformat(f"2025-{expected}Z")


@pytest.mark.parametrize("text", ["", "10", "-5m", "01/02/2025", "25:00", "3 months", "99999999999d", "2025-02-30"])
def test_what_is_not_a_moment_is_refused(text):
    with pytest.raises(PulsewardError, match=f"--since.*not '{text}'"):
        parse_moment(text, "--since", NOW)


def test_intervals_are_whole_seconds():
    assert [parse_interval_s(text, "--every") for text in ("10s", "1h30m", "0.1m")] == [10, 5400, 6]
    for text in ("0s", "1.5s", "60", "9999w"):
        with pytest.raises(PulsewardError, match="--every"):
            parse_interval_s(text, "--every")
