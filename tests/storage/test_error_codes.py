"""A server whose messages are German is understood as well as an English one."""

import pytest

from storage.address import parse_address
from storage.database import DatabaseError, open_database
from tests.storage.old_schemas import make_old_database
from tests.storage.postgres import PASSWORD, PostgresServer, as_role, require_postgres
from tests.storage.samples import found


@pytest.fixture(scope="module")
def german():
    require_postgres()
    with PostgresServer("de_DE") as server:
        yield server


def failure(url):
    with pytest.raises(DatabaseError) as caught:
        open_database(url, create=True)
    return caught.value


def test_a_wrong_password_is_refused(german):
    error = failure(german.url("postgres").replace(PASSWORD, "hunter2"))
    assert "Passwort-Authentifizierung" in str(error)
    assert (error.code, error.may_pass) == ("28P01", False)
    assert "hunter2" not in str(error)


def test_a_wrong_password_is_refused_though_another_address_of_the_host_is_down(german):
    hosts = f"host=127.0.0.1:{german.port}&host=127.0.0.2:{german.port}"
    error = failure(f"postgresql://pulseward:hunter2@/postgres?{hosts}")
    assert "Passwort-Authentifizierung" in str(error)
    assert not error.may_pass


def test_what_waiting_does_not_mend_is_refused(german):
    url = german.new_database()
    wrong = {
        "3D000": german.url("missing"),
        "28000": german.new_role(url)[1],
        "42501": german.new_role(url)[1],  # who may not create tables
        "": url.replace(f":{PASSWORD}", ""),
    }
    as_role(url, f"""ALTER ROLE "{parse_address(wrong["28000"]).username}" NOLOGIN""")
    as_role(url, "REVOKE CREATE ON SCHEMA public FROM PUBLIC")
    assert [(error.code, error.may_pass) for error in map(failure, wrong.values())] == [(code, False) for code in wrong]


def test_a_server_without_a_free_connection_is_waited_for(german):
    error = failure(german.new_role(german.new_database(), "CONNECTION LIMIT 0")[1])
    assert (error.code, error.may_pass) == ("53300", True)


def test_a_reader_is_given_an_older_database_as_it_is(german):
    owner = german.new_database()
    make_old_database(owner)
    role, reader = german.new_role(owner)
    as_role(owner, f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO {role}")
    with open_database(reader) as database:
        assert found(database, "bpm") == [61.5]


def test_a_server_that_is_down_is_waited_for(german):
    german.stop()
    try:
        assert failure(german.url("postgres")).may_pass
    finally:
        german.start()
