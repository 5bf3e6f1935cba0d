import pytest

from cluster.outlets import hub, mqtt, webhook
from tests.cluster.outlets.receivers import Mosquitto


@pytest.fixture(autouse=True)
def short_pauses_and_a_patient_end(monkeypatch):
    """An end takes only as long as its deliveries, however slow the machine is."""
    monkeypatch.setattr(webhook, "FIRST_PAUSE_S", 0.02)
    monkeypatch.setattr(mqtt, "FIRST_PAUSE_S", 0.02)
    monkeypatch.setattr(hub, "CLOSING_S", 120)


@pytest.fixture
def broker(tmp_path):
    mosquitto = Mosquitto(tmp_path)
    mosquitto.start()
    yield mosquitto
    mosquitto.stop()
