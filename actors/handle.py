"""An actor as its caller sees it. Only `actors.remote` knows that it runs on Ray."""

from __future__ import annotations

import re
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any, Protocol, Self

_LOGIN = re.compile(r"(?<=://)\S*@")  # in a URL


class ActorLost(Exception):
    """The actor died, or failed in a way that no user caused. The message says how, as in "died"."""

    def __init__(self, how: str, trace: str = "") -> None:
        super().__init__(how)
        self.trace = _LOGIN.sub("***@", trace)  # the whole traceback, if there was an exception

    @classmethod
    def caused_by(cls, error: BaseException) -> Self:
        origin = traceback.extract_tb(error.__traceback__)[-1]
        summary = _LOGIN.sub("***@", repr(error))  # before it is cut short
        how = f"failed in {Path(origin.filename).name}:{origin.lineno} with {summary:.200}"
        return cls(how, "".join(traceback.format_exception(error)))


class Peer(Protocol):
    """An actor as other actors see it, if its class sets `HAS_PEERS`. This can be pickled and hashed."""

    @property
    def node_id(self) -> str: ...

    def ask(self, method: Callable[..., Any], *arguments: object) -> Future[Any]:
        """As `Handle.call`, but it runs on a second thread, and so does not wait for those calls."""


class Handle(Protocol):
    """Calls run one at a time, in order. A future fails with `PulsewardError` or `ActorLost`, and nothing else."""

    @property
    def opened(self) -> Future[None]:
        """Done when the actor's object has been built."""

    @property
    def peer(self) -> Peer: ...

    def call(self, method: Callable[..., Any], *arguments: object) -> Future[Any]: ...

    def cancel(self) -> None:
        """Withdraw the calls that have not begun."""

    def kill(self) -> None: ...
