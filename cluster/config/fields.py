"""The kinds of value that the config's sections share."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    ValidationInfo,
    model_validator,
)

from cluster.config.document import Place
from pulseward.errors import suggestion

MAX_NAME_LENGTH = 64
WEEK_S = 7 * 24 * 3600

_WINDOWS_ROOT = re.compile(r"[A-Za-z]:[\\/]|\\\\")
_HOST = re.compile(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?|[0-9a-fA-F.]*:[0-9a-fA-F.]*:[0-9a-fA-F:.]*", re.ASCII)


class KeyFault(ValueError):
    """A fault that a whole section finds, but that lies at `place` inside it."""

    def __init__(self, message: str, *place: str | int) -> None:
        super().__init__(message)
        self.place: Place = place


class Section(BaseModel):
    """Unknown keys are refused. A key with no value, as when all below it is commented out, takes its default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, hide_input_in_errors=True)

    @classmethod
    def fields_by_key(cls) -> dict[str, Any]:
        return {field.alias or name: field for name, field in cls.model_fields.items()}

    @model_validator(mode="before")
    @classmethod
    def _without_empty_keys(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        known = cls.fields_by_key()
        for key, value in given.items():
            if value is None and key in known and key.endswith("password"):
                raise KeyFault("This has no value. Put a password that starts with # in single quotes.", key)
        return {key: value for key, value in given.items() if value is not None or key not in known}


def absolute(text: str, info: ValidationInfo) -> str:
    """A path from the config's folder. A relative one may be written with backslashes."""
    if os.name != "nt" and _WINDOWS_ROOT.match(text):
        raise ValueError("This is a Windows path, but this machine is not Windows. Give the path on this machine.")
    if not text.strip() or not text.isprintable():
        raise ValueError("This must be a path.")
    folder = Path((info.context or {}).get("folder", Path.cwd()))
    path = folder / os.path.expanduser(text)  # noqa: PTH111 - never raises
    return str(path) if os.path.exists(path) else str(path).replace("\\", os.sep)  # noqa: PTH110 - never raises


def one_of(choices: Iterable[str]) -> BeforeValidator:
    known = tuple(choices)

    def choose(value: object) -> object:
        if isinstance(value, str) and value.lower() not in known:
            raise ValueError(f"This is not one of the choices. {suggestion(value, known)}")
        return value.lower() if isinstance(value, str) else value

    return BeforeValidator(choose)


def _name(text: str) -> str:
    letters = all(unicodedata.category(each)[0] in "LMN" or each in " ._-" for each in text)
    if not (letters and text[:1].isalnum() and text == text.strip() and len(text) <= MAX_NAME_LENGTH):
        raise ValueError(
            f"A name starts with a letter or digit and has up to {MAX_NAME_LENGTH} letters, digits, spaces, "
            "dots, dashes and underscores, as in bed-1."
        )
    return text


def _host(text: str) -> str:
    if not _HOST.fullmatch(text):
        raise ValueError("This must be a host's name or address alone, with no scheme, port or password.")
    return text


def listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _one_line(secret: SecretStr) -> SecretStr:
    if not secret.get_secret_value().isprintable():
        raise ValueError("This holds a line break or another control character.")
    return secret


Name = Annotated[str, AfterValidator(_name)]
Names = Annotated[tuple[Name, ...], BeforeValidator(listed)]
Host = Annotated[str, AfterValidator(_host)]
Port = Annotated[int, Field(ge=1, le=65535)]
FilePath = Annotated[str, AfterValidator(absolute)]
Secret = Annotated[SecretStr, AfterValidator(_one_line)]
Share = Annotated[float, Field(ge=0, le=1)]
Seconds = Annotated[float, Field(ge=1, le=WEEK_S)]


def revealed(secret: SecretStr | None) -> str | None:
    return None if secret is None else secret.get_secret_value()
