"""Moves the stamps of a logger whose clock drifts, or of an observer who is not punctual, onto their grid."""

from typing import NamedTuple

import numpy as np

from hyetal.core.numerics.arrays import Ints
from hyetal.core.series.timeaxis import DAY, HOUR, MINUTE, SECOND, Step

_USUAL_STEPS = np.array([1, 2, 3, 5, 6, 10, 15, 20, 30, 60, 120, 180, 240, 360, 480, 720, 1440]) * MINUTE
_SHARE, _SHARE_OF_GIVEN_STEP, _MOST = 0.05, 0.2, 2 * HOUR
_MOST_UNASKED = 30 * MINUTE  # under the hour by which clocks change


class Snapped(NamedTuple):
    clock: Ints
    moved: int = 0  # the most by which a stamp was moved
    are_ends: bool = False  # all stamps stood just before the grid, as 23:59 does


def snapped(clock: Ints, given: Step | str | None) -> Snapped:
    """The stamps of one series. They stay as they are unless each is near a grid point of its own."""
    if isinstance(given, str) or (given and given.months) or clock.size < 2:
        return Snapped(clock)
    gaps = np.abs(np.diff(clock[:10_000]))
    if not (gaps := gaps[gaps > 0]).size:
        return Snapped(clock)
    usual = float(np.median(gaps))
    step = given.microseconds if given else int(_USUAL_STEPS[np.argmin(np.abs(_USUAL_STEPS - usual))])
    if DAY % step or not (given or abs(usual - step) <= 2 * _SHARE * step):
        return Snapped(clock)
    is_even = gaps.min() == gaps.max() == step and (np.diff(clock) == step).all()
    phases = (clock[:1] if is_even else clock) % step
    if phases.min() == phases.max():
        return _without_steady_offset(clock, int(phases[0]), step)
    if not given and gaps.min() < step / 2:
        return Snapped(clock)
    reach = min(_SHARE_OF_GIVEN_STEP * step, _MOST) if given else min(_SHARE * step, _MOST_UNASKED)
    middle = int(clock[0] + np.median(_off_grid(clock - clock[0], step)))
    for phase in (0, *(round(middle / grain) * grain for grain in (HOUR, 5 * MINUTE, MINUTE))):
        offsets = _off_grid(clock - phase, step)
        if np.abs(offsets).max() <= reach and np.unique(clock - offsets).size == np.unique(clock).size:
            return Snapped(clock - offsets, int(np.abs(offsets).max()))
    return Snapped(clock)


def _off_grid(clock: Ints, step: int) -> Ints:
    return (clock + step // 2) % step - step // 2


def _without_steady_offset(clock: Ints, phase: int, step: int) -> Snapped:
    """Agencies write 06:00:01 for a start and 05:59:59 or 23:59 for an end."""
    grain = min(step, HOUR)
    offset = int(_off_grid(np.array(phase), grain))
    if offset and (abs(offset) <= SECOND or (offset == -MINUTE and step >= 10 * MINUTE)):
        return Snapped(clock - offset, abs(offset), offset < 0)
    return Snapped(clock)
