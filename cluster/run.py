"""A whole run: the spool, Ray, the actors and the session, opened in order and closed whatever happens."""

from __future__ import annotations

import gc
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from cluster.nodes.connection import existing_ray, local_ray
from cluster.nodes.membership import state_folder
from cluster.nodes.placement import Placer
from cluster.outlets.hub import Outlets
from cluster.running.plan import RunPlan
from cluster.running.run_loop import RunLoop
from cluster.running.stopping import StopRequest
from cluster.running.supervision import Supervisor
from cluster.running.totals import RunTotals
from cluster.running.watchdog import Watchdog
from cluster.running.writer import Writer
from pulseward.alerts.episode import AlertEpisode
from pulseward.errors import PulsewardError
from pulseward.sources.live.session_clock import Epoch, SessionClock
from storage.address import describe, parse_address
from storage.database import TIMEOUT_S, Database, DatabaseError, open_database
from storage.queue.batches import Batches
from storage.queue.queue import Queue
from storage.queue.spool import spool_folder
from storage.reading.alerts import open_alerts
from storage.records import Snapshot
from storage.writing.sessions import FAILED, FINISHED, session_start

HEAD_START_S = 0.3  # for the sources to open before the session's time begins
LIVE_TIMEOUT_S = 2.0  # then a live run begins without its database

log = logging.getLogger("pulseward")


def carry_out(plan: RunPlan, show: Callable[[Snapshot], None]) -> RunTotals:
    """Run until the plan is done or a signal comes, and show each second. Call this from the main thread."""
    url = parse_address(plan.database)
    plan = replace(plan, database=url.render_as_string(hide_password=False))  # actors have another working folder
    watchdog, totals = Watchdog(), RunTotals(describe(url))
    with ExitStack() as stack:
        stop = stack.enter_context(StopRequest())
        database = None
        with _unless_down(plan):
            timeout_s = LIVE_TIMEOUT_S if plan.live else TIMEOUT_S
            database = stack.enter_context(open_database(plan.database, create=True, timeout_s=timeout_s))
        queue = stack.enter_context(open_queue(plan))
        is_up = stack.enter_context(local_ray() if plan.address is None else existing_ray(plan.address))

        from actors.remote import RayActor
        from cluster.nodes.survey import survey

        placer = Placer(survey, RayActor, is_up)
        run_loop = RunLoop(plan, Supervisor(placer), stop, _batches(plan, queue))
        gc.freeze()  # what is loaded by now stays, and need not be searched for garbage again
        run_loop.await_actors()
        if not stop:
            hold_session(plan, database, run_loop, show, totals, watchdog)
        totals.stopped = bool(stop)
    return totals


def hold_session(
    plan: RunPlan,
    database: Database | None,
    run_loop: RunLoop,
    show: Callable[[Snapshot], None],
    totals: RunTotals,
    watchdog: Watchdog,
) -> None:
    """Only a live run can do without `database`."""
    waiting = run_loop.writer.waiting
    queue = waiting.queue
    epoch_s = time.time() + HEAD_START_S if plan.epoch_s is None else plan.epoch_s
    clock = SessionClock(Epoch(epoch_s if plan.live else time.time() - plan.from_s / plan.speed))
    spool = str(queue.folder) if queue.folder else None
    start = session_start(plan.kind, epoch_s, plan.settings, plan.config.redacted(), spool)
    waiting.begin(start)
    queue.save(wait=False)
    stored_open: list[AlertEpisode] = []
    with _unless_down(plan):
        if database:
            waiting.register(database)
            stored_open = open_alerts(database) if plan.live else []
    state = FAILED
    try:
        config = plan.config.with_trouble_rule() if plan.live else plan.config
        left, left_unix_s = waiting.left_open(stored_open), waiting.newest_unix_s
        with Outlets(config, waiting.session, epoch_s, left, plan.send, bool(plan.live), queue, left_unix_s) as outlets:
            if plan.recording:
                from pulseward.sources.recording.manifest import write_manifest

                cameras = {name: (camera.spec, camera.layout) for name, camera in plan.live.items()}
                write_manifest(plan.recording, epoch_s, plan.settings, cameras)
            for snapshot in run_loop.seconds(clock, outlets, totals):
                show(snapshot)
                watchdog.second_done()
            watchdog.stopping()
            run_loop.close_cameras()
        state = FINISHED
    finally:
        _close_session(state, run_loop.writer)
        totals.session, totals.lost_readings = waiting.session, waiting.lost_readings


@contextmanager
def _unless_down(plan: RunPlan) -> Iterator[None]:
    """A live run goes on without a database that may come back."""
    try:
        yield
    except DatabaseError as error:
        if not (plan.live and error.may_pass):
            raise
        log.warning("%s The run begins without it, and keeps its readings in the spool.", error)


def open_queue(plan: RunPlan) -> Queue:
    """A replay's is in memory alone."""
    if not plan.live:
        return Queue()
    retention_s = plan.config.retention_s
    cutoff_s = 0.0 if retention_s is None else time.time() - retention_s
    return Queue(spool_folder(plan.database, state_folder()), plan.live, cutoff_s)


def _batches(plan: RunPlan, queue: Queue) -> Batches:
    if not plan.live:
        return Batches(queue)
    waiting = Batches(queue, plan.config.cluster.spool_max_readings, plan.config.retention_s)
    if waiting.waiting_readings:
        log.info("Readings that earlier runs left in the spool, to be stored first: %d.", waiting.waiting_readings)
    return waiting


def _close_session(state: str, writer: Writer) -> None:
    waiting = writer.waiting
    waiting.end(state)
    waiting.queue.save()
    try:
        writer.flush()
    except DatabaseError as error:
        waiting.queue.flush()
        kept = waiting.waiting_readings - waiting.unsaved_readings
        lost = waiting.lost_readings + waiting.unsaved_readings
        counts = (("that wait in the spool for the next run", kept), ("that were lost", lost))
        tally = "".join(f" Readings {fate}: {count}." for fate, count in counts if count)
        raise PulsewardError(f"{error}{tally}") from None
