import gc
import json
import re
import subprocess
import sys
import threading
from contextlib import closing
from itertools import count

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jinja2 import Template
from paho.mqtt.enums import MQTTProtocolVersion

from cluster.outlets.hub import Outlets
from cluster.outlets.mqtt_connection import Connection, Login
from cluster.outlets.topics import identifier, level
from pulseward.errors import PulsewardWarning
from pulseward.records import Breathing, Presence, Rhythm
from storage.records import CameraHealth
from tests.cluster.outlets.receivers import feed, ward
from tests.cluster.outlets.relays import without_mqtt_5
from tests.engine.sources.footage import wait_for
from tests.storage.samples import reading, zones
from tests.support import ROOT

STATUS = "pulseward/status"
pytestmark = pytest.mark.filterwarnings("error::pulseward.errors.PulsewardWarning")


def publishing(broker, live=True, **keys):
    return Outlets(ward(mqtt=broker.section(**keys)), 1, 0.0, live=live)


def await_status(heard, status):
    wait_for(lambda: heard.get(STATUS, [])[-1:] == [status])


def values(heard, topic, key):
    return [json.loads(payload)[key] for payload in heard.get(f"pulseward/{topic}", [])]


def test_what_home_assistant_is_told_matches_what_is_published(broker):
    signs = {"breaths_pm": 14.0, "breathing": Breathing.OK, "rhythm": Rhythm.REGULAR, "rmssd_ms": 30.0, "sdnn_ms": 40.0}
    occupied, unknown = {"bed-1": Presence.OCCUPIED}, ["None"] * 3
    with broker.listening() as heard:
        with publishing(broker) as outlets:
            await_status(heard, b"online")
            outlets.observe(
                1, [reading(1, "bed-1", 120.0, **signs)], cameras=[CameraHealth("left", "live")], zones=zones(occupied)
            )
            outlets.observe(2, [reading(2, "bed-1", 121.0)], cameras=[CameraHealth("left", "live")])
            outlets.observe(3, [reading(3, "bed-1", None)], cameras=[CameraHealth("left", "offline", "refused")])
            outlets.observe(4, [], zones=zones({"bed-1": Presence.EMPTY}))
        await_status(heard, b"offline")
    entities = [json.loads(payloads[0]) for topic, payloads in heard.items() if topic.startswith("homeassistant/")]
    states = {
        entity["name"]: [
            Template(entity["value_template"]).render(value_json=json.loads(payload))
            for payload in heard[entity["state_topic"]]
        ]
        for entity in entities
    }
    assert states == {
        "bed-1 heart rate": ["120.0", "121.0", "None", "None"],
        "bed-1 status": ["ok", "ok", reading(3, "bed-1", None).status, "out of view"],
        "bed-1 breathing rate": ["14.0", *unknown],
        "bed-1 breathing rate status": ["ok", *unknown],
        "bed-1 rhythm": ["regular", *unknown],
        "bed-1 RMSSD": ["30.0", *unknown],
        "bed-1 SDNN": ["40.0", *unknown],
        "bed-1 occupied": ["ON", "None", "None", "OFF"],
        "left camera": ["ON", "OFF"],
        "fast alert": ["OFF", "ON"],
    }
    assert len({entity["unique_id"] for entity in entities}) == 10
    assert {entity["availability_topic"] for entity in entities} == {STATUS}
    assert values(heard, "alerts", "event") == ["opened"]

    with broker.listening() as retained:
        wait_for(lambda: len(retained) == 13)  # the status, a camera, a rule and ten entities
    assert not any("subjects" in topic for topic in retained)


def test_a_rate_that_stops_is_withdrawn_at_once_and_odd_names_stay_one_level(broker):
    with broker.listening() as heard:
        with publishing(broker, every_s=5) as outlets:
            await_status(heard, b"online")
            feed(outlets, [70, 71, 72, 73, 74, 75, None], subject="person-1")
            outlets.observe(8, [], cameras=[CameraHealth("[bold]=1+1<script>/#", "live")])
        await_status(heard, b"offline")
    assert values(heard, "subjects/person-1", "bpm") == [70, 74, None, None]
    assert values(heard, "cameras/%5Bbold%5D%3D1%2B1%3Cscript%3E%2F%23", "camera") == ["[bold]=1+1<script>/#"]


@given(st.text(min_size=1), st.text(min_size=1))
def test_any_name_makes_a_level_and_an_identifier_of_its_own(name, other):
    assert not re.search(r"[/+#$\s\0]", level(name))
    assert re.fullmatch(r"[a-z0-9_-]+", identifier(name))
    assert (level(name) == level(other)) == (identifier(name) == identifier(other)) == (name == other)


def test_a_killed_run_leaves_its_last_will(broker):
    program = (
        "from cluster.outlets.hub import Outlets; from tests.cluster.outlets.receivers import ward\n"
        f"with Outlets(ward(mqtt={broker.section()!r}), 1, 0.0): input()"
    )
    command = [sys.executable, "-c", program]
    with broker.listening() as heard, subprocess.Popen(command, cwd=ROOT, stdin=subprocess.PIPE) as run:
        await_status(heard, b"online")
        run.kill()
        await_status(heard, b"offline")


def test_alerts_wait_for_a_broker_that_is_down_but_readings_do_not(broker):
    with publishing(broker) as outlets:
        with broker.listening("pager") as heard:
            await_status(heard, b"online")
        broker.stop()
        wait_for(lambda: outlets.trouble)
        feed(outlets, [120, 120, 80, 80, 120, 120])
        assert "alerts waiting: 3" in outlets.trouble[0]
        broker.start()
        with broker.listening("pager") as heard:
            wait_for(
                lambda: len(values(heard, "alerts", "event")) >= 3 and values(heard, "rules/fast", "open")[-1:] == [1]
            )
            await_status(heard, b"online")
        assert not outlets.trouble
    assert values(heard, "alerts", "event")[:3] == ["opened", "closed", "opened"]
    assert not values(heard, "subjects/bed-1", "bpm")


def test_a_zone_that_left_the_config_leaves_home_assistant(broker):
    rate = "homeassistant/sensor/pulseward/rate_bed-1/config"
    with broker.listening() as heard:
        with publishing(broker):
            await_status(heard, b"online")
        with Outlets(ward(mqtt=broker.section(), cameras={"left": {"source": "0"}}), 2, 0.0):
            wait_for(lambda: heard[rate][-1] == b"")
    assert all(heard["homeassistant/binary_sensor/pulseward/camera_left/config"])


def test_a_wrong_password_and_an_untrusted_certificate_are_named(broker):
    tls = {"tls": True, "port": broker.tls_port}
    for keys, cause in (({"password": "hunter2"}, "not authorized"), (tls, "not trusted")):
        with publishing(broker, **keys) as outlets:
            wait_for(lambda: outlets.trouble)
            assert cause in outlets.trouble[0]
            assert "hunter2" not in outlets.trouble[0]
    with broker.listening() as heard, publishing(broker, ca_file=str(broker.certificate), **tls):
        await_status(heard, b"online")


def test_a_replay_publishes_alerts_alone(broker):
    with broker.listening() as heard:
        with publishing(broker, live=False) as outlets:
            feed(outlets, [120, 120, 80, 80])
        wait_for(lambda: values(heard, "alerts", "replay") == [True, True])
    assert list(heard) == ["pulseward/alerts"]


def restart_allowing(broker, *topics):
    broker.stop()
    broker.allow(*topics)
    broker.start()


def test_alerts_that_the_access_list_denies_count_as_not_delivered(broker):
    restart_allowing(broker, STATUS)
    reported = pytest.warns(PulsewardWarning, match=r"by MQTT: 2 .* pulseward/alerts \(not authorized\)")
    with reported, publishing(broker, live=False) as outlets:
        feed(outlets, [120, 120, 80, 80])


def test_denied_readings_and_discovery_are_a_fault_until_they_are_allowed(broker):
    restart_allowing(broker, STATUS, "pulseward/rules/+")
    with publishing(broker) as outlets:
        wait_for(lambda: "homeassistant/# (not authorized)" in str(outlets.trouble))
        feed(outlets, [70])
        wait_for(lambda: "pulseward/subjects/+ (not authorized)" in str(outlets.trouble))
        assert "rules" not in outlets.trouble[0]
        restart_allowing(broker, "#")
        seconds = count(2)
        wait_for(lambda: not feed(outlets, [70], next(seconds)) and not outlets.trouble)


@pytest.mark.parametrize("answer", [b"\x20\x02\x00\x01", b""], ids=["says so", "hangs up"])
def test_a_broker_without_mqtt_5_is_still_served(broker, answer):
    with broker.listening() as heard, without_mqtt_5(broker.port, answer) as port:
        with publishing(broker, port=port) as outlets:
            await_status(heard, b"online")
            feed(outlets, [120, 120, 80, 80])
            assert not outlets.trouble
        await_status(heard, b"offline")
    assert values(heard, "alerts", "event") == ["opened", "closed"]


def test_a_closed_connection_leaves_no_socket_for_the_garbage_collector(broker):
    login = Login(ward(mqtt=broker.section()).mqtt, None, "test", None)
    gc.collect()
    gc.disable()
    try:
        before = psutil.Process().num_fds()
        for _ in range(5):
            with closing(Connection(login, MQTTProtocolVersion.MQTTv5, threading.Event())) as connection:
                connection.subscribe(["a"], connection.receipt)
        del connection
        assert psutil.Process().num_fds() <= before
    finally:
        gc.enable()
