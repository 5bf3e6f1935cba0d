"""A stream's address, with its secrets held apart."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from urllib.parse import quote, unquote, urlsplit

from pulseward.errors import PulsewardError

_ENCODED = re.compile(r"(?:[^@#/?%]|%[0-9A-Fa-f]{2})*")
_NO_LOGIN = re.compile(r"(?:\[[^]]*\]|[^:/@]*)/")
_PORT_OR_PASSWORD = re.compile(r"(?:\[[^]]*\]|[^:/@]*):\d+/")
_SECRET_IN_PATH = re.compile(r"((?:pass|pwd|token|key|auth|secret)\w*=).*", re.IGNORECASE)
HIDDEN = "***"


@dataclass(frozen=True)
class Address:
    scheme: str
    host: str  # with its port
    path: str = field(repr=False)  # with its query, where some cameras take a password
    user: str | None = field(repr=False)
    password: str | None = field(repr=False)

    @classmethod
    def parse(cls, url: str, user: str | None = None, password: str | None = None) -> Address:
        """Split `url`, whose password may be percent-encoded or as typed. `user` and `password` replace its own.

        No error quotes the address.
        """
        scheme, _, rest = url.partition("://")
        if "@" in rest and not _NO_LOGIN.match(rest):
            if _PORT_OR_PASSWORD.match(rest):
                raise PulsewardError(
                    "The address is ambiguous: write an @ in its path as %40, or give `user` and `password` apart."
                )
            login, _, rest = rest.rpartition("@")
            own_user, _, own_password = (
                unquote(part) if _ENCODED.fullmatch(part) else part for part in login.partition(":")
            )
            user, password = user or own_user, password or own_password
        try:
            parts = urlsplit(f"//{rest}")
            valid = bool(parts.hostname) and parts.port != 0 and rest.isprintable()
        except ValueError:
            valid = False
        if not valid:
            raise PulsewardError(f"The address needs a host and a valid port, as in {scheme}://camera.local:554/path.")
        if password and not user:
            raise PulsewardError("A password needs a `user`.")
        return cls(scheme.lower(), parts.netloc, rest.removeprefix(parts.netloc), user or None, password or None)

    def __str__(self) -> str:
        """The address as it may be shown and stored."""
        path, mark, _ = self.path.partition("?")
        path = _SECRET_IN_PATH.sub(rf"\1{HIDDEN}", path)
        return f"{self.scheme}://{self.host}{path}{mark and mark + HIDDEN}"

    def with_secrets(self) -> str:
        """The address to connect to."""
        login = f"{quote(self.user, safe='')}:{quote(self.password or '', safe='')}@" if self.user else ""
        return f"{self.scheme}://{login}{self.host}{self.path}"
