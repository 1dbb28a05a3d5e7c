"""What the size of a cell does to its rain."""

import numpy as np

from hyetal.core.methods.learned.ranges import usual_ranges
from hyetal.core.numerics.arrays import Floats

_GAIN = 0.46  # means over real networks show about 0.4, but their few gauges are peakier than the whole area


def smoothing_of(cell_sizes: Floats | float, peakiness: Floats, range_factor: float = 1.0) -> Floats:
    """How far the peakiness (..., 12) of the mean over cells of these sizes (...), in km, lies under a gauge's."""
    widths = np.asarray(cell_sizes)[..., np.newaxis] / (range_factor * usual_ranges(peakiness))
    return (_GAIN * np.log1p(widths)).round(4)
