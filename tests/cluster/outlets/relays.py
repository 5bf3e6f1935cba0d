"""What stands between a sender and its receiver: a proxy, and the front of a broker that knows no MQTT 5."""

import select
import socket
import threading
from contextlib import contextmanager, suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer


@contextmanager
def relay(port, greet, tls=None):
    """Gives its own port. `greet(client, first_bytes)` gives what to pass on to `port`, or None to hang up."""

    class Handler(BaseRequestHandler):
        def handle(self):
            with suppress(OSError):
                client = tls.wrap_socket(self.request, server_side=True) if tls else self.request
                with client:
                    if (first := greet(client, client.recv(65536))) is not None:
                        with socket.create_connection(("127.0.0.1", port)) as target:
                            target.sendall(first)
                            pump({client: target, target: client})

    with ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


def pump(peers):
    while True:
        for ready in select.select(list(peers), [], [])[0]:
            if not (data := ready.recv(65536)):
                return
            peers[ready].sendall(data)


def proxy(port, requests, tls=None, status=200):
    """An HTTP proxy that leads to `port` alone, and notes each request."""

    def greet(client, request):
        requests.append(request.decode())
        if not request.startswith(b"CONNECT"):
            return request
        client.sendall(b"HTTP/1.1 %d Answer\r\n\r\n" % status)
        return b"" if status == 200 else None

    return relay(port, greet, tls)


def without_mqtt_5(port, answer):
    def greet(client, connect):
        return client.sendall(answer) if b"MQTT\x05" in connect else connect

    return relay(port, greet)
