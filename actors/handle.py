"""An actor as its caller sees it. Only `actors.remote` knows that it runs on Ray."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Protocol


class ActorLost(Exception):
    """The actor died, or failed in a way that no user caused. The message says how, as in "died"."""


class Handle(Protocol):
    """Calls run one at a time, in order. A future fails with `PulsewardError` or `ActorLost`, and nothing else."""

    @property
    def opened(self) -> Future[None]:
        """Done when the actor's object has been built."""

    def call(self, method: Callable[..., Any], *arguments: object) -> Future[Any]: ...

    def cancel(self) -> None:
        """Withdraw the calls that have not begun."""

    def kill(self) -> None: ...
