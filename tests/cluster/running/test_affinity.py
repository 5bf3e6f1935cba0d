import pickle
from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from cluster.running.affinity import SETTLED_S, Affinity


def test_a_crowd_spreads_out_once_it_has_settled_but_joined_subjects_stay():
    homes, views = Affinity(), {**dict.fromkeys("abcdef", 1), "joined": 2}
    first = homes.assign(1, views, ["one"])
    for second in range(2, SETTLED_S + 1):
        assert homes.assign(second, views, ["one", "two", "three"]) == first
    later = homes.assign(SETTLED_S + 1, views, ["one", "two", "three"])
    assert sorted(Counter(later.values()).values()) == [2, 2, 3]
    assert later["joined"] == "one"
    assert homes.assign(SETTLED_S + 2, views, ["one", "two", "three"]) == later


def test_passers_by_earn_no_actor_and_leave_no_trace():
    homes, sizes = Affinity(), []
    for second in range(1000, 2000):
        homes.assign(second, {f"person-{number}": 1 for number in range(second, second + 5)}, ["one", "two"])
        assert homes.settled == 0
        sizes.append(len(pickle.dumps(homes)))
    assert sizes[-1] <= sizes[100]


@given(st.lists(st.tuples(st.sets(st.sampled_from("abcdefg")), st.sets(st.integers(0, 3))), max_size=30))
def test_every_subject_has_a_living_actor_while_there_is_one(seconds):
    homes = Affinity()
    for second, (subjects, actors) in enumerate(seconds):
        found = homes.assign(2 * second, dict.fromkeys(subjects, 1), sorted(actors))
        assert set(found) == (subjects if actors else set())
        assert set(found.values()) <= actors
