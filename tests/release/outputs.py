"""Runs the command lines in its arguments, in one process, and loads every config in the current folder."""

import json
import sys
from pathlib import Path

from typer.testing import CliRunner

from cli.main import build_app
from cluster.config import load_config

app = build_app()
printed = {}
for line in sys.argv[1:]:
    result = CliRunner().invoke(app, line, catch_exceptions=False)
    assert result.exit_code == 0, f"{line}: {result.output}"
    printed[line] = result.stdout
configs = {path.name: load_config(path, with_cameras=False).model_dump(mode="json") for path in Path().glob("*.yaml")}
print(json.dumps({"printed": printed, "configs": configs}))
