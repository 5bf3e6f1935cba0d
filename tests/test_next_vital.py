import json
import re
import subprocess
import sys

from tests.support import ROOT


def test_a_new_sign_needs_only_its_declaration_and_its_migration(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "tests.next_vital", tmp_path], capture_output=True, text=True, cwd=ROOT
    )
    assert done.returncode == 0, done.stderr
    said = json.loads(done.stdout)
    assert {said[part] for part in ("query", "summary", "parquet", "fhir", "mqtt", "alert")} == {87}
    assert re.search(r"oxygen +pulse\nbed-1 .* 87", said["table"])
    assert "mean 87.0 %" in said["report"]
    assert said["plot"].startswith("Oxygen")
    assert "value_json.spo2" in said["discovery"]
