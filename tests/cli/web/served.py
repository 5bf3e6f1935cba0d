"""A web server on loopback, a client for it, and a ward that writes to its database."""

import http.client
import json
import threading
import time
from contextlib import closing, contextmanager
from urllib.parse import urlencode

import numpy as np

from cli.web.listening import listen
from cli.web.server import Server
from cli.web.site import Site
from cluster.config.web import WebConfig
from pulseward.records import Breathing, Waveform
from pulseward.settings import Settings
from storage.records import CameraHealth, WriteBatch
from storage.writing.recorder import Recorder
from storage.writing.sessions import begin_session
from tests.storage.samples import reading

PASSWORD = "correct horse"
PATIENCE_S = 60


class Client:
    """Follows no redirect and keeps no cookie."""

    def __init__(self, port, headers=None, **connecting):
        self.port, self.headers, self.connecting = port, headers or {}, connecting
        self.url = f"http://127.0.0.1:{port}"

    def sending(self, **headers):
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        return Client(self.port, self.headers | named, **self.connecting)

    @contextmanager
    def open(self, path, method="GET", body=None):
        kind = http.client.HTTPSConnection if "context" in self.connecting else http.client.HTTPConnection
        with closing(kind("127.0.0.1", self.port, timeout=PATIENCE_S, **self.connecting)) as connection:
            connection.request(method, path, body, self.headers)
            with connection.getresponse() as response:
                yield response

    def ask(self, path, method="GET", body=None):
        with self.open(path, method, body) as response:
            response.text = response.read().decode()
            return response

    def json(self, path, method="GET"):
        response = self.ask(path, method)
        assert response.status == 200, response.text
        return json.loads(response.text)

    def log_in(self, name, password=PASSWORD):
        return self.ask("/login", "POST", urlencode({"name": name, "password": password}))

    def as_user(self, name):
        return self.sending(Cookie=self.log_in(name).getheader("Set-Cookie").partition(";")[0], Origin=self.url)

    def as_token(self, token):
        return self.sending(Authorization=f"Bearer {token}")


@contextmanager
def serving(database, one_time_secret=None, port=0, **config):
    config, listener = listen(WebConfig(**config).model_copy(update={"port": port}))
    site = Site(config, str(database), one_time_secret)
    server = Server(site)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        client = Client(config.port)
        client.site, client.app = site, server.config.app
        yield client
    finally:
        server.should_exit = True
        thread.join(PATIENCE_S)
        site.close()


def boards(response):
    return (json.loads(line.removeprefix(b"data: ")) for line in response if line.startswith(b"data: "))


def eventually(probe):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (found := probe()):
        assert time.monotonic() < deadline_s
        time.sleep(0.05)
    return found


class Ward:
    """A running session, written a second at a time."""

    def __init__(self, database, kind="run", camera="left", ago_s=0):
        self.session = begin_session(database, kind, time.time() - ago_s, Settings())
        self.second, self.camera = 0, camera
        self._recorder = Recorder(database, self.session)

    def write(self, rates, stay=1, **more):
        self.second += 1
        signs = {"breaths_pm": 14.0, "breathing": Breathing.OK, "stay": stay, "camera": self.camera}
        wave = Waveform(self.second, 10, np.sin(np.arange(40.0)))
        readings = tuple(reading(self.second, name, bpm, waveform=wave, **signs) for name, bpm in rates.items())
        more = {"cameras": (CameraHealth(self.camera, "live", fps=30),), **more}
        self._recorder.write([WriteBatch(self.second, readings, **more)])
