"""Users, their logins, and API tokens. Only hashes are stored: Argon2id of passwords, SHA-256 of random secrets."""

from __future__ import annotations

import hashlib
import secrets
import time
import unicodedata
from functools import cache
from typing import Any

import sqlalchemy as sa
from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from pulseward.errors import PulsewardError, suggestion
from storage.access.roles import Identity, Role
from storage.access_schema import logins, tokens, users
from storage.database import Database
from storage.schema import utc

ACCOUNT_COLUMNS = ("name", "role", "created_at")
MAX_NAME_LENGTH = 64
MIN_PASSWORD_LENGTH, MAX_PASSWORD_LENGTH = 8, 256
LOGIN_S = {Role.STAFF: 16 * 3600, Role.VIEWER: 90 * 86_400}  # a long shift; a screen on the wall

_NOUNS = {users: "user", tokens: "token"}
_hasher = PasswordHasher()


def new_secret() -> str:
    return secrets.token_hex(32)


def plain_name(name: str) -> str:
    """The same, however a keyboard composes its accents."""
    return unicodedata.normalize("NFC", name).strip()


def add_user(database: Database, name: str, role: Role, password: str) -> None:
    _add(database, users, name, role, _password_hash(password))


def add_token(database: Database, name: str, role: Role) -> str:
    """The token, which cannot be read back later."""
    secret = new_secret()
    _add(database, tokens, name, role, _digest(secret))
    return secret


def set_password(database: Database, name: str, password: str) -> None:
    _change(database, users, name, users.update().values(hash=_password_hash(password)))


def set_role(database: Database, name: str, role: Role) -> None:
    _change(database, users, name, users.update().values(role=role.value))


def remove_user(database: Database, name: str) -> None:
    _change(database, users, name, users.delete())


def remove_token(database: Database, name: str) -> None:
    _change(database, tokens, name, tokens.delete())


def list_users(database: Database) -> list[dict[str, Any]]:
    return _list(database, users)


def list_tokens(database: Database) -> list[dict[str, Any]]:
    return _list(database, tokens)


def log_in(database: Database, name: str, password: str) -> str | None:
    """The secret of a new login. A wrong name takes as long to refuse as a wrong password."""
    with database.read() as connection:
        user = connection.execute(sa.select(users).where(users.c.name == plain_name(name))).first()
    try:
        _hasher.verify(user.hash if user else _nobodys_hash(), _plain_password(password))
    except (VerificationError, InvalidHashError):
        return None
    if user is None:
        return None
    secret, now_s = new_secret(), time.time()
    with database.write() as connection:
        unchanged = sa.select(users.c.name).filter_by(name=user.name, hash=user.hash).with_for_update()
        if connection.scalar(unchanged) is None:
            return None
        connection.execute(logins.delete().where(logins.c.expires_at < utc(now_s)))
        expires_at = utc(now_s + LOGIN_S[Role(user.role)])
        connection.execute(logins.insert().values(hash=_digest(secret), name=user.name, expires_at=expires_at))
    return secret


def log_out(database: Database, secret: str) -> None:
    with database.write() as connection:
        connection.execute(logins.delete().where(logins.c.hash == _digest(secret)))


def user_of_login(database: Database, secret: str) -> Identity | None:
    valid = (logins.c.hash == _digest(secret), logins.c.expires_at > utc(time.time()), logins.c.name == users.c.name)
    with database.read() as connection:
        found = connection.execute(sa.select(users.c.name, users.c.role).where(*valid)).first()
    return Identity(found.name, Role(found.role)) if found else None


def holder_of_token(database: Database, secret: str) -> Identity | None:
    """Named so that an acknowledgement by a token is not taken for that of a user of the same name."""
    with database.read() as connection:
        found = connection.execute(sa.select(tokens).where(tokens.c.hash == _digest(secret))).first()
    return Identity(f"{found.name} (token)", Role(found.role)) if found else None


def _add(database: Database, table: sa.Table, name: str, role: Role, hashed: str) -> None:
    name = plain_name(name)
    if not (name.isprintable() and 1 <= len(name) <= MAX_NAME_LENGTH):
        raise PulsewardError(f"A {_NOUNS[table]}'s name is one line of 1 to {MAX_NAME_LENGTH} characters.")
    with database.write() as connection:
        if connection.scalar(sa.select(table.c.name).where(table.c.name == name)):
            raise PulsewardError(f"There is a {_NOUNS[table]} '{name}' already.")
        connection.execute(table.insert().values(name=name, role=role.value, hash=hashed, created_at=utc(time.time())))


def _change(database: Database, table: sa.Table, name: str, statement: sa.Update | sa.Delete) -> None:
    """Any change of a user ends their logins."""
    name = plain_name(name)
    with database.write() as connection:
        if not connection.execute(statement.where(table.c.name == name)).rowcount:
            known = connection.scalars(sa.select(table.c.name))
            raise PulsewardError(f"There is no {_NOUNS[table]} {name!r}. {suggestion(name, known)}")
        if table is users:
            connection.execute(logins.delete().where(logins.c.name == name))


def _list(database: Database, table: sa.Table) -> list[dict[str, Any]]:
    query = sa.select(*(table.c[name] for name in ACCOUNT_COLUMNS)).order_by(table.c.name)
    with database.read() as connection:
        return [dict(row) for row in connection.execute(query).mappings()]


def _password_hash(password: str) -> str:
    if not MIN_PASSWORD_LENGTH <= len(password) <= MAX_PASSWORD_LENGTH:
        raise PulsewardError(f"A password has {MIN_PASSWORD_LENGTH} to {MAX_PASSWORD_LENGTH} characters.")
    if any(unicodedata.category(each) in ("Cc", "Cs") for each in password):
        raise PulsewardError("The password holds a control character, or is not UTF-8. No browser could send it.")
    return _hasher.hash(_plain_password(password))


def _plain_password(password: str) -> str:
    return unicodedata.normalize("NFKC", password)


@cache
def _nobodys_hash() -> str:
    return _hasher.hash(new_secret())


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
