"""HR-MRT's parameters, which its camera side and its subject side share."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from pulseward.pulse.parameters import parameter
from pulseward.pulse.published.hr_nf import NoiseFiltering
from pulseward.pulse.published.signal.windowed import detection_interval_s


@dataclass(frozen=True)
class HrMrtParameters(NoiseFiltering):
    block_s: int = parameter(10, "The time after which the regions are drawn anew.", 2, 60)
    skin: Literal["histogram", "rgb", "hsv", "ycbcr", "cielab"] = parameter(
        "histogram", "A colour histogram of the face against its surroundings, or thresholds in a colour space."
    )
    face_box: bool = parameter(True, "Keep only the skin in 80 % of the box's width. Otherwise, all near the face.")
    skin_share: float = parameter(0.8, "A region with a smaller share of skin is ignored.", 0.01, 1)
    bilateral_px: int = parameter(11, "The width of the bilateral filter.", 1, 31)
    bilateral_space: float = parameter(3.0, "Its sigma for distance, in pixels.", 0.1, 30)
    bilateral_colour: float = parameter(0.06, "Its sigma for colour, as a share of full scale.", 0.001, 1)
    gradient_px: int = parameter(6, "The width over which the gradient is smoothed. More gives larger regions.", 1, 50)
    points: int = parameter(12, "The most points that are tracked in a region.", 3, 50)
    polynomial_order: int = parameter(3, "The order of the polynomial that smooths each point's path.", 0, 6)
    affine: Literal["rigid", "full"] = parameter("full", "A region moves, turns and scales; if full, it shears too.")
    area_ratio: float = parameter(2.0, "A region whose area grows or shrinks by more is dropped.", 1.01, 100)
    redraw_share: float = parameter(
        0.5, "Regions are drawn anew at once when a smaller share is left. The thesis has 0.", 0, 1
    )
    join_distance: float = parameter(-2 * math.log(0.42), "d_in: a region this near joins a cluster.", 0, 100)
    leave_distance: float = parameter(-2 * math.log(0.4), "d_out: a region further away leaves it.", 0, 100)
    similarity_sigma: float = parameter(
        0.0, "Its square scales d_in and d_out. 0: fitted to each block's spectra. The thesis has 1.", 0, 10
    )
    seed: int = parameter(0, "Seeds the choice of the clusters' first centres.", 0)
    detect_every_s: float = detection_interval_s(0.1)
