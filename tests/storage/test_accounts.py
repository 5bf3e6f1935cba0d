"""Users, tokens and acknowledgements."""

import time

import pytest
from argon2 import PasswordHasher, profiles

from pulseward.errors import PulsewardError
from storage.access import accounts
from storage.access.acknowledgements import acknowledge
from storage.access.roles import Identity, Role
from storage.erasing.forgetting import erase
from storage.reading.alerts import list_alerts
from storage.reading.selection import Selection
from storage.schema import metadata
from storage.writing.retention import prune
from tests.storage.samples import EPOCH_S, alert, at, batch, record, sql


def test_logins_and_tokens_open_only_while_they_should_and_are_stored_as_hashes(database, monkeypatch):
    monkeypatch.setattr(accounts, "_hasher", PasswordHasher.from_parameters(profiles.CHEAPEST))
    accounts.add_user(database, "Zoe\u0308", Role.STAFF, "cafe\u0301 au lait")
    with pytest.raises(PulsewardError, match="already"):
        accounts.add_user(database, " Zoë", Role.VIEWER, "another one")
    assert accounts.log_in(database, "Zoë", "cafe au lait") is accounts.log_in(database, "\0", "café au lait") is None
    login, token = accounts.log_in(database, "Zoë", "café au lait"), accounts.add_token(database, "Zoë", Role.VIEWER)
    assert accounts.user_of_login(database, login) == Identity("Zoë", Role.STAFF)
    assert accounts.holder_of_token(database, token) == Identity("Zoë (token)", Role.VIEWER)
    assert accounts.user_of_login(database, token) is accounts.holder_of_token(database, login) is None
    stored = str([sql(database, f"SELECT * FROM {name}") for name in metadata.tables])
    assert "$argon2id$" in stored
    assert not any(secret in stored for secret in (login, token, "au lait"))

    with monkeypatch.context() as tomorrow:
        now_s = time.time()
        tomorrow.setattr(time, "time", lambda: now_s + 17 * 3600)
        assert accounts.user_of_login(database, login) is None
    accounts.set_password(database, "Zoë", "tea with milk")
    assert accounts.user_of_login(database, login) is accounts.log_in(database, "Zoë", "café au lait") is None
    login = accounts.log_in(database, "Zoë", "tea with milk")
    accounts.remove_user(database, "Zoë")
    accounts.add_user(database, "Zoë", Role.STAFF, "someone else")
    assert accounts.user_of_login(database, login) is None


def test_an_acknowledgement_goes_with_its_alert(database):
    ended = alert("bed-1").close(EPOCH_S + 2, "recovered")
    episodes = (ended, alert("bed-2"), alert("bed-3"))
    record(database, [batch(1, alerts=episodes)])
    assert all(acknowledge(database, each.id, name) for name in ("first", "second") for each in episodes)
    assert not acknowledge(database, "none\0", "first")
    assert [each.acknowledged_by for each in list_alerts(database, Selection())] == ["first"] * 3
    erase(database, Selection(subjects=("bed-2",)))
    assert len(sql(database, "SELECT * FROM alert_acknowledgements")) == 2
    with database.write() as connection:
        prune(connection, at(10), 100)
    assert sql(database, "SELECT alert FROM alert_acknowledgements") == [(episodes[2].id,)]
