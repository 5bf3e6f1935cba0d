"""The default method on real footage with an oximeter, judged by the outside scorer."""

import json
import shlex
import subprocess
import sys

from tests.support import PULSEWARD, shared


def test_real_footage_is_right_and_never_wrong(tmp_path):
    command = f"{shlex.join(PULSEWARD)} analyze {{}} --format csv"
    scores = tmp_path / "scores.json"
    words = [
        sys.executable,
        "-B",
        shared("bench", "score.py"),
        shared("data", "real"),
        "--run",
        command,
        "--json",
        scores,
    ]
    subprocess.run(words, check=True)
    figures = json.loads(scores.read_text())["real"]
    assert figures["right"] >= 90
    assert figures["wrong"] == figures["swaps"] == 0
