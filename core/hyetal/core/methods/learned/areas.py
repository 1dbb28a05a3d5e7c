"""What the size of a cell does to its rain."""

import numpy as np

from hyetal.core.methods.learned.ranges import usual_ranges
from hyetal.core.numerics.arrays import Floats

_GAIN = 0.4  # as in means over gauge networks in Brazil, Germany, the Netherlands and Oregon


def smoothing_of(cell_sizes: Floats | float, peakiness: Floats, range_factor: float = 1.0) -> Floats:
    """How far the peakiness (..., 12) of the mean over cells of these sizes (...), in km, lies under a gauge's."""
    widths = np.asarray(cell_sizes)[..., np.newaxis] / (range_factor * usual_ranges(peakiness))
    return (_GAIN * np.log1p(widths)).round(4)
