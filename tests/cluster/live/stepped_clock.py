"""Steps the wall clock that a run's own Python processes see. The machine's clock is never set."""

import os
import struct

HOOK = """
import mmap, struct, time
with open({path!r}, "rb") as file:
    _step = mmap.mmap(file.fileno(), 8, access=mmap.ACCESS_READ)
_time = time.time
time.time_ns = lambda: round(time.time() * 1e9)
time.time = lambda: _time() + struct.unpack_from("d", _step)[0]
"""


class SteppedClock:
    """Start the run with `env`."""

    def __init__(self, folder):
        folder.mkdir()
        self.offset_s, self._path = 0.0, folder / "offset"
        self._path.write_bytes(bytes(8))
        (folder / "sitecustomize.py").write_text(HOOK.format(path=str(self._path)))
        self.env = {"PYTHONPATH": os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))}

    def step(self, by_s):
        self.offset_s += by_s
        with self._path.open("r+b") as file:
            file.write(struct.pack("d", self.offset_s))
