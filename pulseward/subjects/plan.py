"""The registry's decision for one second."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

from pulseward.batches import ViewId
from pulseward.records import Join, Reading

VIEW_MEMORY_S = 10  # a view that has sent nothing for this long is forgotten
MISTAKE_S = 60  # a join that is undone within this time was never right; none is made again within it
ANONYMOUS = re.compile(r"person-\d+")  # the names of subjects outside zones, which no zone may take


@dataclass(frozen=True)
class Place:
    """The subject that a view belongs to. A view on trial adds nothing to the reading until its pulse matches."""

    subject: str
    on_trial: bool = False
    stay: int | None = None  # if the subject is a zone


@dataclass(frozen=True)
class Plan:
    places: Mapping[ViewId, Place]  # of every view that was sighted
    joins: tuple[Join, ...] = ()
    zone_rows: tuple[Reading, ...] = ()  # for the zones that no view speaks for: their holder is hidden, or in doubt
