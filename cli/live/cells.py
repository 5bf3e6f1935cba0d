"""Pieces of a line. They are rich `Text`, which is never read as markup."""

from __future__ import annotations

from collections.abc import Iterable

from rich.cells import cell_len, set_cell_size
from rich.text import Text

from cli.output import printable

ALERT, TROUBLE, HEADER, QUIET = "bold white on red", "bold black on yellow", "bold cyan", "dim"
NAMES_SHARE = 4  # a name takes at most one column of the terminal in this many
KEPT_END = 4  # the last letters of a long name stay, as they often tell it from its neighbours


def line(*parts: Text, gap: int = 2, style: str = "") -> Text:
    joined = Text(" " * gap, style, no_wrap=True, overflow="crop").join(parts)
    joined.rstrip()
    return joined


def cell(words: str, width: int, style: str = "") -> Text:
    """Exactly `width` wide."""
    words = printable(words)
    return Text(
        set_cell_size(words, width - 2) + ".." if cell_len(words) > width > 2 else set_cell_size(words, width), style
    )


def number(words: str, width: int, style: str = "") -> Text:
    return Text(words.rjust(width), style)


def name(words: str, width: int, style: str = "") -> Text:
    if cell_len(printable(words)) <= width:
        return cell(words, width, style)
    end = printable(words)[-KEPT_END:]
    return cell(cell(words, max(width - cell_len(end), 0)).plain + end, width, style)


def names_width(header: str, names: Iterable[str], terminal_width: int) -> int:
    longest = max((cell_len(printable(each)) for each in names), default=0)
    return max(len(header), min(longest, terminal_width // NAMES_SHARE))
