import ssl
from base64 import b64decode

import pytest

from cluster.outlets import hub, webhook
from cluster.outlets.hub import Outlets
from pulseward.errors import PulsewardWarning
from storage.queue import messages
from tests.cluster.outlets.receivers import PASSWORD, SILENCE, certificate, feed, free_port, ward, web_server
from tests.cluster.outlets.relays import proxy
from tests.engine.sources.footage import wait_for

EPISODE = [120, 120, 80, 80]
pytestmark = pytest.mark.filterwarnings("error::pulseward.errors.PulsewardWarning")


def posting_to(url, live=True, send=True, **keys):
    return Outlets(ward(webhook={"url": url, **keys}), 7, 0.0, live=live, send=send)


def events(server):
    return [post["event"] for post in server.posts]


def test_an_episode_is_posted_past_a_dead_proxy_in_the_environment(monkeypatch):
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{free_port()}")
    monkeypatch.setenv("no_proxy", "")
    keys = {"user": "me", "password": PASSWORD, "headers": {"X-Key": "k"}}
    with web_server() as server, posting_to(f"{server.url}/für dich?a=%2F", **keys) as outlets:
        opened, _ = feed(outlets, EPISODE)
    assert server.posts[1] == {
        "vital": "heart_rate",
        "value": 120,
        "version": 1,
        "event": "closed",
        "id": opened.id,
        "rule": "fast",
        "kind": "above",
        "subject": "bed-1",
        "camera": "left",
        "message": "120 bpm, above 110 for 2 s",
        "bpm": 120,
        "ending": "recovered",
        "started_at": "1970-01-01T00:00:01.000+00:00",
        "ended_at": "1970-01-01T00:00:03.000+00:00",
        "session": 7,
        "replay": False,
    }
    path, headers = server.requests[0]
    assert (path, headers["X-Key"], headers["Idempotency-Key"]) == (
        "/f%C3%BCr%20dich?a=%2F",
        "k",
        f"{opened.id}-opened",
    )
    assert b64decode(headers["Authorization"].split()[1]).decode() == f"me:{PASSWORD}"


@pytest.fixture
def tls(tmp_path):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(*(paths := certificate(tmp_path)))
    context.ca_file = str(paths[0])
    return context


@pytest.mark.parametrize("proxy_scheme", ["http", "https"])
@pytest.mark.parametrize("scheme", ["http", "https"])
def test_the_configs_own_proxy_is_used_whatever_the_environment_says(monkeypatch, tls, scheme, proxy_scheme):
    monkeypatch.setenv("no_proxy", "*")
    requests = []
    with (
        web_server(tls=tls if scheme == "https" else None) as server,
        proxy(server.server_port, requests, tls if proxy_scheme == "https" else None) as port,
        posting_to(server.url, proxy=f"{proxy_scheme}://me:pw@127.0.0.1:{port}", ca_file=tls.ca_file) as outlets,
    ):
        feed(outlets, EPISODE)
    assert events(server) == ["opened", "closed"]
    assert ["Proxy-Authorization: Basic bWU6cHc=" in request for request in requests] == [True, True]
    assert scheme == "http" or "Proxy-Authorization" not in server.requests[0][1]


@pytest.mark.parametrize(("scheme", "cause"), [("http", "it answers HTTP 407"), ("https", "its certificate is not")])
def test_a_fault_of_the_proxy_is_laid_at_its_door(tls, scheme, cause):
    target = free_port()
    with (
        proxy(target, [], tls if scheme == "https" else None, status=407) as port,
        pytest.warns(PulsewardWarning, match=f"its proxy fails: {cause}"),
        posting_to(f"https://127.0.0.1:{target}", proxy=f"{scheme}://127.0.0.1:{port}") as outlets,
    ):
        feed(outlets, EPISODE)


def test_failures_and_time_outs_are_retried_in_order():
    with web_server([503, 429, SILENCE]) as server, posting_to(server.url, timeout_s=1) as outlets:
        feed(outlets, EPISODE)
        wait_for(lambda: "closed" in events(server) and not outlets.trouble)
    assert events(server)[:4] == ["opened"] * 4
    assert events(server) == sorted(events(server), reverse=True)


def test_a_silent_receiver_is_called_late():
    reported = pytest.warns(PulsewardWarning, match="does not answer in time")
    with web_server([SILENCE] * 99) as server, reported, posting_to(server.url, timeout_s=0.1) as outlets:
        feed(outlets, EPISODE)


def test_alerts_wait_for_a_receiver_that_is_down_and_the_trouble_shows_no_secret():
    port = free_port()
    with posting_to(f"http://127.0.0.1:{port}/hunter2") as outlets:
        feed(outlets, EPISODE)
        wait_for(lambda: outlets.trouble)
        assert outlets.trouble == (f"webhook http://127.0.0.1:{port}: connection refused; alerts waiting: 2",)
        with web_server(port=port) as server:
            wait_for(lambda: len(server.posts) == 2 and not outlets.trouble)
    assert events(server) == ["opened", "closed"]


@pytest.mark.parametrize("status", [302, 404])
def test_a_refusal_or_a_redirect_is_given_up_and_reported(status):
    reported = pytest.warns(PulsewardWarning, match="not delivered by webhook: 1")
    with reported, web_server([status]) as server, posting_to(server.url) as outlets:
        feed(outlets, EPISODE)
    assert events(server) == ["opened", "closed"]


def test_a_message_is_given_up_when_its_time_is_over():
    with pytest.warns(PulsewardWarning), posting_to(f"http://127.0.0.1:{free_port()}", retry_for_s=1) as outlets:
        feed(outlets, EPISODE)
        wait_for(lambda: "given up: 2" in str(outlets.trouble))


def test_measuring_goes_on_while_the_receiver_hangs_and_the_queue_is_bounded(monkeypatch):
    monkeypatch.setattr(messages, "MAX_WAITING_ALERTS", 10)
    monkeypatch.setattr(hub, "CLOSING_S", 0.1)
    reported = pytest.warns(PulsewardWarning, match="not delivered by webhook: 101")
    with web_server([SILENCE]) as server:
        with reported, posting_to(server.url, timeout_s=120) as outlets:
            feed(outlets, [120, 120])
            wait_for(lambda: server.posts)
            assert len(feed(outlets, [80, 80, 120, 120] * 50, 3)) == 100
        assert events(server) == ["opened"]
    wait_for(lambda: not any(each.name == "webhook" for each in webhook.threading.enumerate()))
    assert len(server.posts) <= 1 + 10


def test_https_checks_the_certificate(tls):
    with web_server(tls=tls) as server:
        with pytest.warns(PulsewardWarning, match="not trusted"), posting_to(server.url) as outlets:
            feed(outlets, EPISODE)
        assert not server.posts
        with posting_to(server.url, ca_file=tls.ca_file) as outlets:
            feed(outlets, EPISODE)
    assert events(server) == ["opened", "closed"]


def test_a_replay_sends_nothing_unless_asked():
    with web_server() as server:
        with posting_to(server.url, live=False, send=False) as outlets:
            assert len(feed(outlets, EPISODE)) == 2
        assert not server.posts
        with posting_to(server.url, live=False) as outlets:
            feed(outlets, [120, 120])
    assert [(post["replay"], post["ending"]) for post in server.posts] == [(True, None), (True, "run ended")]
