"""Prometheus metrics of cameras, queues and latency. They hold no vital sign's value and name no subject."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from prometheus_client import CollectorRegistry, start_http_server
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from cluster.config.outlets import MetricsConfig
from cluster.outlets.load import RunLoad
from cluster.outlets.sender import Delivery
from pulseward.errors import PulsewardError
from pulseward.records import Presence, Reading, ZoneState
from pulseward.vitals import VITALS
from storage.records import LIVE, CameraHealth


@dataclass(frozen=True)
class Figures:
    """The run in its newest second."""

    cameras: tuple[CameraHealth, ...] = ()
    readings: Sequence[Reading] = ()
    zones: Sequence[Presence] = ()
    load: RunLoad = field(default_factory=RunLoad)
    deliveries: Mapping[str, Delivery] = field(default_factory=dict)
    unix_s: float = field(default_factory=time.time)


class MetricsServer(Collector):
    """Serves the figures that it was last shown."""

    def __init__(self, config: MetricsConfig) -> None:
        self._figures = Figures()
        registry = CollectorRegistry()
        registry.register(self)
        try:
            self._server, _ = start_http_server(config.port, config.host, registry)
        except OSError as error:
            raise PulsewardError(f"Cannot serve metrics on {config.host}:{config.port}: {error.strerror}.") from None

    def show(
        self,
        cameras: Iterable[CameraHealth],
        readings: Sequence[Reading],
        zones: Sequence[ZoneState],
        load: RunLoad,
        deliveries: Mapping[str, Delivery],
    ) -> None:
        self._figures = Figures(tuple(cameras), readings, tuple(zone.presence for zone in zones), load, deliveries)

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()

    def collect(self) -> Iterator[Metric]:
        now = self._figures
        cameras, outlets = now.cameras, now.deliveries.values()
        for name, meaning, value in (
            ("last_second_timestamp_seconds", "When the newest second was measured.", now.unix_s),
            ("subjects", "Subjects in view.", len(now.readings)),
            ("subject_actors", "Subject actors that are running.", now.load.subject_actors),
            ("actor_restarts_total", "Actors that were restarted.", now.load.restarts),
            ("spool_readings", "Readings that wait for the database.", now.load.waiting_readings),
            ("lost_readings_total", "Readings that the full spool dropped.", now.load.lost_readings),
            ("skipped_seconds_total", "Seconds that were skipped to catch up.", now.load.skipped_seconds),
            ("skipped_face_seconds_total", "Faces' seconds that no actor measured.", now.load.skipped_faces),
            ("readings_flowing", "1 while frames come, and are measured and stored.", now.load.is_flowing),
            ("latency_seconds", "From a second's last frame to its storing.", now.load.latency_s),
        ):
            yield _family(name, meaning, [], [] if value is None else [([], value)])
        measured = (([vital.name], sum(vital.value(each) is not None for each in now.readings)) for vital in VITALS)
        yield _family("subjects_measured", "Subjects that have a value of the vital sign.", ["vital"], measured)
        zones = (([state.value], now.zones.count(state)) for state in Presence)
        yield _family("zones", "Zones in each state.", ["presence"], zones)
        for name, meaning, of_cameras in (
            ("camera_up", "1 while the camera delivers frames.", [each.state == LIVE for each in cameras]),
            ("camera_frames_per_second", "The measured frame rate.", [each.fps for each in cameras]),
            ("camera_faces", "Faces in view.", [each.faces for each in cameras]),
            ("camera_frames_total", "Frames received.", [each.frames for each in cameras]),
            ("camera_dropped_frames_total", "Frames dropped.", [each.dropped for each in cameras]),
            ("camera_errors_total", "Failed grabs and broken packets.", [each.errors for each in cameras]),
        ):
            yield _family(name, meaning, ["camera"], zip(([each.camera] for each in cameras), of_cameras, strict=True))
        for name, meaning, of_outlets in (
            ("outlet_up", "0 while the receiver cannot be reached.", [each.fault is None for each in outlets]),
            ("outlet_waiting_messages", "Alert messages that wait for it.", [each.waiting for each in outlets]),
            ("outlet_lost_messages_total", "Alert messages that were given up.", [each.lost for each in outlets]),
        ):
            yield _family(
                name, meaning, ["outlet"], zip(([each.lower()] for each in now.deliveries), of_outlets, strict=True)
            )


def _family(name: str, meaning: str, labels: list[str], samples: Iterable[tuple[list[str], float]]) -> Metric:
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"pulseward_{name}", meaning, labels=labels)
    for values, number in samples:
        family.add_metric(values, float(number))
    return family
