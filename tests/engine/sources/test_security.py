import threading
import time
from contextlib import contextmanager
from http.server import ThreadingHTTPServer
from socketserver import StreamRequestHandler

import av
import pytest

from pulseward.sources.live import streams
from pulseward.sources.live.feed import LiveFeed
from pulseward.sources.live.security import UNVERIFIED
from pulseward.sources.spec import SourceSpec
from tests.engine.sources.certificates import issue, serving
from tests.engine.sources.footage import wait_for
from tests.engine.sources.test_http import PASSWORD, Camera

WITH_SHA_2 = "asks for a {} digest" if av.__version__.startswith("18.") else "refused the user or password"


@contextmanager
def listening(handler, certificate=None):
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        server.handle_error = lambda *_: None  # a client that only looks at the certificate hangs up
        if certificate:
            server.socket = serving(certificate).wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def outcome(source, ca_file=None):
    spec = SourceSpec(source, user="nurse", password=PASSWORD, ca_file=ca_file and str(ca_file))
    with LiveFeed(spec, time.time()) as feed:
        return wait_for(lambda: (health := feed.health()).state in ("live", "offline") and health)


def test_without_a_ca_file_https_connects_with_a_warning(tmp_path):
    with listening(Camera, issue(tmp_path, "camera")) as host:
        health = outcome(f"https://{host}/")
    assert (health.state, health.detail) == ("live", UNVERIFIED)


@pytest.mark.parametrize(
    ("address", "trust", "cause"),
    [
        ("IP:127.0.0.1", "authority", ""),
        ("DNS:other.example", "authority", "mismatch"),
        ("DNS:*.other.example", "own", ""),
        ("IP:192.0.2.1", "own", ""),
        (None, "own", ""),
        ("IP:127.0.0.1", "stranger", "not trusted"),
        ("IP:127.0.0.1", "key", "no certificate in PEM form"),
        ("IP:127.0.0.1", "missing", "cannot be read"),
    ],
)
def test_an_authority_vouches_for_a_name_and_a_pinned_certificate_needs_none(tmp_path, address, trust, cause):
    files = {"authority": issue(tmp_path, "Ward"), "stranger": issue(tmp_path, "Ward"), "missing": tmp_path / "gone"}
    own = issue(tmp_path, "camera", address, files["authority"])
    with listening(Camera, own) as host:
        health = outcome(f"https://{host}/", (files | {"own": own, "key": own.with_suffix(".key")})[trust])
    assert (health.state, health.warnings) == ("offline" if cause else "live", ()), health
    assert cause in health.detail


def test_a_certificate_that_changes_after_the_first_look_is_refused(tmp_path, monkeypatch):
    own = issue(tmp_path, "camera")
    with listening(Camera, own) as host:
        options = streams.tls_options(SourceSpec(f"https://{host}/", ca_file=str(own)))
    monkeypatch.setattr(streams, "tls_options", lambda _: options)
    with listening(Camera, issue(tmp_path, "camera")) as host:
        assert outcome(f"https://{host}/", own).state == "offline"


@pytest.mark.parametrize("scheme", ["rtsp", "http", "https"])
@pytest.mark.parametrize(
    ("algorithms", "cause"),
    [
        (["SHA-1"], "asks for a SHA-1 digest"),
        (["SHA-256"], WITH_SHA_2.format("SHA-256")),
        (["SHA-512-256-sess"], WITH_SHA_2.format("SHA-512-256-sess")),
        (["MD5", "SHA-256"], WITH_SHA_2.format("SHA-256")),
        (["SHA-256", "MD5"], "refused the user or password"),
    ],
)
def test_a_digest_that_ffmpeg_lacks_is_not_called_a_wrong_password(tmp_path, scheme, algorithms, cause):
    logins = []

    class Refusing(StreamRequestHandler):
        def handle(self):
            while lines := list(iter(lambda: self.rfile.readline().decode().strip(), "")):
                logins.extend(line for line in lines if line.startswith("Authorization"))
                answer = [f"{lines[0].split()[-1]} 401 Unauthorized", "Content-Length: 0"]
                answer += [line for line in lines if line.startswith("CSeq")]
                answer += [f'WWW-Authenticate: Digest realm="a", nonce="b", algorithm="{each}"' for each in algorithms]
                self.wfile.write("\r\n".join([*answer, "", ""]).encode())

    with listening(Refusing, issue(tmp_path, "camera") if scheme == "https" else None) as host:
        assert cause in outcome(f"{scheme}://{host}/ward").detail
    assert bool(logins) == ("refused" in cause)  # so the password is blamed only if FFmpeg has tried it
