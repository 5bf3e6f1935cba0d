"""`pulseward example`: commented configs to start from."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from pulseward.errors import PulsewardError, suggestion

_PACKAGE = Path(__file__).resolve().parent.parent
_FOLDERS = (_PACKAGE / "configs", _PACKAGE.parent / "configs")  # in an installed wheel, and in a checkout


def command(
    name: Annotated[str | None, typer.Argument(help="The example to print. Without it, they are listed.")] = None,
) -> None:
    """List or print example configs, as in `pulseward example ward > ward.yaml`."""
    folder = next(each for each in _FOLDERS if each.is_dir())
    examples = {path.stem: path.read_text(encoding="utf-8") for path in sorted(folder.glob("*.yaml"))}
    if name is None:
        for each, text in examples.items():
            print(f"{each:<{max(map(len, examples))}}  {text.splitlines()[0].removeprefix('# ')}")
    elif (wanted := name.lower().removesuffix(".yaml")) in examples:
        print(examples[wanted], end="")
    else:
        raise PulsewardError(f"There is no example {name!r}. {suggestion(wanted, examples)}")
