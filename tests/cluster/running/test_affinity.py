import pickle
from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from cluster.running.affinity import SETTLED_S, Affinity, Seen

ALONE = Seen("hall", "office", 1)


def in_office(actors):
    return dict.fromkeys(actors, "office")


def test_a_crowd_spreads_out_once_it_has_settled_but_joined_subjects_stay():
    affinity, three = Affinity(), in_office(["one", "two", "three"])
    subjects = {**dict.fromkeys("abcdefghijkl", ALONE), "joined": ALONE._replace(faces=2)}
    first = affinity.assign(1, subjects, in_office(["one"]))
    for second in range(2, SETTLED_S + 1):
        assert affinity.assign(second, subjects, three) == first
    later = affinity.assign(SETTLED_S + 1, subjects, three)
    assert sorted(Counter(later.values()).values()) == [4, 4, 5]
    assert later["joined"] == "one"
    assert affinity.assign(SETTLED_S + 2, subjects, three) == later


def test_a_cameras_subjects_keep_together_on_its_node_and_follow_an_actor_that_starts_there():
    affinity, nodes = Affinity(), {"one": "office", "two": "office", "three": "lab"}
    cameras = {"a": "office", "b": "office", "c": "lab", "d": "gym"}
    subjects = {f"{camera}{n}": Seen(camera, node, 1) for n in (1, 2) for camera, node in cameras.items()}
    found = affinity.assign(1, subjects, nodes)
    assert [(found[f"{camera}1"], found[f"{camera}2"]) for camera in "abc"] == [(actor, actor) for actor in nodes]
    later = affinity.assign(SETTLED_S + 1, subjects, {**nodes, "four": "gym"})
    assert later == {**found, "d1": "four", "d2": "four"}
    assert affinity.actors_needed == 4


def test_passers_by_need_no_actor_and_leave_no_trace():
    affinity, sizes = Affinity(), []
    for second in range(1000, 2000):
        affinity.assign(second, {f"person-{number}": ALONE for number in range(second, second + 5)}, in_office("ab"))
        assert affinity.actors_needed == 0
        sizes.append(len(pickle.dumps(affinity)))
    assert sizes[-1] <= sizes[100]


@given(st.lists(st.tuples(st.sets(st.sampled_from("abcdefg")), st.sets(st.integers(0, 3))), max_size=30))
def test_every_subject_has_a_living_actor_while_there_is_one(seconds):
    affinity = Affinity()
    for second, (subjects, actors) in enumerate(seconds):
        found = affinity.assign(2 * second, dict.fromkeys(subjects, ALONE), in_office(sorted(actors)))
        assert set(found) == (subjects if actors else set())
        assert set(found.values()) <= actors
