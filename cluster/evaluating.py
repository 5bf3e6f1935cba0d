"""Evaluates a data set's recordings, spread over Ray tasks when there are many."""

from __future__ import annotations

import os
from collections.abc import Generator, Sequence
from contextlib import chdir
from pathlib import Path

from pulseward.errors import PulsewardError
from pulseward.evaluation.comparison import Outcome, Trial, attempt
from pulseward.evaluation.recordings import Recording

MANY_RECORDINGS = 4  # with fewer, starting Ray costs about as much as it saves
RETRIES = 1  # of a recording whose worker died
CHECK_S = 2.0  # how often to look whether Ray is still up


def evaluate_all(
    trial: Trial, recordings: Sequence[Recording], workers: int | None = None
) -> Generator[Outcome, None, None]:
    """Each recording's outcome, in their order. Close the generator to stop early; that ends Ray's processes."""
    if workers is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        workers = cores if len(recordings) >= MANY_RECORDINGS else 1
    if min(workers, len(recordings)) > 1:
        return _on_ray(trial, recordings, workers)
    return (attempt(trial, recording) for recording in recordings)


def _attempt_in(folder: Path, trial: Trial, recording: Recording) -> Outcome:
    """A worker has a working folder of its own, and the user's paths may be relative."""
    with chdir(folder):
        return attempt(trial, recording)


def _on_ray(trial: Trial, recordings: Sequence[Recording], workers: int) -> Generator[Outcome, None, None]:
    from cluster.nodes.connection import local_ray

    with local_ray() as is_up:
        import ray  # only now is the guard's environment in place
        from ray.exceptions import WorkerCrashedError

        task = ray.remote(num_cpus=1, max_retries=RETRIES)(_attempt_in)
        waiting = list(enumerate(recordings))[::-1]
        running: dict[ray.ObjectRef[Outcome], int] = {}
        finished: dict[int, Outcome] = {}
        for wanted in range(len(recordings)):
            while wanted not in finished:
                while waiting and len(running) < workers:
                    index, recording = waiting.pop()
                    running[task.remote(Path.cwd(), trial, recording)] = index
                for done in ray.wait(list(running), timeout=CHECK_S)[0]:
                    index = running.pop(done)
                    try:
                        finished[index] = ray.get(done)
                    except WorkerCrashedError:
                        cause = "its worker died. If memory is short, use fewer --workers."
                        finished[index] = Outcome(error=f"{recordings[index].footage}: {cause}")
                if not is_up():
                    raise PulsewardError("Ray stopped during the evaluation. --workers 1 runs without it.")
            yield finished.pop(wanted)
