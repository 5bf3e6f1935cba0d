"""`pulseward cameras`: the attached devices, as a config."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator, Mapping
from importlib.util import find_spec

from cli.output import counted, printable
from pulseward.errors import PulsewardError


def command() -> None:
    """List the attached webcams and Basler cameras, as a config to save and run."""
    from pulseward.sources.live import webcam

    devices = webcam.attached()
    if sys.platform != "linux":
        print("Webcams are listed on Linux only. Here, try `source: 0`.", file=sys.stderr)
    if find_spec("pypylon"):
        from pulseward.sources.live import basler

        try:
            devices |= {f"basler:{serial}": f"Basler {model}" for serial, model in basler.attached().items()}
        except PulsewardError as error:
            if not devices:
                raise
            print(error, file=sys.stderr)  # the webcams are still worth listing
    else:
        print("To find Basler cameras too, run `pip install pypylon`.", file=sys.stderr)
    if not devices:
        raise PulsewardError("No camera is attached. Network cameras are not searched for: give their rtsp:// address.")
    if any("/by-path/" in source for source in devices):
        print("A by-path source names a USB socket, not a camera: keep each in its socket.", file=sys.stderr)
    print("\n".join(_config(devices)))
    print(f"Found {counted(len(devices), 'camera')}. Save this, then `pulseward check FILE --probe`.", file=sys.stderr)


def _config(devices: Mapping[str, str]) -> Iterator[str]:
    yield "database: sqlite:///readings.db"
    yield "cameras:"
    for number, (source, model) in enumerate(devices.items(), 1):
        yield f"  camera-{number}:  # {printable(model)}"
        yield f"    source: {json.dumps(source)}"
        yield "    fps: 30"
