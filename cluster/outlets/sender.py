"""What the senders of alerts have in common."""

from __future__ import annotations

import ssl
from dataclasses import dataclass
from typing import Protocol

from cluster.outlets.messages import Payload
from pulseward.errors import PulsewardError
from storage.queue.messages import Messages


@dataclass(frozen=True)
class Delivery:
    """How a sender's alert messages have fared."""

    waiting: int
    lost: int
    fault: str | None  # why nothing gets through at present


class Sender(Protocol):
    name: str
    waiting: Messages

    def send(self, alert: Payload) -> None:
        """Never waits for the receiver."""

    def delivery(self) -> Delivery: ...

    def close(self, deadline_s: float) -> None:
        """Deliver what can be delivered before the `time.monotonic` time `deadline_s`, and stop."""


def tls_context(ca_file: str | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError:
        raise PulsewardError(f"{ca_file} holds no certificate in PEM form.") from None


def describe_fault(error: BaseException | None) -> str:
    """A network fault in plain words, which never repeat the address."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message.rstrip('.')})"
    if isinstance(error, ssl.SSLError):
        return "the TLS handshake failed"
    if isinstance(error, TimeoutError):
        return "it does not answer in time"
    if isinstance(error, OSError) and error.strerror:
        return error.strerror.lower()
    return "it gives no valid answer"
