"""RTSP and HTTP cameras."""

from __future__ import annotations

import math
import os
import time
from functools import partial
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

import av

from pulseward.errors import PulsewardError
from pulseward.sources.decode.decoder import ANY_TAGS, OPEN_OPTIONS, Decoder, has_timestamps
from pulseward.sources.depth import at_full_range
from pulseward.sources.live.clock import CaptureClock
from pulseward.sources.live.security import UNVERIFIED, ffmpeg_address, tls_options, why_refused

if TYPE_CHECKING:
    from av.container import InputContainer

    from pulseward.sources.clip import Frames
    from pulseward.sources.live.link import Link
    from pulseward.sources.spec import SourceSpec

_OPTIONS = {
    **OPEN_OPTIONS,
    "protocol_whitelist": "rtsp,rtsps,rtp,udp,tcp,tls,http,https,crypto",
    "http_proxy": "direct",  # any value that is no address overrides the environment's proxy
    "allowed_media_types": "video",
    "analyzeduration": "500000",  # microseconds
    "fpsprobesize": "0",
}


def capture(spec: SourceSpec, link: Link) -> Frames:
    """The frames of one connection."""
    if spec.is_encrypted and not spec.ca_file:
        link.warn(UNVERIFIED)
    _exempt_from_proxy(spec)
    options = {**_OPTIONS, **tls_options(spec), "rtsp_transport": spec.transport}
    open_by_s = time.monotonic() + spec.timeout_s
    try:
        with _connect(spec, options, open_by_s) as container:
            open_by_s = math.inf
            yield from at_full_range(_frames(container, spec, link))
    except av.FFmpegError as error:
        # An RTSP handshake that times out is reported as invalid data.
        silent = isinstance(error, av.ExitError | TimeoutError) or time.monotonic() >= open_by_s
        cause = f"no picture for {spec.timeout_s:g} s" if silent else _cause(error, spec)
        raise PulsewardError(f"{spec.describe()}: {cause}.") from None  # PyAV's own message quotes the password


def _exempt_from_proxy(spec: SourceSpec) -> None:
    """RTSP does not hand the `http_proxy` option down to TLS, which then goes by the environment alone."""
    address, exempt = spec.address(), os.environ.get("no_proxy", "").split(",")
    host = urlsplit(f"//{address.host}").hostname
    if address.scheme == "rtsps" and os.environ.get("http_proxy") and host not in exempt:
        os.environ["no_proxy"] = ",".join(filter(None, [*exempt, host]))


def _connect(spec: SourceSpec, options: dict[str, str], open_by_s: float) -> InputContainer:
    """Small boards send MJPEG without its first boundary line. Such a stream is read as JPEGs with text between."""
    address = ffmpeg_address(spec.address())
    connect = partial(av.open, address, "r", options=options, timeout=spec.timeout_s, **ANY_TAGS)
    try:
        return connect()
    except av.InvalidDataError:
        if not address.lower().startswith("http") or time.monotonic() >= open_by_s:
            raise
        container = connect(format="mjpeg")
        if not container.streams.video[0].codec_context.width:
            container.close()
            raise
        return container


def _frames(container: InputContainer, spec: SourceSpec, link: Link) -> Frames:
    decoder, clock = Decoder(container, spec.describe()), CaptureClock(spec, link)
    stamped = has_timestamps(container)
    if link.skipping and stamped and spec.clock != "arrival":
        decoder.find_spare_frames(link.skipping)
    decoded_s = time.monotonic()
    for packet in container.demux(decoder.stream):
        if link.stopping.is_set():
            return
        with link.decoding():
            pictures = decoder.decode(packet)
        link.errors += decoder.damaged
        decoder.damaged = 0
        for picture in pictures:
            decoded_s = time.monotonic()
            time_s = clock.place(picture.time if stamped else None)
            frame = decoder.frame(time_s or 0.0, picture)
            if time_s is not None and not picture.is_corrupt:
                yield frame
        if time.monotonic() - decoded_s > spec.timeout_s:
            raise PulsewardError(f"{spec.describe()}: no picture for {spec.timeout_s:g} s.")
    raise PulsewardError(f"{spec.describe()}: the stream ended.")


def _cause(error: av.FFmpegError, spec: SourceSpec) -> str:
    if isinstance(error, av.HTTPUnauthorizedError):
        return why_refused(spec)
    if isinstance(error, av.HTTPForbiddenError):
        return "the camera refused the user or password"
    if isinstance(error, av.HTTPNotFoundError):
        return "the camera has no stream at this path"
    if isinstance(error, av.InvalidDataError):
        return "the answer is not a video stream"
    return f"no connection ({error.strerror})"
