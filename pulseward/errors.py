"""What Pulseward raises and warns about."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches


class PulsewardError(Exception):
    """A fault that the user can mend. The message names the cause and is shown without a traceback."""


class PulsewardWarning(UserWarning):
    """A fault that measuring can go on through, such as a file that is cut off."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a mistyped word, or else lists them all."""
    known = sorted(choices)
    near = get_close_matches(word.lower(), known, n=1)
    return f"Did you mean '{near[0]}'?" if near else f"The choices are: {', '.join(known) or 'none'}."
