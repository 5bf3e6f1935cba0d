"""Alert messages on disk, the monitor's own trouble, the heartbeat and the test alert."""

import csv
import io
import json

import pytest
import yaml

from cluster.outlets.hub import Outlets
from cluster.outlets.load import RunLoad
from pulseward.errors import PulsewardWarning
from storage.queue.batches import Batches
from storage.queue.queue import Queue
from storage.records import CameraHealth
from tests.cluster.outlets.receivers import SQUARE, feed, free_port, ward, web_server
from tests.engine.sources.footage import wait_for
from tests.storage.samples import reading, zones
from tests.support import assert_refused, pulseward


def outlets_in(queue, config):
    return Outlets(config, None, 0.0, Batches(queue).left_open([]), queue=queue, left_unix_s=9.0)


def test_the_next_run_of_the_same_cameras_sends_what_waits_and_carries_episodes_on(tmp_path, broker, monkeypatch):
    monkeypatch.setattr("cluster.outlets.hub.CLOSING_S", 0.1)
    down = ward(webhook={"url": f"http://127.0.0.1:{free_port()}"}, mqtt=broker.section(port=free_port()))
    told = pytest.warns(PulsewardWarning, match="The next run sends 3")
    with told, Queue(tmp_path / "spool", ["left"]) as queue, outlets_in(queue, down) as outlets:
        feed(outlets, [120, 120, 80, 80, 120, 120])
    monkeypatch.setattr("cluster.outlets.hub.CLOSING_S", 120)
    with web_server() as server, broker.listening() as heard:
        up = ward(webhook={"url": server.url}, mqtt=broker.section())
        for cameras, rates, posts in ((["other"], [], 0), (["left", "new"], [120, 120, 80, 80], 4), (["left"], [], 4)):
            with Queue(tmp_path / "spool", cameras) as queue, outlets_in(queue, up) as outlets:
                feed(outlets, rates)
            assert len(server.posts) == posts
        wait_for(lambda: len(heard.get("pulseward/alerts", [])) == 4)
    assert [post["event"] for post in server.posts] == ["opened", "closed"] * 2
    assert list(map(json.loads, heard["pulseward/alerts"])) == server.posts
    assert not (tmp_path / "spool").exists()


def test_lasting_trouble_raises_an_alert_for_each_part_with_no_rule_in_the_config():
    def episodes(faults, seconds):
        return [each for second in seconds for each in outlets.observe(second, [], load=RunLoad(faults=faults))]

    with web_server() as server, Outlets(ward(webhook={"url": server.url}).with_trouble_rule(), 1, 0.0) as outlets:
        assert episodes({"storing": "Down.", "measuring": None}, range(1, 30)) == []
        (storing,) = episodes({"storing": "Down.", "measuring": None}, [30])
        assert (storing.kind, storing.message) == ("trouble", "Trouble with storing for 30 s: Down.")
        assert len(episodes({"storing": None, "measuring": "Slow."}, range(31, 61))) == 2
    assert {post["ending"] for post in server.posts} == {None, "recovered", "run ended"}
    own = ward(alerts={"mine": {"when": "trouble", "for_s": 5}})
    assert own.with_trouble_rule().rules() == own.rules()


@pytest.mark.parametrize(("faulty", "opened"), [("left", []), ("right", []), (None, ["lost"])])
def test_a_fault_of_any_of_a_zones_cameras_explains_why_it_cannot_be_seen(faulty, opened):
    cameras = {name: {"source": f"{name}.mkv", "zones": {"bed-1": SQUARE}} for name in ("left", "right")}
    healths = [CameraHealth(name, "offline" if name == faulty else "live") for name in cameras]
    with Outlets(ward(cameras=cameras, alerts={"lost": {"when": "unreadable", "for_s": 2}}), 1, 0.0) as outlets:
        outlets.observe(1, [reading(1, "bed-1")], zones=zones({"bed-1": "occupied"}))
        for second in range(2, 9):
            outlets.observe(second, [], cameras=healths, zones=zones({"bed-1": "unknown"}))
        assert [each.rule for each in outlets.open_alerts] == opened


def test_the_heartbeat_is_called_only_while_readings_flow_and_its_fault_is_shown():
    with web_server([404]) as server, Outlets(ward(heartbeat={"url": f"{server.url}/key"}), 1, 0.0) as outlets:
        outlets.observe(1, [], load=RunLoad(is_flowing=True))
        wait_for(lambda: outlets.trouble and not outlets._heartbeat._thread.is_alive())
        assert outlets.trouble == (f"heartbeat {server.url}: it answers HTTP 404",)
        for second, is_flowing in ((60, True), (61, False), (200, False)):
            outlets.observe(second, [], load=RunLoad(is_flowing=is_flowing))
            outlets._heartbeat._thread.join()
        assert len(server.requests) == 1
        outlets.observe(201, [], load=RunLoad(is_flowing=True))
        wait_for(lambda: not outlets.trouble)
    assert [path for path, _ in server.requests] == ["/key", "/key"]


def test_the_test_alert_reports_each_answer(tmp_path, broker):
    def try_out(**sections):
        (tmp_path / "ward.yaml").write_text(yaml.safe_dump({"alerts": {"a": {"when": "offline"}}, **sections}))
        result = pulseward("test-alert", tmp_path / "ward.yaml", "--format", "csv")
        return result, [(row["delivered"], row["answer"]) for row in csv.DictReader(io.StringIO(result.stdout))]

    with web_server([200, 204, 401]) as server, broker.listening() as heard:
        result, answers = try_out(webhook={"url": server.url}, mqtt=broker.section())
        assert (result.returncode, answers) == (
            0,
            [("yes", "it answers HTTP 204"), ("yes", "it acknowledges the messages")],
        )
        wait_for(lambda: len(heard.get("pulseward/alerts", [])) == 2)
        assert list(heard) == ["pulseward/alerts"]
        assert [(post["kind"], post["event"]) for post in server.posts] == [("test", "opened"), ("test", "closed")]

        result, answers = try_out(webhook={"url": f"{server.url}/hunter2"}, mqtt=broker.section(password="hunter2"))
    assert_refused(result, "not delivered by webhook or MQTT")
    assert answers == [("no", "it answers HTTP 401"), ("no", "it refuses the connection (not authorized)")]
    assert "hunter2" not in result.stdout + result.stderr
    assert_refused(try_out()[0], "no webhook")
