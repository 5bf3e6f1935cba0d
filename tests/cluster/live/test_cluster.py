"""Real Ray nodes, on machines that are network namespaces."""

import json
import secrets
import signal
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

from tests.cluster.live.runs import (
    Node,
    Run,
    as_shown,
    eventually,
    http_camera,
    is_running,
    query,
    write_config,
)
from tests.cluster.live.tracing import addresses_in, strace
from tests.support import assert_refused, pulseward


def test_a_cluster_needs_its_token_and_outlives_a_node(tmp_path, machines, cameras):
    with (
        Node(machines[0], tmp_path / "head") as head,
        Node(machines[1], tmp_path / "member") as member,
        http_camera(head.machine.address, head.machine.enter) as url,
    ):
        address = f"{head.machine.address}:6379"
        assert address in head.cluster("head", "--name", "office").stderr
        assert stat.S_IMODE(head.token.stat().st_mode) == 0o600
        assert_refused(head.cluster("head"), "already")

        (tmp_path / "guess").write_text("0123456789abcdef" * 4)
        assert_refused(member.cluster("join", address), "--token-file")
        assert_refused(member.cluster("join", address, "--token-file", tmp_path / "guess"), "refused the token")
        assert_refused(member.cluster("status", "--address", address), "token")
        (tmp_path / "copy").write_text(head.token.read_text(), encoding="utf-16", newline="\r\n")
        assert member.cluster("join", address, "--token-file", tmp_path / "copy", "--name", "lab").returncode == 0
        assert head.states() == {"office": "alive", "lab": "alive"}

        cameras["right"]["node"] = "lab"
        cameras["web"] = {"source": url, "room": "hall", "max_lag_s": 4}
        config = write_config(tmp_path, cameras=cameras, cluster={"max_subject_actors": 2})
        with Run(tmp_path, "run", config, "--address", "auto", prefix=head.machine.enter, env=head.env) as run:
            run.until_rates(3)
            assert [(node.count("CameraActor"), node.count("SubjectActor")) for node in (head, member)] == [
                (1, 1),
                (2, 1),
            ]
            subjects = {each.subject for each in run.shown if each.camera == "left"}

            member.machine.plug(False)
            mark = len(run.output)
            run.until_printed(r"(?s)camera web  (stalled|offline).*camera web  live", mark)
            run.until_printed("camera right  offline .* Waiting for its node, lab", mark)
            lost = run.second
            run.until(lambda: {each.subject for each in run.shown if each.bpm and each.second > lost} >= subjects)
            run.until(lambda: (head.count("CameraActor"), head.count("SubjectActor")) == (2, 2))
            assert head.states() == {"office": "alive", "lab": "lost"}

            member.machine.plug()
            run.until_printed("camera right  live", len(run.output))
            run.until(lambda: any(each.camera == "right" and each.second > lost for each in run.shown))
            run.assert_clean_end()
        assert as_shown(query(tmp_path / "readings.db")) == sorted(run.shown)
        eventually(lambda: not any(node.count(role) for node in (head, member) for role in ("Camera", "Subject")))

        for node, other in ((member, head), (head, None)):
            processes = [node.daemon, *node.daemon.children(recursive=True)]
            assert node.cluster("stop").returncode == 0
            assert not any(map(is_running, processes))
            assert other is None or other.states()["office"] == "alive"


def test_a_head_and_its_agents_contact_no_other_machine(tmp_path, machines):
    machine, trace = machines[0], tmp_path / "trace"
    with Run(tmp_path, "cluster", "head", "--foreground", prefix=[*machine.enter, *strace(trace)]) as head:
        head.until(lambda: "is the head" in head.errors)
        assert head.actors("DashboardAgent") and head.actors("RuntimeEnvAgent")
        (command,) = head.process.children()
        command.terminate()
        assert (head.end(), head.survivors()) == (0, [])
    hosts = {host for host, _ in addresses_in(trace)}
    assert hosts - {"127.0.0.1", "::1", "0.0.0.0", "::"} == {machine.address}


def test_a_run_works_on_a_cluster_from_rays_own_command_and_leaves_it_up(tmp_path, machines, cameras):
    machine, home = machines[0], tmp_path / "home"
    address = f"{machine.address}:6379"
    home.mkdir()
    (tmp_path / "status").mkdir()
    (home / "token").write_text(secrets.token_hex())
    (home / "ray_bootstrap_config.yaml").write_text("{}")  # without it, the dashboard calls cloud metadata addresses
    access = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN_PATH": str(home / "token")}
    settings = {
        "HOME": str(home),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # or it looks up the route to a public name server
        "RAY_worker_niceness": "0",
        "RAY_memory_monitor_refresh_ms": "0",
    }
    ray = [Path(sys.executable).with_name("ray"), "start", "--head", "--block", "--disable-usage-stats"]
    config = write_config(tmp_path, cameras={"left": {**cameras["left"], "max_lag_s": 30}})
    with tempfile.TemporaryDirectory(dir="/tmp") as short:  # for Ray's sockets
        flags = "--node-ip-address", machine.address, "--temp-dir", short, "--object-store-memory", 100_000_000
        with Run(home, *flags, command=ray, prefix=machine.enter, env=access | settings) as cluster:
            cluster.until((Path(short) / "ray_current_cluster").exists)
            with Run(tmp_path, "run", config, "--address", address, prefix=machine.enter, env=access) as run:
                second = run.until_rates(2)
                assert len(cluster.actors("CameraActor")) == 1
                assert not run.process.children()
                run.assert_clean_end()
            cluster.until(lambda: not any(map(cluster.actors, ("Camera", "Subject", "Registry", "Recorder"))))

            flags = "--address", address, "--format", "csv"
            with Run(tmp_path / "status", "cluster", "status", *flags, prefix=machine.enter, env=access) as status:
                assert status.end() == 0, status.describe()
            assert f"{machine.address},head,alive" in status.output
            cluster.end(signal.SIGTERM)
    assert sorted(each.bpm for each in run.shown if each.second == second) == pytest.approx([72, 96], abs=3)
    assert as_shown(query(tmp_path / "readings.db")) == sorted(run.shown)


def test_stop_leaves_a_process_alone_that_has_the_nodes_old_number(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    (tmp_path / "pulseward").mkdir()
    with psutil.Popen(["cat"], stdin=subprocess.PIPE) as bystander:
        saved = {"version": 1, "address": "127.0.0.1:6379", "pid": bystander.pid, "started_s": bystander.create_time()}
        (tmp_path / "pulseward" / "node.json").write_text(json.dumps(saved))
        assert "No node" in pulseward("cluster", "stop").stderr
        assert bystander.poll() is None


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["head", "--host", "192.0.2.2"], ["this machine's addresses"]),
        (["head", "--port", "80"], ["1024"]),
        (["head", "--name", "a b"], ["name"]),
        (["head", "--token-file", "/dev/null"], ["/dev/null"]),
        (["join", "192.0.2.2"], ["No cluster answers at 192.0.2.2:6379"]),
        (["status"], ["in no cluster"]),
    ],
)
def test_bad_input_is_refused(tmp_path, machines, arguments, words):
    with Node(machines[0], tmp_path / "home") as node:
        assert_refused(node.cluster(*arguments), *words)
