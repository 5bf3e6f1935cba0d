"""Pydantic's findings in plain words. None of them quotes a value."""

from __future__ import annotations

from collections.abc import Iterator
from typing import get_args

from pydantic_core import ErrorDetails

from cluster.config.document import Place
from cluster.config.fields import KeyFault, Section
from cluster.config.root import Config
from pulseward.errors import suggestion

_NUMBER = "This must be a number with no unit, such as 30 or 0.5."
_WHOLE = "This must be a whole number."
_MAPPING = "This must hold keys with values, each on its own indented line as key: value, with no dash in front."
_TRUTH = "This must be true or false."
_MESSAGES = {
    "float_parsing": _NUMBER,
    "float_type": _NUMBER,
    "finite_number": _NUMBER,
    "int_parsing": _WHOLE,
    "int_type": _WHOLE,
    "bool_parsing": _TRUTH,
    "bool_type": _TRUTH,
    "dict_type": _MAPPING,
    "model_type": _MAPPING,
    "string_type": "This must be text. Put it in single quotes if it starts with [ or {{ or holds ': '.",
    "string_too_short": "This must not be empty.",
    "tuple_type": "This must be a list in square brackets.",
    "greater_than": "This must be above {gt:g}.",
    "greater_than_equal": "This must be at least {ge:g}.",
    "less_than_equal": "This must be at most {le:,.0f}.",
    "too_long": "This may hold at most {max_length} entries.",
}
_SHAPES = {
    "zones": "A zone is a list of corners, as in bed-1: [[0, 0], [320, 0], [320, 480], [0, 480]].",
    "masks": "This is a list of polygons, each on its own line, as in - [[0, 0], [90, 0], [90, 60], [0, 60]].",
    "area": "This is [x, y, width, height].",
    "size": "This is [width, height].",
}
# Words that other camera software uses for our keys.
_SYNONYMS = {
    "url": "source",
    "path": "source",
    "file": "source",
    "device": "source",
    "serial": "source",
    "username": "user",
    "resolution": "size",
    "width": "size",
    "height": "size",
    "framerate": "fps",
    "frame_rate": "fps",
    "roi": "area",
    "db": "database",
    "broker": "host",
    "kind": "when",
    "type": "when",
    "limit": "bpm",
    "threshold": "bpm",
    "duration": "for_s",
    "between": "hours",
    "schedule": "hours",
    "retries": "retry_for_s",
    "prometheus": "metrics",
}


def explain(error: ErrorDetails) -> tuple[Place, str]:
    """Where the fault is, and what to do about it."""
    place: Place = tuple(step for step in error["loc"] if step != "[key]")
    kind, context = error["type"], error.get("ctx", {})
    if kind == "value_error":
        cause = context["error"]
        return (*place, *(cause.place if isinstance(cause, KeyFault) else ())), str(cause)
    if kind == "extra_forbidden":
        return place, f"Unknown key. {_advice(str(place[-1]), _section_at(place[:-1]))}"
    shaped = len(place) > 2 and place[0] == "cameras" and place[2] in _SHAPES
    if shaped and kind in ("missing", "tuple_type", "dict_type", "float_type"):
        return place[: 4 if place[2] == "zones" else 3], _SHAPES[str(place[2])]
    if kind.endswith("_type") and error["input"] is None:
        return place, "This has no value."
    if kind == "missing":
        return place, f"This key is missing. {_section_at(place[:-1]).fields_by_key()[str(place[-1])].description}"
    if kind == "model_type" and place:
        required = [key for key, field in _section_at(place).fields_by_key().items() if field.is_required()]
        return place, _MAPPING + (f" It needs {required[0]}." if required else "")
    return place, _MESSAGES[kind].format(**context) if kind in _MESSAGES else f"{error['msg']}."


def sections(model: type[Section] = Config, title: str = "") -> Iterator[tuple[str, type[Section]]]:
    """Every section's model, under its top-level key."""
    yield title, model
    for key, field in model.fields_by_key().items():
        for candidate in (field.annotation, *get_args(field.annotation)):
            if isinstance(candidate, type) and issubclass(candidate, Section):
                yield from sections(candidate, key)


def _section_at(place: Place) -> type[Section]:
    return dict(sections())[str(place[0]) if place else ""]


def _advice(key: str, section: type[Section]) -> str:
    known = section.fields_by_key()
    if _SYNONYMS.get(key.lower()) in known:
        return f"Did you mean '{_SYNONYMS[key.lower()]}'?"
    homes = [title for title, other in sections() if key in other.fields_by_key()]
    nearest = suggestion(key[:100], known)
    if homes and not any(each.startswith(key) for each in known):
        return f"It belongs {f'under {homes[0]}' if homes[0] else 'at the top level'}; check its indentation."
    return nearest
