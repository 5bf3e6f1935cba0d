"""Where a database is: a SQLAlchemy URL or the path of a SQLite file."""

from __future__ import annotations

import os
import re
from pathlib import Path

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from pulseward.errors import PulsewardError

_PASSWORD = re.compile(r"(?s)([\w+]+://[^:/]*:)(.*)(@[^@]*)")
# A password may hold any character, but an @ after "host/name?key=" belongs to the query.
_PASSWORD_BEFORE_QUERY = re.compile(r"(?s)([\w+]+://[^:/]*:)(.*?)(@[\w.:\[\]-]*/[\w.-]*\?\w+=.*)")
_MISTYPED_URL = re.compile(r"^[^/\\]{2,}:.*@|password\s*=", re.IGNORECASE)
_SECRET_PARAMETER = re.compile("pass|pwd|secret|token|odbc_connect", re.IGNORECASE)
# This never repeats the address: one that cannot be parsed may hold a password anywhere.
_NOT_AN_ADDRESS = "The database must be a file's path, or a URL such as postgresql://user:password@host/name."


def parse_address(address: str | os.PathLike[str]) -> URL:
    """The URL to connect to. A SQLite file's path is made absolute."""
    text = os.fspath(address).strip()
    if "://" not in text:
        if not text or _MISTYPED_URL.search(text):
            raise PulsewardError(_NOT_AN_ADDRESS)
        url = URL.create("sqlite", database=text)
    else:
        if parts := _PASSWORD_BEFORE_QUERY.fullmatch(text) or _PASSWORD.fullmatch(text):
            text = parts[1] + parts[2].replace("@", "%40") + parts[3]
        try:
            url = make_url(text)
        except (ArgumentError, ValueError):
            raise PulsewardError(_NOT_AN_ADDRESS) from None
    if url.drivername in ("postgres", "postgresql"):
        url = url.set(drivername="postgresql+psycopg")
    if url.drivername == "postgresql+psycopg":  # from a database in SQL_ASCII, psycopg would give bytes for text
        return url.update_query_dict({"client_encoding": "utf8"})
    if url.get_backend_name() != "sqlite":
        return url
    if url.host or url.database in (None, "", ":memory:"):
        raise PulsewardError("A SQLite database needs a file, as in sqlite:///readings.db with three slashes.")
    return url.set(database=str(Path(os.path.expanduser(str(url.database))).absolute()))  # noqa: PTH111 - never raises


def describe(url: URL) -> str:
    """The address for people to read, without its secrets."""
    if url.get_backend_name() == "sqlite":
        return str(url.database)
    return url.set(drivername=url.get_backend_name(), query={}).render_as_string(hide_password=True)


def scrub(text: str, url: URL) -> str:
    """A driver's message without the URL's secrets."""
    secrets = [
        value for name, values in url.normalized_query.items() if _SECRET_PARAMETER.search(name) for value in values
    ]
    for secret in filter(None, [url.password, *secrets]):
        text = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", text)
    return text
