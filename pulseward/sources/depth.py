"""Values of 8, 10 or 12 bits that were saved, unscaled, in 16-bit pictures."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from pulseward.frame import Frame

DEPTHS = (8, 10, 12, 16)


def at_full_range(frames: Iterable[Frame]) -> Iterator[Frame]:
    """Scale by the least depth that has held every value so far. So a room that goes dark stays dark."""
    depth = DEPTHS[0]
    for frame in frames:
        if depth == DEPTHS[-1] or frame.bits != DEPTHS[-1] or frame.vetted:
            yield frame
            continue
        brightest = int(frame.sparse().max())
        depth = max(depth, next(bits for bits in DEPTHS if brightest < 2**bits))
        if depth == DEPTHS[-1]:
            yield frame
        else:
            scaled = Frame(frame.time_s, np.minimum(frame.pixels, 2**depth - 1) << (DEPTHS[-1] - depth))
            scaled.bits_per_pixel = frame.bits_per_pixel
            yield scaled
