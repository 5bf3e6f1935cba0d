"""The examples and the manual agree with the models."""

import re

import pytest

from docs import config_reference
from tests.support import ROOT

EXAMPLES = sorted((ROOT / "configs").glob("*.yaml"))
SNIPPETS = [
    pytest.param(snippet, id=page.stem)
    for page in sorted((ROOT / "docs").glob("*.md"))
    for snippet in re.findall(r"(?s)```yaml\n(.*?)```", page.read_text(encoding="utf-8"))
]
pytestmark = pytest.mark.filterwarnings("error::pulseward.errors.PulsewardWarning")


@pytest.fixture(autouse=True)
def secrets(monkeypatch):
    for name in ("CAMERA_PASSWORD", "DATABASE_PASSWORD", "MQTT_PASSWORD", "PAGER_TOKEN"):
        monkeypatch.setenv(name, "p@ss")


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_every_example_loads(load, path):
    assert load(path.read_text()).cameras


def test_the_wards_senders_load_once_they_are_uncommented(load):
    config = load(re.sub(r"(?m)^# (webhook:|mqtt:|  )", r"\1", (ROOT / "configs" / "ward.yaml").read_text()))
    assert config.webhook.headers["Authorization"].get_secret_value() == "Bearer p@ss"
    assert config.mqtt.endpoint() == ("broker.ward.example", 1883)


def test_the_config_reference_is_current():
    written = config_reference.PAGE.read_text(encoding="utf-8")
    assert written == config_reference.current_page(), f"docs/config.md is stale. Run: {config_reference.COMMAND}"


@pytest.mark.parametrize(
    "row",
    [
        "| `source` | required |",
        "| `database` | `sqlite:///readings.db` |",
        "| `loop` | `false` |",
        "| `offset_s` | `0` |",
        "| `gap_s` | `300` |",
        "| `bpm` |  |",
        "| `retention_days` | keep all | Erase older readings. |",
    ],
)
def test_the_config_reference_gives_each_kind_of_default(row):
    assert row in config_reference.current_page()


@pytest.mark.parametrize("snippet", SNIPPETS)
def test_the_manuals_snippets_load(load, snippet):
    rules = "" if "alerts:" in snippet else "alerts: {down: {when: offline}}\n"
    assert load(snippet + rules, with_cameras=False).rules()
