"""The micro-regions of a face, which the camera lays out and the estimator clusters. They are numbered row by row."""

from __future__ import annotations

import numpy as np

REGION_COLUMNS, REGION_ROWS = 5, 6

# Each region's centre, from -0.5 to 0.5 across and down the face.
ACROSS = np.tile((np.arange(REGION_COLUMNS) + 0.5) / REGION_COLUMNS - 0.5, REGION_ROWS)
DOWN = np.repeat((np.arange(REGION_ROWS) + 0.5) / REGION_ROWS - 0.5, REGION_COLUMNS)

_FOREHEAD = np.exp(-((ACROSS / 0.3) ** 2) - ((DOWN + 0.33) / 0.13) ** 2)
_CHEEKS = np.exp(-(((np.abs(ACROSS) - 0.25) / 0.17) ** 2) - ((DOWN - 0.08) / 0.13) ** 2)
PERFUSION = _FOREHEAD + _CHEEKS  # high where the pulse is usually strongest
SIDE = np.sign(np.round(ACROSS, 6))  # -1 on the left, 1 on the right, 0 for the middle column
