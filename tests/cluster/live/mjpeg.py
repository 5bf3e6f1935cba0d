"""An HTTP camera that shows one person at 72 bpm: `python mjpeg.py HOST` prints its port."""

import math
import sys
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import cv2

from pulseward.simulation import Heart, Person, Scene


class Camera(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
        self.end_headers()
        began_s = time.monotonic()
        with suppress(OSError):
            for frame in Scene([Person(Heart(72), size=64)], seconds=math.inf, fps=15, width=160, height=144).frames():
                jpeg = cv2.imencode(".jpg", frame.pixels[..., ::-1])[1].tobytes()
                time.sleep(max(began_s + frame.time_s - time.monotonic(), 0))
                head = b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n" % len(jpeg)
                self.wfile.write(head + jpeg + b"\r\n")


if __name__ == "__main__":
    with ThreadingHTTPServer((sys.argv[1], 0), Camera) as server:
        print(server.server_port, flush=True)
        server.serve_forever()
