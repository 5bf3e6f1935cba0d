"""The one object through which a run raises alerts and talks to the outside."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Self

from cluster.config import Config
from cluster.outlets.load import RunLoad
from cluster.outlets.messages import alert_message
from cluster.outlets.sender import Sender
from pulseward.alerts.episode import AlertEpisode, AlertEvent, Ending, ends_with_its_run
from pulseward.alerts.watcher import AlertWatcher
from pulseward.errors import PulsewardWarning
from pulseward.records import Join, Reading, ZoneState
from storage.queue.file import OPEN_ALERTS
from storage.queue.messages import Messages
from storage.queue.queue import Queue
from storage.records import ENDED_SHOWN_S, LIVE, CameraHealth

if TYPE_CHECKING:
    from cluster.outlets.heartbeat import Heartbeat
    from cluster.outlets.metrics import MetricsServer
    from cluster.outlets.publisher import Publisher

CLOSING_S = 5.0  # how long the senders may take, together, once the run has ended
NO_FAULT = (LIVE, "ended")  # a file that has played to its end is not offline


class Outlets:
    """A context manager. Only leaving it ever waits for a receiver.

    Without `send` it opens no socket. Without `live`, as in a replay, only alerts are sent. Of the `adopted` episodes,
    which earlier runs left open, those about this config's cameras and zones go on. Those that no run can carry on
    are closed at `left_unix_s`, when their run ended. Open episodes and waiting messages are kept in the `queue`.
    """

    def __init__(
        self,
        config: Config,
        session: int | None,
        epoch_s: float,
        adopted: Iterable[AlertEpisode] = (),
        send: bool = True,
        live: bool = True,
        queue: Queue | None = None,
        left_unix_s: float | None = None,
    ) -> None:
        self.session = session  # None until the database has numbered it
        self._config, self._send, self._live, self._queue = config, send, live, queue or Queue()
        self._left_unix_s = left_unix_s or epoch_s
        left, zones = list(adopted), config.zone_names()
        self._orphans = [each for each in left if ends_with_its_run(each.kind, each.subject)]  # of a killed run
        ours = (each for each in left if each.camera in config.cameras or each.subject in zones)
        carried = (each for each in ours if each not in self._orphans)
        zone_cameras = {
            zone: [name for name, camera in config.cameras.items() if zone in camera.zones] for zone in zones
        }
        self._watcher = AlertWatcher(config.rules(), epoch_s, carried, zone_cameras)
        self.timeline = self._watcher.timeline
        self._second = 0
        self._ended: list[tuple[int, AlertEpisode]] = []  # with the second in which each closed
        self._senders: list[Sender] = []
        self._publisher: Publisher | None = None
        self._metrics: MetricsServer | None = None
        self._heartbeat: Heartbeat | None = None
        self._opened = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.callback(self._close_senders)
            if self._send:
                self._open(stack)
            self._opened = stack.pop_all()
        self._end_with_run(self._orphans, self._left_unix_s)
        return self

    def __exit__(self, *_: object) -> None:
        ending = [each for each in self.open_alerts if not self._live or ends_with_its_run(each.kind, each.subject)]
        self._end_with_run(ending, self.timeline.unix_s(self._second))
        self._opened.close()

    @property
    def open_alerts(self) -> tuple[AlertEpisode, ...]:
        return self._watcher.open_episodes

    @property
    def ended_alerts(self) -> tuple[AlertEpisode, ...]:
        """Those that closed lately, oldest first."""
        return tuple(episode for _, episode in self._ended)

    @property
    def trouble(self) -> tuple[str, ...]:
        """What is wrong with each receiver, in plain words."""
        lines = [line for sender in self._senders if (line := _describe(sender))]
        if self._heartbeat and self._heartbeat.fault:
            lines.append(f"heartbeat {self._heartbeat.fault}")
        return tuple(lines)

    def observe(
        self,
        second: int,
        readings: Sequence[Reading],
        joins: Sequence[Join] = (),
        cameras: Sequence[CameraHealth] = (),
        load: RunLoad | None = None,
        zones: Sequence[ZoneState] = (),
    ) -> tuple[AlertEpisode, ...]:
        """Take every second in turn, and give the episodes that opened or closed in it."""
        self._second, load = second, load or RunLoad()
        faults = {each.camera: None if each.state in NO_FAULT else each.detail or each.state for each in cameras}
        stuck = next((line for sender in self._senders if sender.waiting.first() and (line := _describe(sender))), None)
        events = self._watcher.step(second, readings, joins, faults, {**load.faults, "sending": stuck}, zones)
        self._ended = [(closed, episode) for closed, episode in self._ended if second - closed < ENDED_SHOWN_S]
        self._ended += [(second, event.episode) for event in events if event.ending]
        for event in events:
            self._announce(event)
        self._queue.keep(OPEN_ALERTS, {episode.id: episode for episode in self.open_alerts})
        if self._publisher:
            self._publisher.post_readings(second, self.timeline.unix_s(second), self.session, readings, zones)
            self._publisher.post_states(cameras, self.open_alerts)
        if self._heartbeat and load.is_flowing:
            self._heartbeat.beat(second)
        if self._metrics:
            deliveries = {sender.name: sender.delivery() for sender in self._senders}
            self._metrics.show(cameras, readings, zones, load, deliveries)
        return tuple(event.episode for event in events)

    def _open(self, stack: ExitStack) -> None:
        """Each library is loaded only if the config uses it."""
        config = self._config
        if config.metrics and self._live:
            from cluster.outlets.metrics import MetricsServer

            self._metrics = MetricsServer(config.metrics)
            stack.callback(self._metrics.close)
        if config.mqtt:
            from cluster.outlets.mqtt import Broker
            from cluster.outlets.publisher import Publisher

            waiting = Messages(self._queue, Broker.name, config.retention_s)
            self._publisher = Publisher(config, config.mqtt, waiting) if self._live else None
            self._senders.append(self._publisher.broker if self._publisher else Broker(config.mqtt, False, {}, waiting))
        if config.webhook:
            from cluster.outlets.webhook import Webhook

            self._senders.append(Webhook(config.webhook, Messages(self._queue, Webhook.name, config.retention_s)))
        if config.heartbeat and self._live:
            from cluster.outlets.heartbeat import Heartbeat

            self._heartbeat = Heartbeat(config.heartbeat)

    def _end_with_run(self, episodes: Sequence[AlertEpisode], unix_s: float) -> None:
        """The end of their session closes them in the database."""
        with self._queue.transaction:
            for episode in episodes:
                self._announce(AlertEvent(episode.close(unix_s, Ending.RUN_ENDED)))
                self._queue.lanes[OPEN_ALERTS].pop(episode.id, None)

    def _announce(self, event: AlertEvent) -> None:
        for sender in self._senders:
            sender.send(alert_message(event, self.session, replay=not self._live))

    def _close_senders(self) -> None:
        for sender in self._senders:
            sender.close(time.monotonic() + CLOSING_S / len(self._senders))
            delivery = sender.delivery()
            if missed := delivery.waiting + delivery.lost:
                cause = f" ({delivery.fault})" if delivery.fault else ""
                saved = sender.waiting.count_saved()
                kept = f" The next run sends {saved} of them." if saved else ""
                message = f"Alert messages not delivered by {sender.name}: {missed}{cause}.{kept}"
                warnings.warn(f"{message} See `pulseward alerts`.", PulsewardWarning, stacklevel=1)


def _describe(sender: Sender) -> str | None:
    delivery = sender.delivery()
    counts = (("waiting", delivery.waiting), ("given up", delivery.lost))
    tally = "".join(f"; alerts {state}: {count}" for state, count in counts if count)
    return delivery.fault and f"{sender.name} {delivery.fault}{tally}"
