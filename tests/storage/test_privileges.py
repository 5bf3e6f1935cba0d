"""Owners and readers in a real PostgreSQL."""

import pytest

from storage.access import accounts
from storage.access.roles import Role
from storage.database import open_database
from storage.schema import REVISIONS
from tests.storage.old_schemas import make_old_database, upgrade
from tests.storage.postgres import as_role
from tests.storage.samples import batch, found, record

OWNERS = """SELECT DISTINCT CAST(CAST(relowner AS regrole) AS text), nspname
    FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace WHERE nspname !~ '^(pg_|information_schema)'"""
WITH_HASHES = ("web_users", "web_tokens", "web_logins")


@pytest.fixture
def superuser(postgres_server):
    return postgres_server.new_database()


@pytest.fixture
def service(postgres_server, superuser):
    """The name and the URL of the role that makes the tables."""
    name, url = postgres_server.new_role(superuser)
    as_role(superuser, f"GRANT CREATE ON SCHEMA public TO {name}")
    return name, url


def use_every_table(url):
    with open_database(url, create=True) as database:
        record(database, [batch(2, "bed-2")])
        accounts.add_user(database, "ann", Role.STAFF, "a long password")
        assert accounts.user_of_login(database, accounts.log_in(database, "ann", "a long password")).name == "ann"
        assert accounts.holder_of_token(database, accounts.add_token(database, "pager", Role.VIEWER))
        assert "bed-2" in found(database, "subject")


@pytest.mark.parametrize("revision", REVISIONS[:-1])
@pytest.mark.parametrize("who", ["a superuser", "a superuser with a schema of their own", "a member of the owner"])
def test_whoever_migrates_the_new_tables_go_to_the_owner(postgres_server, superuser, service, who, revision):
    name, url = service
    make_old_database(url, revision)
    if "schema" in who:
        as_role(superuser, "CREATE SCHEMA AUTHORIZATION CURRENT_USER")
    migrator = postgres_server.new_role(superuser, f"IN ROLE {name}")[1] if "member" in who else superuser
    open_database(migrator).close()
    assert as_role(superuser, "SELECT * FROM alembic_version") == [(REVISIONS[-1],)]
    assert as_role(superuser, OWNERS) == [(name, "public")]  # of tables, views, indexes and sequences
    use_every_table(url)


def test_a_superuser_gives_back_what_an_earlier_release_let_them_take(superuser, service):
    name, url = service
    make_old_database(url)
    upgrade(superuser, "0003")
    open_database(url).close()
    assert len(as_role(superuser, OWNERS)) == 2
    open_database(superuser).close()
    assert as_role(superuser, OWNERS) == [(name, "public")]
    use_every_table(url)


@pytest.mark.parametrize("revision", [None, "0001", "0003"], ids=["new", "0001", "0003"])
@pytest.mark.parametrize("to_public", [False, True])
def test_default_privileges_give_readings_and_no_hashes(postgres_server, superuser, service, revision, to_public):
    reporter, reporter_url = postgres_server.new_role(superuser)
    url = service[1]
    as_role(url, f"ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO {'PUBLIC' if to_public else reporter}")
    if revision:
        make_old_database(url, revision)
    use_every_table(url)
    for table in WITH_HASHES:
        with pytest.raises(Exception, match=f"permission denied for table {table}"):
            as_role(reporter_url, f"SELECT hash FROM {table}")
    with open_database(reporter_url) as database:
        assert "bed-2" in found(database, "subject")


@pytest.mark.parametrize("grant", ["SELECT ON ALL TABLES IN SCHEMA public", "pg_read_all_data"])
def test_a_later_grant_of_everything_shows_no_password_hash(postgres_server, superuser, service, grant):
    reporter, reporter_url = postgres_server.new_role(superuser)
    use_every_table(service[1])
    as_role(superuser, f"GRANT {grant} TO {reporter}")
    assert as_role(reporter_url, "SELECT count(*) FROM measurements") == [(1,)]
    assert as_role(reporter_url, "SELECT hash FROM web_users") == []


def test_a_service_that_writes_by_default_privileges_keeps_its_logins(postgres_server, superuser):
    name, url = postgres_server.new_role(superuser)
    as_role(superuser, *(f"ALTER DEFAULT PRIVILEGES GRANT ALL ON {kind} TO {name}" for kind in ("TABLES", "SEQUENCES")))
    open_database(superuser, create=True).close()
    use_every_table(url)


def test_an_owner_who_cannot_correct_privileges_now_is_told_and_reads(service, caplog):
    url = service[1]
    make_old_database(url, "0003")
    with open_database(f"{url}?options=-cdefault_transaction_read_only%3Don") as database:
        assert found(database, "bpm") == [61.5]
    assert "privileges stay as they are" in caplog.text
