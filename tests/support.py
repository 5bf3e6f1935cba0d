"""What tests of every package share: running the command, and finding what lies outside the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from cli.main import build_app
from pulseward.errors import PulsewardError

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
PULSEWARD = [str(Path(sys.executable).with_name("pulseward"))]


def pulseward(*arguments, timeout=180, **options):
    """Run the installed command as a user would."""
    words = [*PULSEWARD, *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, timeout=timeout, check=False, **options)


def in_process(*arguments, **options):
    """As `pulseward`, without the half second of a start. It has no log, signals or pipes, and shares this process."""
    words = list(map(str, arguments))
    result = CliRunner().invoke(build_app(tuple(words[:1])), words, **options)
    if isinstance(result.exception, PulsewardError):
        return subprocess.CompletedProcess(words, 1, result.stdout, f"{result.stderr}error: {result.exception}\n")
    if result.exception and not isinstance(result.exception, SystemExit):
        raise result.exception
    return subprocess.CompletedProcess(words, result.exit_code, result.stdout, result.stderr)


def assert_refused(result, *words):
    """The command failed cleanly, with a message that holds all of `words`."""
    assert result.returncode != 0, result.stdout
    assert "Traceback" not in result.stderr, result.stderr
    for word in words:
        assert str(word) in result.stderr, result.stderr


def require(present, what):
    """Skip a test whose server or data is absent. In CI that is a failure."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def shared(*parts):
    """A path in ../shared. A clone without that folder skips the test, in CI too."""
    if not SHARED.is_dir():
        pytest.skip("needs ../shared, which is not part of the repository")
    path = SHARED.joinpath(*parts)
    require(path.exists(), f"../shared/{'/'.join(parts)}")
    return path
