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
from pulseward.alerts.episode import AlertEpisode, AlertEvent, Ending
from pulseward.alerts.watcher import AlertWatcher
from pulseward.errors import PulsewardWarning
from pulseward.records import Join, Reading
from pulseward.subjects.plan import ANONYMOUS
from storage.records import ENDED_SHOWN_S, LIVE, CameraHealth

if TYPE_CHECKING:
    from cluster.outlets.bulletin import Bulletin
    from cluster.outlets.metrics import MetricsServer

CLOSING_S = 5.0  # how long the senders may take, together, once the run has ended
NO_FAULT = (LIVE, "ended")  # a file that has played to its end is not offline


class Outlets:
    """A context manager. Only leaving it ever waits for a receiver.

    Without `send` it opens no socket. Without `live`, as in a replay, only alerts are sent. Of the `adopted` episodes,
    which earlier runs left open, those about this config's cameras and zones go on.
    """

    def __init__(
        self,
        config: Config,
        session: int,
        epoch_s: float,
        adopted: Iterable[AlertEpisode] = (),
        send: bool = True,
        live: bool = True,
    ) -> None:
        self._config, self._session, self._epoch_s = config, session, epoch_s
        self._send, self._live = send, live
        zones = config.zone_names()
        ours = (each for each in adopted if each.camera in config.cameras or each.subject in zones)
        self._watcher = AlertWatcher(config.rules(), epoch_s, ours)
        self._second = 0
        self._ended: list[tuple[int, AlertEpisode]] = []  # with the second in which each closed
        self._senders: list[Sender] = []
        self._bulletin: Bulletin | None = None
        self._metrics: MetricsServer | None = None
        self._opened = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.callback(self._close_senders)
            if self._send:
                self._open(stack)
            self._opened = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        # The end of the session closes these in the database, because no later run can carry them on.
        for episode in self.open_alerts:
            if not self._live or ANONYMOUS.fullmatch(episode.subject or ""):
                self._announce(AlertEvent(episode.close(self._epoch_s + self._second, Ending.RUN_ENDED)))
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
        lines = []
        for sender in self._senders:
            delivery = sender.delivery()
            if delivery.fault:
                counts = (("waiting", delivery.waiting), ("given up", delivery.lost))
                tally = "".join(f"; alerts {state}: {count}" for state, count in counts if count)
                lines.append(f"{sender.name} {delivery.fault}{tally}")
        return tuple(lines)

    def observe(
        self,
        second: int,
        readings: Sequence[Reading],
        joins: Sequence[Join] = (),
        cameras: Sequence[CameraHealth] = (),
        load: RunLoad | None = None,
    ) -> tuple[AlertEpisode, ...]:
        """Take every second in turn, and give the episodes that opened or closed in it."""
        self._second = second
        faults = {each.camera: None if each.state in NO_FAULT else each.detail or each.state for each in cameras}
        events = self._watcher.step(second, readings, joins, faults)
        self._ended = [(closed, episode) for closed, episode in self._ended if second - closed < ENDED_SHOWN_S]
        self._ended += [(second, event.episode) for event in events if event.ending]
        for event in events:
            self._announce(event)
        if self._bulletin:
            self._bulletin.post(second, readings, cameras, self.open_alerts)
        if self._metrics:
            deliveries = {sender.name: sender.delivery() for sender in self._senders}
            self._metrics.show(cameras, len(readings), load or RunLoad(), deliveries)
        return tuple(event.episode for event in events)

    def _open(self, stack: ExitStack) -> None:
        """Each library is loaded only if the config uses it."""
        config = self._config
        if config.metrics and self._live:
            from cluster.outlets.metrics import MetricsServer

            self._metrics = MetricsServer(config.metrics)
            stack.callback(self._metrics.close)
        if config.mqtt:
            from cluster.outlets.bulletin import Bulletin
            from cluster.outlets.mqtt import Broker

            self._bulletin = Bulletin(config, config.mqtt, self._session, self._epoch_s) if self._live else None
            self._senders.append(self._bulletin.broker if self._bulletin else Broker(config.mqtt, False, {}))
        if config.webhook:
            from cluster.outlets.webhook import Webhook

            self._senders.append(Webhook(config.webhook))

    def _announce(self, event: AlertEvent) -> None:
        for sender in self._senders:
            sender.send(alert_message(event, self._session, replay=not self._live))

    def _close_senders(self) -> None:
        for sender in self._senders:
            sender.close(time.monotonic() + CLOSING_S / len(self._senders))
            delivery = sender.delivery()
            if missed := delivery.waiting + delivery.lost:
                cause = f" ({delivery.fault})" if delivery.fault else ""
                message = f"Alert messages not delivered by {sender.name}: {missed}{cause}. See `pulseward alerts`."
                warnings.warn(message, PulsewardWarning, stacklevel=1)
