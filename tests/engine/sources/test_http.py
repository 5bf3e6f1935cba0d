import base64
import itertools
import socket
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import cv2
import numpy as np
import pytest

from pulseward.sources.live.feed import LiveFeed
from pulseward.sources.spec import SourceSpec
from tests.engine.sources.footage import health_when, numbered, take, times_of, wait_for

PASSWORD = "p@ss#w/rd%"
FPS = 12  # FFmpeg takes all MJPEG for 25 fps


class Camera(BaseHTTPRequestHandler):
    """Sends MJPEG. At /damaged, every fifth picture is noise. /board and /bare lack the first boundary."""

    def do_GET(self):
        if self.headers["Authorization"] != f"Basic {base64.b64encode(f'nurse:{PASSWORD}'.encode()).decode()}":
            self.send_response(401)
            self.send_header("WWW-Authenticate", 'Basic realm="camera"')
            self.end_headers()
            return
        self.send_response(200)
        if self.path == "/page":
            page = b"<html>Please log in.</html>"
            self.send_header("Content-Length", str(len(page)))
            self.end_headers()
            self.wfile.write(page)
            return
        self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
        self.end_headers()
        began_s = time.monotonic()
        with suppress(OSError):
            for index in itertools.count():
                jpeg = cv2.imencode(".jpg", numbered(index))[1].tobytes()
                if self.path == "/damaged" and index % 5 == 4:
                    jpeg = bytes(len(jpeg))
                time.sleep(max(began_s + index / FPS - time.monotonic(), 0))
                head = b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n" % len(jpeg)
                if not index and self.path in ("/board", "/bare"):
                    head = head.removeprefix(b"--frame\r\n") if self.path == "/board" else b""
                self.wfile.write(head + jpeg + b"\r\n")

    def log_message(self, *_):
        pass


@pytest.fixture
def spec():
    with ThreadingHTTPServer(("127.0.0.1", 0), Camera) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        yield lambda path: SourceSpec(address + path, user="nurse", password=PASSWORD, max_lag_s=60)
        server.shutdown()


@pytest.fixture
def silent_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield server.getsockname()[1]


def test_mjpeg_has_its_real_rate_and_ignores_the_proxy(spec, silent_port, monkeypatch):
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{silent_port}")
    monkeypatch.setenv("no_proxy", "")
    with LiveFeed(spec("/video"), time.time()) as feed:
        assert 1 / np.median(np.diff(times_of(take(feed, 30)))) == pytest.approx(FPS, rel=0.2)


@pytest.mark.parametrize("path", ["/board", "/bare"])
def test_mjpeg_without_its_first_boundary_connects(spec, path):
    with LiveFeed(spec(path), time.time()) as feed:
        assert {(frame.width, frame.height) for frame in take(feed, 5)} == {(64, 48)}
        assert feed.health().errors == 0


def test_a_web_page_is_no_stream(spec):
    with LiveFeed(spec("/page"), time.time()) as feed:
        assert "not a video stream" in health_when(feed, "offline").detail


def test_corrupt_packets_are_counted_and_the_stream_goes_on(spec):
    with LiveFeed(spec("/damaged"), time.time()) as feed:
        take(feed, 12)
        assert feed.health().errors >= 2


@pytest.mark.parametrize("scheme", ["http", "rtsp"])
def test_a_silent_camera_times_out_while_another_goes_on(spec, silent_port, scheme):
    silent = SourceSpec(f"{scheme}://127.0.0.1:{silent_port}/", timeout_s=0.3)
    with LiveFeed(silent, time.time()) as feed, LiveFeed(spec("/video"), time.time()) as other:
        assert "no picture for 0.3 s" in health_when(feed, "offline").detail
        wait_for(lambda: feed.health().errors >= 2)
        take(other, 3)
