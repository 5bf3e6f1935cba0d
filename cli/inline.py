"""Scripts and styles inside a page whose Content-Security-Policy allows no others."""

from __future__ import annotations

from base64 import b64encode
from hashlib import sha256
from importlib.resources import files

from markupsafe import Markup


def inline(package: str, name: str) -> tuple[Markup, str]:
    """A file of the package, and the source expression that allows it."""
    text = files(package).joinpath(name).read_text("utf-8")
    return Markup(text), f"sha256-{b64encode(sha256(text.encode()).digest()).decode()}"
