"""A small site on loopback for soak.py: cameras, a database, receivers, and a run kept up as systemd would."""

import json
import socket
import sqlite3
import threading
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import cv2

from pulseward.simulation import Heart, Person, Scene, Steps
from tests.cluster.live.runs import Run, write_config
from tests.cluster.live.stepped_clock import SteppedClock
from tests.cluster.outlets.receivers import Mosquitto, free_port, web_server
from tests.storage.postgres import PostgresServer

FPS, SIZE, LOOP_S = 10, 112, 60
WHOLE = [[0, 0], [SIZE, 0], [SIZE, SIZE], [0, SIZE]]
RULES = {
    "fast": {"when": "above", "bpm": 100, "for_s": 3, "clear_s": 3, "gone_s": 20},
    "unreadable": {"when": "unreadable", "for_s": 8, "clear_s": 3, "gone_s": 20},
    "camera-down": {"when": "offline", "for_s": 5, "clear_s": 3},
}


class Camera:
    """Streams MJPEG of one drawn person, whose rate goes up and down each minute."""

    def __init__(self, seed):
        person = Person(Heart(Steps({0: 72, LOOP_S / 2: 120}), variation=0), size=56, pulse=0.004, look=seed)
        scene = Scene([person], seconds=LOOP_S, fps=FPS, width=SIZE, height=SIZE, seed=seed)
        quality = [cv2.IMWRITE_JPEG_QUALITY, 98]
        jpegs = [cv2.imencode(".jpg", frame.pixels[..., ::-1], quality)[1].tobytes() for frame in scene.frames()]
        is_cut = self._is_cut = threading.Event()

        class Stream(BaseHTTPRequestHandler):
            def do_GET(self):
                with suppress(OSError):
                    self.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace; boundary=f\r\n\r\n")
                    number = int(time.monotonic() * FPS)
                    while not is_cut.is_set():
                        number += 1
                        time.sleep(max(number / FPS - time.monotonic(), 0))
                        jpeg = jpegs[number % len(jpegs)]
                        head = b"--f\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n" % len(jpeg)
                        self.wfile.write(head + jpeg + b"\r\n")

        server = ThreadingHTTPServer(("127.0.0.1", 0), Stream)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        self.url = f"http://127.0.0.1:{server.server_port}/"

    @contextmanager
    def cut(self):
        self._is_cut.set()
        yield
        self._is_cut.clear()


class Site(ExitStack):
    """Call `tend` often. Each `..._down` is a context manager."""

    def __init__(self, folder, postgres):
        super().__init__()
        self.folder, self._wants_postgres = folder, postgres
        self.runs, self.exits = [], []
        self.longest_silence_s = 0.0  # between two of a run's messages to the watchdog
        self._heard_s = None
        self._pagers, self._pager_port, self._pager = [], free_port(), ExitStack()

    def start(self):
        self.cameras = {"bed": Camera(1), "hall": Camera(2)}
        self._postgres = self.enter_context(PostgresServer()) if self._wants_postgres else None
        self.database = self._postgres.new_database() if self._postgres else str(self.folder / "readings.db")
        self._broker = Mosquitto(self.folder)
        self._broker.start()
        self.callback(self._broker.stop)
        self._published = self.enter_context(self._broker.listening("pager"))
        self.enter_context(self._pager)
        self._start_pager()
        self.uptime = self.enter_context(web_server())
        self.clock = SteppedClock(self.folder / "clock")
        self._systemd = self.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        self._systemd.bind(f"\0pulseward-soak-{self._pager_port}")
        cameras = {name: {"source": each.url, "room": name, "max_lag_s": 3} for name, each in self.cameras.items()}
        cameras["bed"]["zones"] = {"bed-1": WHOLE}
        self._config = write_config(
            self.folder,
            database=self.database,
            cameras=cameras,
            alerts=RULES,
            cluster={"warm_subject_actors": 1, "max_subject_actors": 1},
            webhook={"url": f"http://127.0.0.1:{self._pager_port}"},
            mqtt=self._broker.section(),
            heartbeat={"url": self.uptime.url, "every_s": 10},
        )
        self._start_run()

    @property
    def run(self):
        return self.runs[-1]

    @property
    def is_measuring(self):
        return self._heard_s is not None

    def tend(self):
        with suppress(BlockingIOError):
            while self._systemd.recv(100, socket.MSG_DONTWAIT):
                self._note_silence()
                self._heard_s = time.monotonic()
        self._note_silence()
        if (status := self.run.process.poll()) is not None:
            self.exits.append(status)
            self._start_run()

    def delivered(self):
        """The alert messages that each receiver has had."""
        return {
            "webhook": [post for pager in self._pagers for post in pager.posts],
            "MQTT": [json.loads(payload) for payload in self._published.get("pulseward/alerts", [])],
        }

    @contextmanager
    def database_down(self):
        """PostgreSQL crashes. SQLite has no server, so another program locks it."""
        if self._postgres:
            self._postgres.stop("immediate")
            yield
            self._postgres.start()
        else:
            with closing(sqlite3.connect(self.database, timeout=60)) as lock:
                lock.execute("BEGIN IMMEDIATE")
                yield

    @contextmanager
    def broker_down(self):
        self._broker.stop()
        yield
        self._broker.start()

    @contextmanager
    def webhook_down(self):
        self._pager.close()
        yield
        self._start_pager()

    def _start_pager(self):
        self._pagers.append(self._pager.enter_context(web_server(port=self._pager_port)))

    def _note_silence(self):
        if self._heard_s is not None:
            self.longest_silence_s = max(self.longest_silence_s, time.monotonic() - self._heard_s)

    def _start_run(self):
        folder = self.folder / f"run-{len(self.runs) + 1}"
        folder.mkdir()
        env = {"XDG_STATE_HOME": str(self.folder), "NOTIFY_SOCKET": f"@pulseward-soak-{self._pager_port}"}
        self.runs.append(self.enter_context(Run(folder, "run", self._config, env=env | self.clock.env)))
        self._heard_s = None
