from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from pulseward.alerts.rules import Rule, RuleKind
from pulseward.alerts.timeline import Timeline
from pulseward.alerts.watcher import AlertWatcher


@given(st.dictionaries(st.integers(1, 50), st.floats(-20, 20), max_size=5))
def test_times_rise_through_any_steps_become_true_and_are_never_revised(steps):
    timeline, epoch_s, times = Timeline(1000.0), 1000.0, []
    for second in range(1, 200):
        epoch_s += steps.get(second, 0)
        timeline.follow(second, epoch_s)
        times.append(timeline.unix_s(second))
    assert all(earlier < later for earlier, later in pairwise(times))
    assert abs(times[-1] - (epoch_s + 199)) < 1
    assert times == [timeline.unix_s(second) for second in range(1, 200)]


def test_an_episode_has_the_true_times_on_both_sides_of_a_step():
    watcher, episodes = AlertWatcher([Rule("down", RuleKind.OFFLINE, for_s=3, clear_s=1)], 1000.0), []
    for second, fault in enumerate(["gone", "gone", "gone", None], 1):
        watcher.timeline.follow(second, 1000.0 if second == 1 else 5000.0)
        episodes += [event.episode for event in watcher.step(second, camera_faults={"cot": fault})]
    assert [(each.started_unix_s, each.ended_unix_s) for each in episodes] == [(1001, None), (1001, 5004)]
