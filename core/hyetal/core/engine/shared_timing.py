"""Moves a realisation's rain within its coarse intervals, to fall when other rain does. Totals and limits hold."""

import numpy as np

from hyetal.core.engine.limits import Limits, as_measured, fits
from hyetal.core.methods.adjusting import scale_to, total_of
from hyetal.core.methods.fallbacks import NO_REFERENCE, TIMING_LIMITED
from hyetal.core.numerics.arrays import Bools, Flags, Floats, Ints, Keys
from hyetal.core.numerics.compiled import inner_kernel, kernel
from hyetal.core.numerics.randomness import derive, to_uniform

_MOST_SCALING = 3.0  # a lighter pattern would turn one tip into a cloudburst


@kernel
def following(keys: Keys, edges: Ints, share: float) -> Bools:
    """Which intervals (realisations, intervals) between the instants `edges` follow, each with the chance `share`."""
    chosen = np.empty((keys.size, edges.size - 1), np.bool_)
    for realisation in range(keys.size):
        key = derive(keys[realisation], -2)
        for i in range(edges.size - 1):
            chosen[realisation, i] = to_uniform(derive(key, edges[i])) < share
    return chosen


@kernel
def _order_of(leader: Floats, lean: float) -> Ints:
    """The leader's steps, wettest first. Equal ones rank by their nearness to its rain, and then by `lean` (±1)."""
    near = np.empty(leader.size)
    carried = 2 * leader[0]  # rain at an end is taken to go on beyond it, or the ends would lose every tie
    for i in range(leader.size):
        near[i] = carried = 0.5 * carried + leader[i]
    carried = 2 * leader[-1]
    for i in range(leader.size - 1, -1, -1):
        carried = 0.5 * carried + leader[i]
        near[i] = -leader[i] - 1e-6 * (near[i] + carried * (1 + 0.01 * lean))
    return np.argsort(near)


@kernel
def _reorder(depths: Floats, order: Ints) -> None:
    """Gives the largest depth to the first step of `order`, and so on."""
    wet = depths[depths > 0.0]
    for j in range(depths.size):
        depths[j] = 0.0
    for rank, j in enumerate(np.argsort(-wet)):
        depths[order[rank]] = wet[j]


@inner_kernel
def _swap_within_bounds(depths: Floats, order: Ints, limits: Limits, first: int) -> None:
    """As `_reorder`, by those swaps that leave both steps within their own bounds."""
    for rank in range(order.size):
        for later in range(rank + 1, order.size):
            one, other = order[rank], order[later]
            if limits.keeps_dry:
                allowed = depths[one] > 0.0
            else:
                allowed = depths[other] <= limits.most[first + one] and depths[one] >= limits.least[first + other]
            if allowed and depths[one] < depths[other]:
                depths[one], depths[other] = depths[other], depths[one]


@inner_kernel
def _lean(depths: Floats, start: int, size: int) -> float:
    """Positive if the heavier rain of a box is in its first half."""
    lean = 0.0
    for j in range(size // 2):
        lean += depths[start + j] ** 4 - depths[start + size - 1 - j] ** 4
    return lean


@inner_kernel
def _turn_halves(depths: Floats, leader: Floats, held: int) -> None:
    """Reverses the interval, its halves, their halves and so on, wherever they lean the other way than the leader's.

    Every part that a cascade made keeps its depth, and so its ceiling. The first `held` steps stay.
    """
    size = depths.size
    while size > 1:
        for start in range(0, depths.size, size):
            if start >= held and _lean(depths, start, size) * _lean(leader, start, size) < 0.0:
                for j in range(size // 2):
                    one, other = start + j, start + size - 1 - j
                    depths[one], depths[other] = depths[other], depths[one]
        size = 1 if size % 2 else size // 2  # where an odd box was cut is not known


@inner_kernel
def _copy(source: Floats, target: Floats) -> None:
    for j in range(target.size):
        target[j] = source[j]


@inner_kernel
def _allowed(moved: Floats, before: Floats, limits: Limits, realisation: int, first: int) -> bool:
    for j in range(moved.size if limits.keeps_dry else 0):
        if moved[j] > 0.0 and before[j] == 0.0:
            return False
    return fits(moved, limits, realisation, first)


@kernel
def follow(
    depths: Floats,
    flags: Flags,
    bounds: Ints,
    chosen: Bools,
    leaders: Floats,
    rows: Ints,
    observed: bool,
    limits: Limits,
) -> None:
    """Moves the rain in `depths` (realisations, steps), in place: each `chosen` interval follows its leader.

    Interval `i` holds steps `bounds[i]` to `bounds[i + 1] - 1`, and `rows` give each realisation's row of `leaders`
    (rows, steps). It takes the first of these that keeps `limits`: the pattern of an `observed` leader, its own depths
    in the leader's order, or as much of that order as can be had. The last is marked in `flags` (realisations,
    intervals), and so is an observed leader that is dry.
    """
    before = np.empty(np.diff(bounds).max())
    for realisation in range(rows.size):
        for i in range(bounds.size - 1):
            if not chosen[realisation, i]:
                continue
            first = bounds[i]
            own = depths[realisation, first : bounds[i + 1]]
            leader = leaders[rows[realisation], first : bounds[i + 1]]
            held = limits.held[realisation] if i == limits.first_interval else 0
            free = own[held:]
            total, caught = total_of(free), total_of(leader[held:])
            if not total > 0.0:
                continue
            if not caught > 0.0:
                flags[realisation, i] |= NO_REFERENCE * observed
                continue
            _copy(own, before[: own.size])
            if observed and total <= _MOST_SCALING * caught:
                _copy(leader[held:], free)
                scale_to(free, total)
                as_measured(free, total, limits, realisation)
                if _allowed(own, before, limits, realisation, first):
                    continue
                _copy(before, own)
            # The sites of one leader lean the same way, and no way is preferred from one leader to the next.
            lean = 1.0 if to_uniform(derive(np.float64(caught).view(np.uint64), int(np.argmax(leader)))) < 0.5 else -1.0
            order = _order_of(leader[held:], lean)
            _reorder(free, order)
            if _allowed(own, before, limits, realisation, first):
                continue
            _copy(before, own)
            flags[realisation, i] |= TIMING_LIMITED
            if limits.keeps_dry or limits.most.size:
                _swap_within_bounds(free, order, limits, first + held)
            else:
                _turn_halves(own, leader, held)
