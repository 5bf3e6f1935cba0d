"""Real receivers on loopback: a web server and Mosquitto."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from cluster.config import Config
from tests.engine.sources.footage import wait_for
from tests.storage.samples import reading
from tests.support import require

PASSWORD = "p@ss#/%"
SQUARE = [[0, 0], [90, 0], [90, 90], [0, 90]]
SILENCE = None


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def ward(**sections):
    return Config.model_validate(
        {
            "cameras": {"left": {"source": "left.mkv", "zones": {"bed-1": SQUARE}}},
            "alerts": {"fast": {"when": "above", "bpm": 110, "for_s": 2, "clear_s": 2}},
            **sections,
        }
    )


def feed(outlets, rates, start=1, subject="bed-1"):
    """The episodes that opened or closed."""
    seconds = enumerate(rates, start)
    return [each for second, bpm in seconds for each in outlets.observe(second, [reading(second, subject, bpm)])]


def certificate(folder):
    """The paths of a self-signed certificate for 127.0.0.1, and of its key."""
    require(shutil.which("openssl"), "openssl")
    paths = folder / "certificate.pem", folder / "key.pem"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", paths[0], "-keyout", paths[1]]
    subprocess.run([*request.split(), *names], check=True, capture_output=True)
    return paths


@contextmanager
def web_server(answers=(), port=0, tls=None):
    """Gives `answers` in turn, and then 200. `SILENCE` keeps the request waiting until the server stops."""
    answers, stopping = list(answers), threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            status = answers.pop(0) if answers else 200
            server.posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            server.requests.append((self.path, self.headers))
            if status is SILENCE:
                stopping.wait()
            else:
                self.send_response(status)
                self.send_header("Location", "/elsewhere")
                self.end_headers()

        def do_GET(self):
            server.requests.append((self.path, self.headers))
            self.send_response(answers.pop(0) if answers else 200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", port), Handler) as server:
        server.posts, server.requests = [], []
        server.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            stopping.set()
            server.shutdown()


class Mosquitto:
    """It takes one user, `me`, on `port`, and the same over TLS on `tls_port`."""

    def __init__(self, folder):
        self._program = shutil.which("mosquitto", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
        require(self._program, "mosquitto")
        self.port, self.tls_port, self._folder = free_port(), free_port(), folder
        self.certificate, key = certificate(folder)
        subprocess.run(["mosquitto_passwd", "-c", "-b", folder / "users", "me", PASSWORD], check=True)
        self.allow("#")
        (folder / "mosquitto.conf").write_text(
            f"user {getpass.getuser()}\npassword_file {folder / 'users'}\nacl_file {folder / 'access'}\n"
            f"persistence true\npersistence_location {folder}/\nlistener {self.port} 127.0.0.1\n"
            f"listener {self.tls_port} 127.0.0.1\ncertfile {self.certificate}\nkeyfile {key}\n"
        )

    def allow(self, *topics):
        """Where `me` may publish, from the next start on."""
        (self._folder / "access").write_text("\ntopic ".join(["user me", "read #", *(f"write {t}" for t in topics)]))

    def section(self, **keys):
        return {"host": "127.0.0.1", "port": self.port, "user": "me", "password": PASSWORD, **keys}

    def start(self):
        command = [self._program, "-c", self._folder / "mosquitto.conf"]
        self._process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        wait_for(self._listens)

    def stop(self):
        self._process.terminate()
        self._process.wait()

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.tls_port)) == 0

    @contextmanager
    def listening(self, name=""):
        """The payloads by topic, as they come. The broker keeps alerts for an absent listener with a `name`."""
        heard, subscribed = {}, threading.Event()
        client = Client(CallbackAPIVersion.VERSION2, name, clean_session=not name)
        client.username_pw_set("me", PASSWORD)
        client.on_message = lambda _, __, message: heard.setdefault(message.topic, []).append(message.payload)
        client.on_connect = lambda *_: client.subscribe("#", qos=1)
        client.on_subscribe = lambda *_: subscribed.set()
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        try:
            wait_for(subscribed.is_set)
            yield heard
        finally:
            client.disconnect()
            client.loop_stop()
