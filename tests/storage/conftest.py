import pytest

from storage.database import open_database
from tests.storage.postgres import postgres_server  # noqa: F401


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, tmp_path):
    """Where a database can be made. Each test that uses this runs on both kinds."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/readings.db"
    return request.getfixturevalue("postgres_server").new_database()


@pytest.fixture
def database(url):
    with open_database(url, create=True) as opened:
        yield opened
