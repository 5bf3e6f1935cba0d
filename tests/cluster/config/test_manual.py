"""The examples and the manual agree with the models."""

import re

import pytest

from cluster.config.messages import sections
from tests.support import ROOT

EXAMPLES = sorted((ROOT / "configs").glob("*.yaml"))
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


@pytest.mark.parametrize(("title", "model"), list(sections()))
def test_the_manual_lists_exactly_the_keys_of_each_section(title, model):
    manual = (ROOT / "docs" / "config.md").read_text()
    part = manual.split(f"\n## {f'`{title}`' if title else 'Top level'}\n")[1].split("\n## ")[0]
    assert re.findall(r"(?m)^\| `(\w+)` \|", part) == list(model.fields_by_key())
    assert all(field.description for field in model.model_fields.values())


@pytest.mark.parametrize("page", ["config", "alerts", "integrations"])
def test_the_manuals_snippets_load(load, page):
    snippets = re.findall(r"(?s)```yaml\n(.*?)```", (ROOT / "docs" / f"{page}.md").read_text())
    assert snippets
    for snippet in snippets:
        rules = "" if "alerts:" in snippet else "alerts: {down: {when: offline}}\n"
        assert load(snippet + rules, with_cameras=False).rules()
