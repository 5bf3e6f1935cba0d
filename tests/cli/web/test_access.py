"""Who gets an answer. Every request goes to the test's own server on loopback."""

import re
import socket
import ssl
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cli.web import access, attempts, connection
from cli.web import api as api_routes
from cli.web.attempts import Attempt, Attempts
from storage.access import accounts
from storage.access.roles import Role
from storage.reading.alerts import find_alert
from tests.cli.web.served import PATIENCE_S, Client, boards, eventually, serving
from tests.engine.sources.certificates import issue
from tests.storage.samples import AWKWARD, alert, batch, record


def test_without_a_login_only_the_login_page_and_the_health_check_answer(stranger, api):
    described = api.json("/api/v1/openapi.json")["paths"]
    routes = [(path, method.upper()) for path, methods in described.items() for method in methods]
    assert len(routes) >= 7
    cookie = f"pulseward-{stranger.port}=guess"
    for client in (stranger, stranger.as_token("guess"), stranger.as_token(""), stranger.sending(Cookie=cookie)):
        for path, method in [*routes, ("/api/v1/openapi.json", "GET"), ("/api/v1/none", "GET")]:
            assert client.ask(path, method).status == 401, path
        for path in ("/", "/history?subject=a", "/static/main.js", "/docs", "/login/../static/main.js", "/health/x"):
            assert client.ask(path).getheader("Location") == "/login", path
    assert stranger.ask("/health").text == "ok\n"
    assert not re.search(r'(src|href)="(?!data:)', stranger.ask("/login").text)
    for answer in (stranger.ask("/login"), stranger.ask("/api/v1/board"), api.ask("/"), api.ask("/static/main.js")):
        assert "frame-ancestors 'none'" in answer.getheader("Content-Security-Policy")
        assert (answer.getheader("X-Frame-Options"), answer.getheader("Cache-Control")) == ("DENY", "no-store")


def test_a_login_lasts_until_logging_out(stranger):
    assert re.search("HttpOnly.*SameSite=lax", stranger.log_in("nurse").getheader("Set-Cookie"))
    nurse = stranger.as_user("nurse")
    assert nurse.ask("/").status == 200
    assert nurse.ask("/logout", "POST").status == 303
    assert nurse.ask("/api/v1/board").status == 401


def test_guesses_are_limited_even_all_at_once_and_lock_nobody_else_out(stranger):
    with ThreadPoolExecutor(8) as pool:
        statuses = sorted(each.status for each in pool.map(stranger.log_in, ["nurse"] * 8, ["a guess"] * 8))
    assert statuses == [401] * 5 + [429] * 3
    refused = stranger.sending(X_Forwarded_For="192.0.2.1").log_in("nurse")  # believed only from a declared proxy
    assert (refused.status, refused.getheader("Set-Cookie")) == (429, None)
    assert 0 < int(refused.getheader("Retry-After")) <= attempts.WINDOW_S
    assert stranger.log_in("wall").status == 303
    assert Client(stranger.port, source_address=("127.0.0.2", 0)).log_in("nurse").status == 303
    unknown = stranger.log_in(f'"{AWKWARD}\0')
    assert (unknown.status, "<script>" in unknown.text) == (401, False)


@given(st.lists(st.tuples(st.floats(0, 20), st.sampled_from("abcdefg"), st.sampled_from("12")), min_size=60))
def test_no_window_holds_more_failures_than_the_limits(tries):
    limits, allowed, now_s = Attempts(), [], 0.0
    for pause_s, name, address in tries:
        now_s += pause_s
        if not limits.begin(attempt := Attempt(now_s, name, address)):
            allowed.append(attempt)
        recent = [each.name for each in allowed if each.at_s > now_s - attempts.WINDOW_S and each.address == address]
        assert len(recent) <= attempts.MAX_OF_ADDRESS
        assert recent.count(name) <= attempts.MAX_OF_NAME_AND_ADDRESS
    assert not limits.begin(Attempt(now_s + attempts.WINDOW_S + 1, name, address))


def test_only_staff_acknowledge_and_only_from_this_site(stranger, database):
    record(database, [batch(1, "bed-1", alerts=(episode := alert(),))])
    path, nurse = f"/api/v1/alerts/{episode.id}/acknowledge", stranger.as_user("nurse")
    refused = [
        stranger.as_user("wall"),
        stranger.as_token(accounts.add_token(database, "reader", Role.VIEWER)),
        stranger.sending(Cookie=nurse.headers["Cookie"]),
        nurse.sending(Origin="http://127.0.0.1:1"),
        nurse.sending(Origin="null"),
        nurse.sending(Sec_Fetch_Site="same-site"),
    ]
    assert [client.ask(path, "POST").status for client in refused] == [403] * len(refused)
    assert nurse.ask(path).status == 405
    assert stranger.sending(Origin="https://elsewhere.example").log_in("nurse").status == 403
    assert find_alert(database, episode.id).acknowledged_by is None
    assert nurse.json(path, "POST")["acknowledged_by"] == "nurse"


def test_foreign_hosts_and_large_requests_are_refused(stranger, api):
    for host in ("elsewhere.example", "localhost.elsewhere.example", "localhost@elsewhere.example", "192.0.2.1", ""):
        assert api.sending(Host=host).ask("/api/v1/board").status == 400, host
    for host in ("LOCALHOST:1", "[::1]:8750", "localhost."):
        assert api.sending(Host=host).ask("/api/v1/board").status == 200, host
    assert stranger.ask("/login", "POST", b"a" * 9000).status == 413
    assert stranger.sending(Content_Length=str(10**12)).ask("/login", "POST").status == 413
    assert stranger.sending(Cookie="a" * 17_000).ask("/health").status == 431


def test_a_request_that_never_ends_is_closed_but_a_stream_is_not(stranger, api, monkeypatch, caplog):
    monkeypatch.setattr(connection, "REQUEST_S", 0.5)
    with api.open("/api/v1/events") as stream, ExitStack() as stack:
        stalled = [stack.enter_context(socket.create_connection(("127.0.0.1", api.port), PATIENCE_S)) for _ in range(2)]
        stalled[1].sendall(b"POST /login HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\nname")
        assert [each.recv(1) for each in stalled] == [b"", b""]
        closed_s = time.monotonic()
        assert any(board["sent_s"] > closed_s for board in boards(stream))
    assert "Traceback" not in caplog.text


def test_streams_are_limited_and_end_with_their_token(stranger, api, database, monkeypatch):
    monkeypatch.setattr(access, "RECHECK_S", 0.05)
    monkeypatch.setattr(api_routes, "MAX_STREAMS", 1)
    with api.open("/api/v1/events") as stream:
        next(boards(stream))
        assert api.ask("/api/v1/events").status == 429
    eventually(lambda: not stranger.site.feed.streams)
    with api.open("/api/v1/events") as stream:
        next(events := boards(stream))
        accounts.remove_token(database, "pager")
        eventually(lambda: next(events, None) is None)


def test_the_demos_link_works_once_and_for_its_server_alone(database, stranger):
    assert stranger.ask("/login?once=").status == 401
    with serving(database.name, "secret") as demo:
        assert demo.ask("/login?once=s%C3%A9cret").status == 401
        value = re.match(r"[^=]+=(\w+)", demo.ask("/login?once=secret").getheader("Set-Cookie"))[1]
        assert demo.ask("/login?once=secret").status == 401
        answers = [each.sending(Cookie=f"pulseward-{each.port}={value}").ask("/") for each in (demo, stranger)]
    assert [each.status for each in answers] == [200, 303]


def test_tls(database, tmp_path):
    certificate = issue(tmp_path, "ward", "IP:127.0.0.1")
    with serving(database.name, cert_file=str(certificate), key_file=str(certificate.with_suffix(".key"))) as plain:
        client = Client(plain.port, context=ssl.create_default_context(cafile=certificate))
        assert "; Secure" in client.log_in("nurse").getheader("Set-Cookie")
        with pytest.raises(ConnectionError):
            plain.ask("/health")


def test_behind_a_proxy_each_browser_has_its_own_limit_and_no_other_machine_is_answered(database, monkeypatch):
    with serving(database.name, proxy="127.0.0.2", names="ward.example") as direct:
        proxy = Client(direct.port, {"Host": "ward.example"}, source_address=("127.0.0.2", 0))
        for number in range(5):  # the proxy appends the true address to whatever the browser claims
            proxy.sending(X_Forwarded_For=f"198.51.100.{number}, 192.0.2.1").log_in("nurse", "a guess")
        assert proxy.sending(X_Forwarded_For="192.0.2.1").log_in("nurse").status == 429
        other = proxy.sending(X_Forwarded_For="192.0.2.2")
        assert "; Secure" in other.sending(Origin="https://ward.example").log_in("nurse").getheader("Set-Cookie")
        assert "must add TLS" in other.sending(Origin="http://ward.example").log_in("nurse").text
        monkeypatch.setattr("cli.web.guard.is_loopback", lambda _: False)
        assert (direct.ask("/health").status, proxy.ask("/health").status) == (403, 200)
