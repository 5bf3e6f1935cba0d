"""What a camera needs on this machine, and no retry would bring. No camera is contacted."""

from __future__ import annotations

import re
from importlib.metadata import PackageNotFoundError, version

from pulseward.errors import PulsewardError
from pulseward.sources.live.security import trusted
from pulseward.sources.spec import SourceKind, SourceSpec

OLDEST_PYPYLON = (26, 6)  # the first with pylon's parameter classes


def check_requirements(spec: SourceSpec) -> None:
    if spec.kind is SourceKind.BASLER:
        check_pypylon()
    elif spec.ca_file:
        trusted(spec.ca_file)


def check_pypylon() -> None:
    try:
        installed = version("pypylon")
    except PackageNotFoundError:
        return  # it is missing, which has its own message, or was built by hand
    if tuple(map(int, re.findall(r"\d+", installed))) < OLDEST_PYPYLON:
        needed = ".".join(map(str, OLDEST_PYPYLON))
        raise PulsewardError(
            f"Basler cameras need pypylon {needed} or later, not {installed}: run `pip install --upgrade pypylon`."
        )
