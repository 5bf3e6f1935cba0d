"""Real Ray nodes, on machines that are network namespaces."""

import json
import stat
import subprocess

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
