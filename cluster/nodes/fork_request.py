"""The script that the raylet runs to start a worker. It hands its arguments and environment to the fork server."""

import marshal
import os
import socket
import sys

SOCKET = "fork-server"  # in the node's private folder, which is the working folder of its processes

if __name__ == "__main__":
    options = [word for word in sys.argv[1:] if word.startswith("--") and not word.startswith("--language=")]
    with socket.socket(socket.AF_UNIX) as server:
        server.connect(SOCKET)
        server.sendall(marshal.dumps((options, dict(os.environ))))
