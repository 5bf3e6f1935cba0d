"""A method's parameters: how they are declared, and how the values that users give are checked."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from numbers import Real
from types import NoneType, UnionType
from typing import TYPE_CHECKING, Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from pulseward.errors import PulsewardError, suggestion

if TYPE_CHECKING:
    from pulseward.pulse.method import Method

Value = TypeVar("Value")

_SWITCH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
_UNSET = ("", "none", "null")
_SHOWN_CHARACTERS = 60  # of a bad value, in its message


def parameter(default: Value, description: str, low: float | None = None, high: float | None = None) -> Value:
    """A dataclass field with a description, and the least and greatest number that it may hold.

    Its type is bool, int, float, str, a `Literal`, a tuple of numbers of fixed length, or one of those `| None`.
    """
    return field(default=default, metadata={"description": description, "low": low, "high": high})


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: Any  # the field's type, without `| None`
    optional: bool
    default: object
    description: str = ""
    low: float | None = None
    high: float | None = None

    @property
    def allowed(self) -> str:
        """The values that it takes, in words."""
        return self._describe(self.kind) + (", or none" if self.optional else "")

    def parse(self, given: object) -> object:
        """The value that `given` stands for, be it text from the command line or a value from a config."""
        if self.optional and (given is None or (isinstance(given, str) and given.strip().lower() in _UNSET)):
            return None
        try:
            return self._convert(self.kind, given)
        except (ValueError, LookupError, OverflowError):
            raise PulsewardError(f"{self.name} must be {self.allowed}, not {_brief(given)}.") from None

    def _convert(self, kind: Any, given: object) -> object:
        if get_origin(kind) is tuple:
            parts = re.split(r"\s*,\s*|\s+", given.strip("[]() ")) if isinstance(given, str) else given
            if not isinstance(parts, list | tuple):
                raise ValueError
            return tuple(self._convert(*pair) for pair in zip(get_args(kind), parts, strict=True))
        if not isinstance(given, str | Real):
            raise ValueError
        word = str(given).strip().lower()
        if get_origin(kind) is Literal:
            return {str(choice).lower(): choice for choice in get_args(kind)}[word]
        if kind is bool:
            return _SWITCH[word]
        if kind is str:
            return str(given)
        number = float(word)
        low, high = -math.inf if self.low is None else self.low, math.inf if self.high is None else self.high
        if not math.isfinite(number) or not low <= number <= high or (kind is int and not number.is_integer()):
            raise ValueError
        return kind(number)

    def _describe(self, kind: Any) -> str:
        if get_origin(kind) is Literal:
            return "one of " + ", ".join(map(str, get_args(kind)))
        if get_origin(kind) is tuple:
            return f"{len(get_args(kind))} numbers{self._range()}"
        words = {bool: "true or false", str: "text", int: f"a whole number{self._range()}"}
        return words.get(kind, f"a number{self._range()}")

    def _range(self) -> str:
        if self.low is None:
            return "" if self.high is None else f" up to {self.high:g}"
        return f" from {self.low:g} " + ("up" if self.high is None else f"to {self.high:g}")


def _brief(given: object) -> str:
    shown = repr(given)
    return shown if len(shown) <= _SHOWN_CHARACTERS else f"{shown[:_SHOWN_CHARACTERS]}..."


@cache
def parameters_of(method: type[Method]) -> Mapping[str, Parameter]:
    """A method's parameters by name, in the order of their declaration."""
    hints, found = get_type_hints(method), {}
    for entry in fields(method):
        kind = hints[entry.name]
        optional = get_origin(kind) in (Union, UnionType)
        if optional:
            (kind,) = (member for member in get_args(kind) if member is not NoneType)
        found[entry.name] = Parameter(entry.name, kind, optional, entry.default, **entry.metadata)
    return found


def parse_options(method: type[Method], options: Mapping[str, object]) -> dict[str, object]:
    """`options` as values for the method's fields. A name may have hyphens for its underscores."""
    known, values = parameters_of(method), {}
    for given, value in options.items():
        name = str(given).replace("-", "_")
        if name not in known:
            raise PulsewardError(f"there is no parameter {_brief(given)}. {suggestion(name, known)}")
        values[name] = known[name].parse(value)
    return values
