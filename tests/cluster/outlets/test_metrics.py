import re
from http.client import HTTPConnection

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from cluster.outlets.hub import Outlets
from cluster.outlets.load import RunLoad
from pulseward.errors import PulsewardError
from storage.records import CameraHealth
from tests.cluster.outlets.receivers import free_port, ward, web_server
from tests.storage.samples import reading
from tests.support import ROOT


def listening():
    return {tuple(each.laddr) for each in psutil.Process().net_connections() if each.status == psutil.CONN_LISTEN}


def test_metrics_tell_of_cameras_queues_and_latency_but_of_nobodys_heart():
    port, camera = free_port(), 'a"b\n}'
    with web_server() as server, Outlets(ward(metrics={"port": port}, webhook={"url": server.url}), 1, 0.0) as outlets:
        health = CameraHealth(camera, "live", fps=29.5, frames=900, dropped=3)
        outlets.observe(1, [reading(1, "bed-1", 123.4)], cameras=[health], load=RunLoad(17, latency_s=0.25))
        connection = HTTPConnection("127.0.0.1", port)
        connection.request("GET", "/metrics")
        text = connection.getresponse().read().decode()
    found = {
        (sample.name.removeprefix("pulseward_"), *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }
    expected = {("camera_up", camera): 1, ("camera_dropped_frames_total", camera): 3, ("outlet_up", "webhook"): 1}
    assert found.items() >= (expected | {("spool_readings",): 17, ("latency_seconds",): 0.25}).items()
    assert [found["subjects_measured", name] for name in ("heart_rate", "breathing_rate")] == [1, 0]
    assert not re.search(r"123\.4|bed-1|bpm", text)
    manual = (ROOT / "docs" / "alerts.md").read_text()
    assert [name for name, *_ in found if f"`{name}`" not in manual] == []


def test_metrics_are_off_by_default_and_on_loopback_when_on():
    before, port = listening(), free_port()
    with Outlets(ward(), 1, 0.0), Outlets(ward(metrics={"port": port}), 1, 0.0, live=False):
        assert listening() == before
    with Outlets(ward(metrics={"port": port}), 1, 0.0):
        assert listening() - before == {("127.0.0.1", port)}
        with pytest.raises(PulsewardError, match="already in use"), Outlets(ward(metrics={"port": port}), 1, 0.0):
            pass
    assert listening() == before
