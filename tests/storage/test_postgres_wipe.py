from contextlib import contextmanager

import pytest

from storage.address import parse_address
from storage.database import DatabaseError, open_database
from storage.erasing import postgres_wipe
from storage.erasing.forgetting import erase, wipe
from storage.reading.selection import Selection
from storage.writing.sessions import find_session
from tests.storage.samples import batch, found, record, sql
from tests.storage.test_forgetting import SECRET, contents, holders, record_secret
from tests.support import assert_refused, pulseward

SNAPSHOT = ["BEGIN ISOLATION LEVEL REPEATABLE READ", "SELECT 1"]  # it locks no table, so VACUUM FULL does not wait
WRITER = ["BEGIN", "SELECT txid_current()"]


@pytest.fixture
def url(postgres_server):
    return postgres_server.new_database()


@pytest.fixture
def database(url):
    with open_database(url, create=True, timeout_s=0.3) as opened:
        record_secret(opened)
        sql(opened, "ANALYZE")
        yield opened


@pytest.fixture
def files_with_secret(postgres_server, database):
    ((number,),) = sql(database, "SELECT oid FROM pg_database WHERE datname = current_database()")

    def search():
        sql(database, "CHECKPOINT")
        return holders((postgres_server.data / "base" / str(number)).iterdir())

    return search


@contextmanager
def other_program(url, statements):
    import psycopg

    with psycopg.connect(url, autocommit=True, application_name="dashboard") as connection:
        for statement in statements:
            connection.execute(statement)
        yield connection


def statistics(database):
    return str(sql(database, "SELECT pg_stats::text FROM pg_stats WHERE schemaname = 'public'"))


@pytest.mark.parametrize("everything", [False, True], ids=["subject", "emptied tables"])
def test_no_byte_is_left_in_tables_or_statistics(database, files_with_secret, everything):
    erase(database, Selection(find_session(database, 1)) if everything else Selection(subjects=(SECRET,)))
    assert SECRET in statistics(database)
    assert files_with_secret()
    rows = contents(database)
    wipe(database)
    assert SECRET not in statistics(database)
    assert files_with_secret() == []
    assert contents(database) == rows
    assert record(database, []) == 2


@pytest.mark.parametrize(
    ("elsewhere", "statements", "ending", "named"),
    [
        (False, SNAPSHOT, "COMMIT", r"process \d+ \(pulseward, dashboard\)"),
        (True, WRITER, "COMMIT", "dashboard"),
        (False, [*WRITER, "PREPARE TRANSACTION 'bill'"], "ROLLBACK PREPARED 'bill'", "prepared transaction bill"),
    ],
    ids=["reader", "writer in another database", "prepared"],
)
def test_an_older_transaction_is_named(
    postgres_server, url, database, files_with_secret, elsewhere, statements, ending, named
):
    with other_program(postgres_server.url("postgres") if elsewhere else url, statements) as other:
        try:
            erase(database, Selection(subjects=(SECRET,)))
            with pytest.raises(DatabaseError, match=named):
                wipe(database)
        finally:
            other.execute(ending)
    assert SECRET not in statistics(database)
    wipe(database)
    assert files_with_secret() == []


def test_a_reader_of_another_database_is_no_obstacle(postgres_server, database, files_with_secret):
    with other_program(postgres_server.url("postgres"), SNAPSHOT):
        erase(database, Selection(subjects=(SECRET,)))
        wipe(database)
    assert files_with_secret() == []


def test_a_transaction_that_ends_is_waited_for(url, database, files_with_secret, monkeypatch):
    with other_program(url, SNAPSHOT) as other, open_database(url, timeout_s=60) as patient:
        erase(patient, Selection(subjects=(SECRET,)))
        monkeypatch.setattr(postgres_wipe.time, "sleep", lambda _: other.execute("COMMIT"))
        wipe(patient)
    assert files_with_secret() == []


def test_rows_that_were_kept_for_an_unseen_reason_are_noticed(url, database, files_with_secret, monkeypatch):
    monkeypatch.setattr(postgres_wipe, "_OLDER", postgres_wipe.sa.text("SELECT 1 WHERE false"))
    with other_program(url, SNAPSHOT):
        erase(database, Selection(subjects=(SECRET,)))
        with pytest.raises(DatabaseError, match=r"may have kept deleted rows in .*measurements"):
            wipe(database)
        assert files_with_secret()


def test_the_databases_owner_needs_no_more_rights_and_a_lesser_user_is_told(postgres_server, url):
    name = parse_address(url).database
    login = parse_address(url).set(username=f"nurse_{name}", password="nursing").render_as_string(False)
    grants = [f"CREATE ROLE nurse_{name} LOGIN PASSWORD 'nursing'", f"GRANT ALL ON SCHEMA public TO nurse_{name}"]
    with other_program(url, grants) as admin, open_database(login, create=True) as database:
        record_secret(database)
        sql(database, "ANALYZE measurements")
        forget = ("forget", "--db", login, "--session", 1, "--yes")
        assert_refused(pulseward(*forget), "only the owner of the database", "--wipe-only")
        assert SECRET not in statistics(database)
        admin.execute(f"ALTER DATABASE {name} OWNER TO nurse_{name}")
        wipe(database)


def test_a_database_in_sql_ascii_keeps_any_name(postgres_server):
    url = postgres_server.new_database("ENCODING 'SQL_ASCII' TEMPLATE template0")
    with open_database(url, create=True) as database:
        record(database, [batch(1, "Bett-ü", "床")])
        erase(database, Selection(subjects=("床",)))
        wipe(database)
        assert found(database, "subject") == ["Bett-ü"]


def test_a_name_that_the_databases_encoding_lacks_is_one_line(postgres_server):
    url = postgres_server.new_database("ENCODING 'LATIN1' TEMPLATE template0")
    with open_database(url, create=True) as database, pytest.raises(DatabaseError, match="LATIN1"):
        found(database, "subject", subjects=("床",))
