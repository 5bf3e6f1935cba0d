"""Who owns Pulseward's tables in PostgreSQL, and who may read the hashes in them.

Both depend on who ran a migration and on the server's default privileges, not on the schema's version. So they are
checked whenever a database is opened, and put right by the first user who may.
"""

from __future__ import annotations

import sqlalchemy as sa

from storage.schema import metadata

_MIGRATE_BESIDE_MEASUREMENTS = sa.text("""
    SELECT set_config('search_path', CAST(CAST(relnamespace AS regnamespace) AS text), true)
    FROM pg_class WHERE oid = to_regclass('measurements')
""")
# What this user or a superuser made goes to the owner of `measurements`. A table's sequences and indexes go with it.
_HAND_OVER = sa.text("""
    SELECT format('ALTER TABLE %s OWNER TO %s', CAST(made.oid AS regclass), CAST(main.relowner AS regrole))
    FROM pg_class main, pg_class made JOIN pg_roles maker ON maker.oid = made.relowner
    WHERE main.oid = CAST('measurements' AS regclass) AND made.relnamespace = main.relnamespace
        AND made.relname = ANY(:tables) AND made.relowner <> main.relowner
        AND (maker.rolsuper OR maker.rolname = current_user) AND pg_has_role(made.relowner, 'USAGE')
""")
_MAY_AND_MUST_GUARD = sa.text(
    "SELECT pg_has_role(relowner, 'USAGE') AND NOT relrowsecurity FROM pg_class WHERE oid = to_regclass('web_users')"
)
# A role that may add logins serves the web view, and keeps what default privileges gave it.
_TAKE_BACK_DEFAULTS = sa.text("""
    SELECT DISTINCT concat('REVOKE ALL ON web_users, web_tokens, web_logins FROM ', role, ' CASCADE')
    FROM pg_default_acl, aclexplode(defaclacl),
        coalesce(CAST(CAST(nullif(grantee, 0) AS regrole) AS text), 'public') AS role
    WHERE defaclobjtype = 'r' AND (grantee = 0 OR NOT has_table_privilege(grantee, 'web_logins', 'INSERT'))
""")
# This also holds against a later GRANT SELECT ON ALL TABLES, and against pg_read_all_data.
_HIDE_USERS_FROM_READERS = (
    "ALTER TABLE web_users ENABLE ROW LEVEL SECURITY",
    "DROP POLICY IF EXISTS not_for_readers ON web_users",
    """CREATE POLICY not_for_readers ON web_users USING (
        has_table_privilege(CAST('web_logins' AS regclass), 'INSERT')
        OR has_table_privilege(CAST('web_users' AS regclass), 'INSERT, UPDATE')
    )""",
)


def migrate_beside_measurements(connection: sa.Connection) -> None:
    """Make this transaction create tables in the schema of the others, whichever comes first in the user's path."""
    connection.execute(_MIGRATE_BESIDE_MEASUREMENTS)


def corrections(connection: sa.Connection) -> list[str]:
    """The statements that are due and that this user may run. Mostly there are none."""
    statements = list(connection.scalars(_HAND_OVER, {"tables": list(metadata.tables)}))
    if connection.scalar(_MAY_AND_MUST_GUARD):
        statements += [*connection.scalars(_TAKE_BACK_DEFAULTS), *_HIDE_USERS_FROM_READERS]
    return statements


def correct(connection: sa.Connection) -> None:
    for statement in corrections(connection):
        connection.exec_driver_sql(statement, execution_options={"no_parameters": True})  # a role's name may hold a %
