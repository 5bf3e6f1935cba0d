"""A whole run: the database, Ray, the actors and the session, opened in order and closed whatever happens."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace

from cluster.nodes.connection import existing_ray, local_ray
from cluster.nodes.placement import Placer
from cluster.outlets.hub import Outlets
from cluster.running.conductor import Conductor
from cluster.running.plan import RunPlan
from cluster.running.stopping import StopRequest
from cluster.running.supervision import Supervisor
from cluster.running.totals import RunTotals
from cluster.running.writer import Writer
from pulseward.errors import PulsewardError
from storage.address import parse_address
from storage.alerts import open_alerts
from storage.database import Database, DatabaseError, open_database
from storage.records import Snapshot
from storage.sessions import FAILED, FINISHED, begin_session, end_session

HEAD_START_S = 0.3  # for the sources to open before the session's time begins


def carry_out(plan: RunPlan, show: Callable[[Snapshot], None]) -> RunTotals:
    """Run until the plan is done or a signal comes, and show each second. Call this from the main thread."""
    # Actors have another working folder.
    plan = replace(plan, database=parse_address(plan.database).render_as_string(hide_password=False))
    with (
        StopRequest() as stop,
        open_database(plan.database, create=True) as database,
        local_ray() if plan.address is None else existing_ray(plan.address) as is_up,
    ):
        from actors.remote import RayActor
        from cluster.nodes.survey import survey

        conductor = Conductor(plan, Supervisor(Placer(survey, RayActor)), stop, is_up)
        conductor.await_actors()
        totals = RunTotals(database.name)
        if not stop:
            hold_session(plan, database, conductor, show, totals)
        totals.stopped = bool(stop)
        return totals


def hold_session(
    plan: RunPlan, database: Database, conductor: Conductor, show: Callable[[Snapshot], None], totals: RunTotals
) -> None:
    live = bool(plan.live)
    epoch_s = time.time() + HEAD_START_S if plan.epoch_s is None else plan.epoch_s
    session = totals.session = begin_session(database, plan.kind, epoch_s, plan.settings, plan.config.redacted())
    state = FAILED
    try:
        adopted = open_alerts(database) if live else ()
        with Outlets(plan.config, session, epoch_s, adopted, plan.send, live) as outlets:
            if plan.recording:
                from pulseward.sources.recording.manifest import write_manifest

                cameras = {name: (camera.spec, camera.layout) for name, camera in plan.live.items()}
                write_manifest(plan.recording, epoch_s, plan.settings, cameras)
            for snapshot in conductor.seconds(session, epoch_s, outlets, totals):
                show(snapshot)
            conductor.close_cameras()
        state = FINISHED
    finally:
        _close_session(database, session, state, conductor.writer)
        totals.lost_readings = conductor.writer.spool.lost_readings


def _close_session(database: Database, session: int, state: str, writer: Writer) -> None:
    spool = writer.spool
    try:
        writer.flush(database, session)
        end_session(database, session, state, spool.lost_readings)
    except DatabaseError as error:
        lost = spool.lost_readings + spool.waiting_readings
        raise PulsewardError(f"{error} Readings of session {session} that were not stored: {lost}.") from None
