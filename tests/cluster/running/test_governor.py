"""What is given up under overload, on a model of a machine whose cameras share its cores evenly."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from actors.effort import Effort, Thinning, Workload
from cluster.running.governor import Governor

COSTS = {Effort.FULL: 1.0, Effort.FEWER_SEARCHES: 0.9, Effort.FPS_15: 0.75, Effort.FPS_10: 0.6, Effort.SHED: 0.0}


@dataclass(eq=False)
class Camera:
    name: str
    cores: float = 0.25  # that it needs at full effort
    priority: tuple = (False, True)
    node: str = "here"
    effort: Effort = Effort.FULL
    workload: Workload = Workload()  # noqa: RUF009


class Ward:
    def __init__(self, count, cores=2.0):
        self.cameras, self.cores = [Camera(f"camera-{n}") for n in range(count)], cores
        self.governor, self.second, self.history = Governor(self.cameras), 0, []

    def run(self, seconds, measuring_s=0.1):
        for _ in range(seconds):
            self.second += 1
            for camera in self.cameras:
                load = sum(c.cores * COSTS[c.effort] for c in self.cameras if c.node == camera.node) / self.cores
                need = camera.cores * COSTS[camera.effort]
                pace = 1 / max(load, need, 1)
                spent = 1, 0, min(max(load**4, need), 1), need * pace, pace
                camera.workload = Workload(*np.add(camera.workload, spent))
            self.governor.step(self.second, measuring_s)
            self.history.append([camera.effort for camera in self.cameras])
        return self.history[-1]

    @property
    def shed(self):
        return [camera.name for camera in self.cameras if camera.effort is Effort.SHED]


def test_a_machine_that_copes_gives_up_nothing():
    ward = Ward(7)
    assert set(ward.run(60)) == {Effort.FULL}
    assert ward.governor.trouble() == []


@pytest.mark.parametrize(
    ("cores", "effort"), [(1.95, Effort.FEWER_SEARCHES), (1.7, Effort.FPS_15), (1.3, Effort.FPS_10)]
)
def test_searches_go_first_and_then_frames_on_all_cameras_alike(cores, effort):
    ward = Ward(8, cores)
    assert set(ward.run(60)) == {effort}
    assert all(len(set(efforts)) == 1 for efforts in ward.history)
    assert ward.history == sorted(ward.history)
    assert "Overloaded: new faces are searched for less often" in ward.governor.trouble()[0]


def test_cameras_are_shed_last_and_those_with_zones_or_faces_stay():
    ward = Ward(24)
    for camera in ward.cameras:
        camera.priority = False, False
    ward.cameras[-1].priority, ward.cameras[-2].priority = (True, False), (False, True)
    efforts = ward.run(20)
    assert 10 <= len(efforts) - len(ward.shed) <= 12
    assert efforts[-2:] == [Effort.FPS_10] * 2
    assert all(set(efforts) == {Effort.FPS_10, Effort.SHED} for efforts in ward.history if Effort.SHED in efforts)
    assert ward.governor.trouble()[-1].endswith(f"are shed, and measure nobody: {', '.join(ward.shed)}.")


def test_all_is_taken_back_when_there_is_room_the_cameras_first():
    ward = Ward(8, 0.8)
    assert Effort.SHED in ward.run(20)
    ward.cores = 4
    assert set(ward.run(120)) == {Effort.FULL}
    assert all(min(efforts) is Effort.FPS_10 for efforts in ward.history if Effort.SHED in efforts)
    assert ward.governor.trouble() == []


def test_a_camera_that_does_not_fit_is_tried_ever_more_seldom():
    ward = Ward(3, 1)
    for camera in ward.cameras:
        camera.cores = 0.65
    ward.run(1800)
    running = [Effort.SHED not in efforts for efforts in ward.history[20:]]
    assert 3 <= np.count_nonzero(np.diff(running)) / 2 <= 10
    assert all(efforts[:2] == [Effort.FPS_10] * 2 for efforts in ward.history[20:])


def test_the_last_camera_is_never_shed():
    assert Ward(3, 0.05).run(60) == [Effort.FPS_10, Effort.SHED, Effort.SHED]


def test_a_camera_that_is_too_large_for_a_core_has_no_other_shed():
    ward = Ward(3, 16)
    ward.cameras[0].cores = 3
    assert set(ward.run(60)) == {Effort.FPS_10}


def test_another_machine_is_left_alone():
    ward = Ward(22)
    ward.cameras[-1].node = "there"
    assert ward.run(30)[-1] is Effort.FULL
    assert ward.shed


def test_subject_actors_that_cannot_keep_up_count_as_overload_but_one_slow_second_sheds_nobody():
    ward = Ward(3)
    ward.run(10)
    ward.run(1, measuring_s=2.5)
    assert set(ward.run(30)) == {Effort.FULL}
    assert not any(Effort.SHED in efforts for efforts in ward.history)
    assert Effort.SHED in ward.run(12, measuring_s=1.0)


@given(st.floats(7, 200), st.sampled_from(list(Effort)[:-1]))
def test_thinning_is_even_and_leaves_enough(fps, effort):
    thinning = Thinning()
    strides = set(np.diff([index for index in range(200) if thinning.keeps(index / fps, effort.least_fps)])[1:])
    assert len(strides) == 1
    assert 0.96 * min(fps, effort.least_fps) <= fps / strides.pop() < 2 * effort.least_fps
