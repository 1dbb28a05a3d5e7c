"""Moves a lane's rain within its coarse intervals, to fall when other rain does. Totals stay as they are."""

import numpy as np

from hyetal.core.adjusting import scale_to, total_of
from hyetal.core.arrays import Flags, Floats, Ints, Keys
from hyetal.core.compiled import kernel
from hyetal.core.randomness import derive, to_uniform
from hyetal.core.tally import NO_REFERENCE

_MOST_SCALING = 3.0  # a lighter pattern would turn one tip into a cloudburst


@kernel
def _reorder(depths: Floats, guide: Floats) -> None:
    """Gives the depths the ranks of the guide, whose dry steps rank by their nearness to its rain."""
    near, carried = np.empty(guide.size), 0.0
    for i in range(guide.size):
        near[i] = carried = 0.5 * carried + guide[i]
    carried = 0.0
    for i in range(guide.size - 1, -1, -1):
        carried = 0.5 * carried + guide[i]
        near[i] = guide[i] + 1e-6 * (near[i] + carried)
    wet, order = depths[depths > 0.0], np.argsort(-near)
    depths[:] = 0.0
    depths[order[: wet.size]] = wet[np.argsort(-wet)]


@kernel
def follow(
    depths: Floats,
    flags: Flags,
    bounds: Ints,
    edges: Ints,
    guides: Floats,
    rows: Ints,
    keys: Keys,
    share: float,
    observed: bool,
) -> None:
    """Each interval follows its guide with the chance `share`. An observed guide lends its pattern too."""
    for lane in range(keys.size):
        for i in range(bounds.size - 1):
            own, guide = depths[lane, bounds[i] : bounds[i + 1]], guides[rows[lane], bounds[i] : bounds[i + 1]]
            total = total_of(own)
            if not total > 0.0 or to_uniform(derive(derive(keys[lane], -2), edges[i])) >= share:
                continue
            if not total_of(guide) > 0.0:
                flags[lane, i] |= NO_REFERENCE * observed
            elif observed and total <= _MOST_SCALING * total_of(guide):
                own[:] = guide
                scale_to(own, total)
            else:
                _reorder(own, guide)


def open_with_rain(first_interval: Floats, raining: np.ndarray) -> None:
    """Brings forward the rain of the lanes where it is already falling."""
    for lane in np.flatnonzero(raining):
        first_interval[lane] = np.roll(first_interval[lane], -np.argmax(first_interval[lane] > 0))
