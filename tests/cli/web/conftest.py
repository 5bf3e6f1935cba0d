import pytest
from argon2 import PasswordHasher, profiles

from storage.access import accounts
from storage.access.roles import Role
from storage.database import open_database
from tests.cli.web.browser import chromium, watched_page
from tests.cli.web.served import PASSWORD, serving


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def page(browser):
    with watched_page(browser) as opened:
        yield opened


@pytest.fixture
def database(tmp_path, monkeypatch):
    """With a nurse, who is staff, and a viewer called wall."""
    monkeypatch.setattr(accounts, "_hasher", PasswordHasher.from_parameters(profiles.CHEAPEST))
    with open_database(tmp_path / "readings.db", create=True) as opened:
        accounts.add_user(opened, "nurse", Role.STAFF, PASSWORD)
        accounts.add_user(opened, "wall", Role.VIEWER, PASSWORD)
        yield opened


@pytest.fixture
def stranger(database):
    with serving(database.name) as client:
        yield client


@pytest.fixture
def api(stranger, database):
    return stranger.as_token(accounts.add_token(database, "pager", Role.STAFF))
