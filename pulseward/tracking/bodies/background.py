"""What a camera has learnt of its room, and which changes in a picture are something new in it."""

from __future__ import annotations

import cv2
import numpy as np

from pulseward.frame import Pixels
from pulseward.tracking.thumbnails import CONTRAST, FAINT_DETAIL, above, closed, detail, differences, thick

THINNEST_PX = 3  # of a limb; what is thinner is a cobweb, or an edge that has shifted
SHADOW = 2 * CONTRAST  # a change this faint is a shadow unless it brings edges of its own
FULL_CONTRAST = 4 * CONTRAST
TEXTURE_PX = 7
SAME_TEXTURE = 0.5  # of the power of the room's detail: a shadow changes less
OWN_EDGES = 2 * FAINT_DETAIL
CLEARER = 1.8  # how many times clearer an outline must be in the background, to be only there


class Background:
    """Two thumbnails: `settled` shows all that is at rest, and `empty` the same without the bodies.

    Behind someone who was there from the start the room has never been seen, and `empty` shows them instead.
    """

    def __init__(self, picture: Pixels) -> None:
        self.settled, self.empty = picture.copy(), picture.copy()

    def changes(self, picture: Pixels) -> Pixels:
        return thick(differences(picture, self.settled), THINNEST_PX)

    def learn(self, picture: Pixels, mask: Pixels) -> None:
        """What is there has come to rest."""
        cv2.copyTo(picture, mask, self.settled)

    def learn_room(self, picture: Pixels, mask: Pixels) -> None:
        """And it is nobody."""
        self.learn(picture, mask)
        cv2.copyTo(picture, mask, self.empty)

    def follow_light(self, picture: Pixels, changes: Pixels) -> None:
        """Move by one level towards the picture, except where things have changed."""
        step = np.clip(picture.astype(np.int16) - self.settled, -1, 1) * (changes == 0)
        self.settled = (self.settled + step).astype(np.uint8)
        self.empty = np.clip(self.empty + step, 0, 255).astype(np.uint8)

    def contrast(self, picture: Pixels) -> Pixels:
        """For each pixel from 0 to 1, how far it is from the room's: shadows have less than most clothes."""
        return np.asarray(np.minimum(cv2.absdiff(picture, self.empty) * np.float32(1 / FULL_CONTRAST), 1))

    def explain(self, picture: Pixels, changes: Pixels) -> tuple[Pixels, Pixels]:
        """The changes that show something new, and those that show the room where someone has gone.

        The rest are shadows, or the room as it was known.
        """
        now, before = detail(picture), detail(self.settled)
        power, changed = (cv2.blur(each * each, (TEXTURE_PX, TEXTURE_PX)) for each in (before, now - before))
        has_texture = above(SAME_TEXTURE * power - changed, FAINT_DETAIL**2)
        is_soft = ~above(changed, OWN_EDGES**2) & ~above(cv2.absdiff(picture, self.settled), SHADOW)
        new = changes & thick(differences(picture, self.empty) & ~has_texture & ~is_soft, THINNEST_PX)
        lighter: Pixels = cv2.compare(picture, self.settled, cv2.CMP_GT)  # a body often touches the place it left
        foreground = _standing_out(new & lighter, now, before) | _standing_out(new & ~lighter, now, before)
        return foreground, new & ~foreground


def _standing_out(patches: Pixels, now: Pixels, before: Pixels) -> Pixels:
    """The patches that stand out from their surroundings now, and not those that did before.

    The sum of `detail` over a patch is the step in brightness all round its outline.
    """
    number, labels = cv2.connectedComponents(closed(patches, THINNEST_PX), ltype=cv2.CV_16U)
    inside = labels > 0
    step_now, step_before = (np.abs(np.bincount(labels[inside], each[inside], number)) for each in (now, before))
    return above(CLEARER * step_now - step_before, 0).take(labels.astype(np.intp))
