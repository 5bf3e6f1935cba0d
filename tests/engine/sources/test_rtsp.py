import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from pulseward.sources.live import streams
from pulseward.sources.live.feed import LiveFeed
from pulseward.sources.live.security import UNVERIFIED
from pulseward.sources.spec import SourceSpec
from tests.engine.sources.certificates import issue
from tests.engine.sources.footage import even, health_when, take, times_of, write_clip
from tests.support import require

SYSTEM_PYTHON = "/usr/bin/python3"
PASSWORD = "p@ss#w/rd%41:?"


class Server:
    def __init__(self, clip, prefix=()):
        self.clip, self.prefix, self.port, self.process = clip, prefix, 0, None

    def start(self, method="digest", password=PASSWORD, certificate=None):
        script = Path(__file__).with_name("rtsp_server.py")
        words = [*self.prefix, SYSTEM_PYTHON, script, self.clip, str(self.port), "nurse", password, method]
        words += [certificate] if certificate else []
        self.process = subprocess.Popen(words, stdout=subprocess.PIPE)
        self.port = int(self.process.stdout.readline())

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.communicate()
            self.process = None

    def spec(self, path="ward", password=PASSWORD, **more):
        return SourceSpec(f"rtsp://127.0.0.1:{self.port}/{path}", user="nurse", password=password, **more)


def require_rtsp_server():
    check = [SYSTEM_PYTHON, "-c", "import gi; gi.require_version('GstRtspServer', '1.0')"]
    present = Path(SYSTEM_PYTHON).exists() and subprocess.run(check, capture_output=True, check=False).returncode == 0
    require(present, "python3-gi, gir1.2-gst-rtsp-server-1.0 and gstreamer1.0-plugins-good")


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    require_rtsp_server()
    path, options = tmp_path_factory.mktemp("rtsp") / "clip.mkv", {"g": "10", "preset": "ultrafast"}
    return write_clip(path, even(40, 25), "libx264", "yuv420p", 25, options)


@pytest.fixture
def server(clip):
    server = Server(clip)
    yield server
    server.stop()


@pytest.mark.parametrize(("method", "transport"), [("digest", "tcp"), ("basic", "udp")])
def test_an_awkward_password_connects_and_times_are_the_cameras(server, method, transport):
    server.start(method)
    spec = SourceSpec(f"rtsp://nurse:{PASSWORD}@127.0.0.1:{server.port}/ward", transport=transport, max_lag_s=60)
    epoch_s = time.time() - 1000
    with LiveFeed(spec, epoch_s) as feed:
        frames = take(feed, 25)
        assert 1000 < frames[-1].time_s < time.time() - epoch_s + 0.5
    assert np.median(np.abs(np.diff(times_of(frames)) - 0.04)) < 1e-4
    assert frames[-1].bits_per_pixel > 0


@pytest.mark.parametrize(
    ("fault", "cause"), [({"password": "wr@ng#"}, "refused the user or password"), ({"path": "x"}, "no stream at")]
)
def test_a_refusal_is_put_in_plain_words_without_the_password(server, capfd, fault, cause):
    server.start()
    with LiveFeed(server.spec(**fault), time.time()) as feed:
        health = health_when(feed, "offline")
    assert cause in health.detail
    assert not any(secret in f"{health}{capfd.readouterr()}" for secret in ("ng#", "ng%23", "w/rd", "w%2Frd"))


def test_the_feed_outlives_a_server_that_stops_and_one_that_hangs(server):
    server.start()
    with LiveFeed(server.spec(timeout_s=3), time.time()) as feed:
        frames = take(feed, 5)
        server.stop()
        health_when(feed, "offline")
        server.start()
        health_when(feed, "live")
        server.process.send_signal(signal.SIGSTOP)
        assert "No frame for" in health_when(feed, "stalled").detail
        health_when(feed, "offline")
        server.process.send_signal(signal.SIGCONT)
        health_when(feed, "live")
        frames += take(feed, 5)
        assert feed.health().errors >= 2
    assert np.diff(times_of(frames)).min() > 0
    assert frames[-1].time_s - frames[0].time_s > 3


def test_a_login_that_only_its_encoding_makes_too_long_connects(server):
    password = "ü!$& +:=[]" * 9 + "@/%41"
    server.start(password=password)
    with LiveFeed(server.spec(password=password), time.time()) as feed:
        take(feed, 1)


def test_a_login_past_ffmpegs_limit_is_not_called_wrong(server):
    server.start(password="x" * 122)
    with LiveFeed(server.spec(password="x" * 122), time.time()) as feed:
        assert "take 128 bytes, and FFmpeg sends only 127" in health_when(feed, "offline").detail


def test_rtsps_is_verified_with_a_pinned_certificate_and_else_warned_of(server, tmp_path, monkeypatch):
    own, other = issue(tmp_path, "IP Camera"), issue(tmp_path, "IP Camera")
    server.start(certificate=own)
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{server.port}")  # no proxy, and never to be asked
    monkeypatch.setenv("no_proxy", "")

    def feed_trusting(ca_file):
        address = f"rtsps://127.0.0.1:{server.port}/ward"
        return LiveFeed(SourceSpec(address, user="nurse", password=PASSWORD, ca_file=ca_file), time.time())

    for ca_file, warnings in ((None, (UNVERIFIED,)), (str(own), ())):
        with feed_trusting(ca_file) as feed:
            assert health_when(feed, "live").warnings == warnings
    with feed_trusting(str(other)) as feed:
        assert "certificate is not trusted" in health_when(feed, "offline").detail

    # The stream's own connection is verified too, and not just the one that looks at the certificate first.
    options = streams.tls_options(SourceSpec(f"rtsps://127.0.0.1:{server.port}", ca_file=str(own)))
    monkeypatch.setattr(streams, "tls_options", lambda _: options | {"ca_file": str(other)})
    with feed_trusting(str(own)) as feed:
        assert health_when(feed, "offline").frames == 0
