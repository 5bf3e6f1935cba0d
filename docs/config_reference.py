"""Rewrites the tables of keys in config.md from the config's models: python docs/config_reference.py"""

from __future__ import annotations

from pathlib import Path

from pydantic import SecretStr
from pydantic.fields import FieldInfo

from cluster.config.fields import Section
from cluster.config.messages import sections

PAGE = Path(__file__).with_name("config.md")
COMMAND = "python docs/config_reference.py"
MARKER = f"<!-- `{COMMAND}` writes the rest. -->"


def current_page() -> str:
    """The page's own text down to the marker, then a table for each section."""
    introduction = PAGE.read_text(encoding="utf-8").partition(MARKER)[0]
    return "\n\n".join([introduction + MARKER, *(_table(title, model) for title, model in sections())]) + "\n"


def _table(title: str, model: type[Section]) -> str:
    heading = f"## `{title}`" if title else "## Top level"
    rows = [_row(key, field) for key, field in model.fields_by_key().items()]
    return "\n".join([heading, "", "| Key | Default | Meaning |", "|---|---|---|", *rows])


def _row(key: str, field: FieldInfo) -> str:
    """A description may end in "Default: ...", for a default that is no plain value."""
    if not field.description:
        raise ValueError(f"The config key {key} has no description.")
    meaning, _, stated_default = field.description.partition("Default: ")
    cells = f"`{key}`", stated_default.removesuffix(".") or _default(field), meaning.strip()
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.default.get_secret_value() if isinstance(field.default, SecretStr) else field.default
    if isinstance(value, bool):
        return f"`{str(value).lower()}`"
    if isinstance(value, int | float):
        means_unset = any(getattr(limit, "gt", None) == value for limit in field.metadata)  # no config may give it
        return "" if means_unset else f"`{value:.12g}`"
    return f"`{value}`" if value and isinstance(value, str) else ""


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
