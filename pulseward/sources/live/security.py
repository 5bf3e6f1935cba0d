"""A network camera's certificate and login. FFmpeg checks both, but does not say what is wrong with either."""

from __future__ import annotations

import re
import socket
import ssl
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, urlsplit

from pulseward.errors import PulsewardError

if TYPE_CHECKING:
    from pulseward.sources.address import Address
    from pulseward.sources.spec import SourceSpec

UNVERIFIED = "The camera's certificate is not verified. Give it, or its authority's, as `ca_file`."
MAX_ANSWER_BYTES = 16_384

_PORTS = {"rtsp": 554, "rtsps": 322, "http": 80, "https": 443}
_LOGIN_BYTES = {"rtsp": 127, "rtsps": 127, "http": 1023, "https": 1023}  # FFmpeg cuts off the rest of user:password
_ENDS_A_LOGIN = re.compile("[%/?#@]")
_PEM = re.compile(r"(?s)-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----")
_DIGEST = re.compile(r"(?im)^WWW-Authenticate:\s*Digest\s(.*)")
_ALGORITHM = re.compile(r'(?i)\balgorithm="?([\w-]{1,20})')


def ffmpeg_address(address: Address) -> str:
    """With its secrets. A login that percent-encoding makes too long has only the signs encoded that must be."""
    usual = address.with_secrets()
    if len(usual) - len(f"{address.scheme}://@{address.host}{address.path}") <= _LOGIN_BYTES[address.scheme]:
        return usual
    return f"{address.scheme}://{_short_login(address)}@{address.host}{address.path}"


def _short_login(address: Address) -> str:
    return _ENDS_A_LOGIN.sub(lambda sign: quote(sign[0], safe=""), f"{address.user}:{address.password or ''}")


def trusted(ca_file: str) -> ssl.SSLContext:
    """Trusts the file's certificates, and those that they have signed, under any name."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    try:
        context.load_verify_locations(ca_file)
    except ssl.SSLError:
        raise PulsewardError(f"ca_file {ca_file} holds no certificate in PEM form.") from None
    except OSError as error:
        raise PulsewardError(f"ca_file {ca_file} cannot be read on {socket.gethostname()}: {error.strerror}.") from None
    return context


def tls_options(spec: SourceSpec) -> dict[str, str]:
    """FFmpeg's options. `tls_verify` is always given, since its default differs between releases.

    A camera's own certificate seldom names its address. One that is itself in `ca_file` is pinned, and any name will
    do; one that an authority in `ca_file` has signed must name the host.
    """
    if not (spec.ca_file and spec.is_encrypted):
        return {"tls_verify": "0"}
    options, context = {"tls_verify": "1", "ca_file": spec.ca_file}, trusted(spec.ca_file)
    try:
        with _connect(spec, context) as connection:
            assert isinstance(connection, ssl.SSLSocket)
            certificate, fields = connection.getpeercert(binary_form=True), connection.getpeercert()
        listed = _PEM.findall(Path(spec.ca_file).read_text("ascii", "replace"))
        if certificate in [ssl.PEM_cert_to_DER_cert(each) for each in listed]:
            return options | {"verifyhost": _own_name(spec, fields or {})}
        context.check_hostname = True
        _connect(spec, context).close()
    except ssl.SSLCertVerificationError as error:
        cause = error.verify_message.rstrip(".")
        raise PulsewardError(f"{spec.describe()}: its certificate is not trusted ({cause}).") from None
    except OSError as error:
        cause = "the TLS handshake failed" if isinstance(error, ssl.SSLError) else error.strerror or "timed out"
        raise PulsewardError(f"{spec.describe()}: no connection ({cause}).") from None
    return options


def _own_name(spec: SourceSpec, fields: dict[str, Any]) -> str:
    names = [name for kind, name in fields.get("subjectAltName", ()) if kind in ("DNS", "IP Address")]
    names += [name for part in fields["subject"] for kind, name in part if kind == "commonName"]
    if not names:
        raise PulsewardError(f"{spec.describe()}: its certificate has no name in it, and FFmpeg needs one.")
    return str(names[0]).strip().replace("*", "any")


def why_refused(spec: SourceSpec) -> str:
    """The cause of an answer of 401."""
    address = spec.address()
    limit = _LOGIN_BYTES[address.scheme]
    if address.user and (size := len(_short_login(address).encode())) > limit:
        return f"the user and password take {size} bytes, and FFmpeg sends only {limit}. Choose a shorter password"
    if (algorithm := _digest_algorithm(spec)) not in (None, *_ffmpeg_digests()):
        return f"the camera asks for a {algorithm} digest, which FFmpeg cannot give. Set its digest to MD5 alone"
    return "the camera refused the user or password"


def _ffmpeg_digests() -> list[str]:
    import av

    hashes = ["MD5"] if av.__version__.startswith("18.") else ["MD5", "SHA-256", "SHA-512-256"]
    return [*hashes, *(f"{name}-sess" for name in hashes)]


def _digest_algorithm(spec: SourceSpec) -> str | None:
    """That of the camera's last challenge, which is the one that FFmpeg answers. No login is sent."""
    address = spec.address()
    path = quote(address.path or "/", safe="%/:?[]@!$&'()*+,;=")
    if address.scheme.startswith("rtsp"):
        request = f"DESCRIBE {address.scheme}://{address.host}{path} RTSP/1.0\r\nCSeq: 1\r\n\r\n"
    else:
        request = f"GET {path} HTTP/1.1\r\nHost: {address.host}\r\n\r\n"
    context = None
    if spec.is_encrypted:
        context = trusted(spec.ca_file) if spec.ca_file else _trusting_anyone()
    answer = b""
    with suppress(OSError), _connect(spec, context) as connection:
        connection.sendall(request.encode())
        while b"\r\n\r\n" not in answer and len(answer) < MAX_ANSWER_BYTES and (more := connection.recv(4096)):
            answer += more
    challenges = _DIGEST.findall(answer.decode("latin-1"))
    named = _ALGORITHM.search(challenges[-1]) if challenges else None
    return named[1] if named else None


def _trusting_anyone() -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context


def _connect(spec: SourceSpec, context: ssl.SSLContext | None) -> socket.socket:
    address = spec.address()
    parts = urlsplit(f"//{address.host}")
    connection = socket.create_connection((parts.hostname, parts.port or _PORTS[address.scheme]), spec.timeout_s)
    return context.wrap_socket(connection, server_hostname=parts.hostname) if context else connection
