"""Generates: each pass puts its boxes through the network in batches, and draws their splits."""

import numpy as np

from hyetal.core.methods.learned.boxes import (
    FIRST_SIZE,
    FIRST_TIPS,
    INTERVAL,
    ROW,
    SIZE,
    TIP,
    Boxes,
    Ladder,
    State,
    begin,
    close_pass,
    index,
    open_pass,
)
from hyetal.core.methods.learned.field import Space, coherence, log_range, normal_chance, score_at, widening
from hyetal.core.methods.learned.guided.inputs import heeded_trust
from hyetal.core.methods.learned.guided.leaning import Guided, hold_to_records, lean
from hyetal.core.methods.learned.inputs import BATCH, Setting, Splits, describe
from hyetal.core.methods.learned.network import OUTCOMES, SHARE_EDGES, SUM, Layers, Room, find_chances, forward
from hyetal.core.numerics.arrays import Floats, Ints, Keys, Singles
from hyetal.core.numerics.compiled import inner_kernel, kernel_part
from hyetal.core.numerics.matrix import aligned_zeros
from hyetal.core.numerics.polynomials import exp, single
from hyetal.core.numerics.randomness import bits_at, to_uniform

_BIN_WIDTHS = np.diff(SHARE_EDGES).astype(np.float32)
# The rows of a batch's draws, after that of its uniforms.
_SHARES, _SCORES, _WIDTHS, _POINT_SUMS, _POINT_ENDS, _DRAWS = range(BATCH, 7 * BATCH, BATCH)
_GUIDED_NARROWING = 1.0  # of the log range, for each unit of the trust's z
_POINTS = (-1.2247, 0.0, 1.2247)  # of equal weight, with a variance of 1


def empty_draws() -> Singles:
    return aligned_zeros(_DRAWS)


@kernel_part
def _invert(draws: Singles, chances: Singles) -> None:
    """The first part's share at each uniform's quantile: below 0 if it gets nothing, and above 1 if it gets all."""
    for j in range(BATCH):
        left = draws[j] * chances[SUM + j] - chances[j]
        draws[j], draws[_SHARES + j] = left, single(-1) if left < 0 else single(0)
    for outcome in range(1, OUTCOMES - 1):
        width = _BIN_WIDTHS[outcome - 1]
        for j in range(BATCH):
            chance = chances[outcome * BATCH + j]
            draws[_SHARES + j] += width * min(max(draws[j] / chance, single(0)), single(1))
            draws[j] -= chance
    for j in range(BATCH):
        draws[_SHARES + j] = single(2) if draws[j] >= 0 else draws[_SHARES + j]


@kernel_part
def _invert_over_cells(draws: Singles, chances: Singles) -> None:
    """The mean share over a few points of a cell, whose scores scatter around the cell's own as the field's would.

    This change of support serves networks of design 1, which know only gauges. A split of width 0 is a point's, and
    keeps its uniform.
    """
    for j in range(BATCH):
        draws[_POINT_SUMS + j] = draws[_POINT_ENDS + j] = single(0)
    for point in _POINTS:
        for j in range(BATCH):
            shared = coherence(draws[_WIDTHS + j])
            score = np.sqrt(shared) * draws[_SCORES + j] + np.sqrt(single(1) - shared) * single(point)
            draws[j] = normal_chance(score) if draws[_WIDTHS + j] > 0 else draws[_SCORES + j]
        _invert(draws, chances)
        for j in range(BATCH):
            share = draws[_SHARES + j]
            draws[_POINT_SUMS + j] += min(max(share, single(0)), single(1))
            draws[_POINT_ENDS + j] += single(-1) if share < 0 else single(1) if share > single(1.5) else single(0)
    for j in range(BATCH):
        ends, mean = draws[_POINT_ENDS + j], draws[_POINT_SUMS + j] / single(len(_POINTS))
        of_cell = single(-1) if ends == -len(_POINTS) else single(2) if ends == len(_POINTS) else mean
        draws[_SHARES + j] = of_cell if draws[_WIDTHS + j] > 0 else draws[_SHARES + j]


@kernel_part
def _draw_in_space(
    draws: Singles,
    boxes: Boxes,
    splits: Splits,
    keys: Keys,
    space: Space,
    guided: Guided | None,
    state: State,
    setting: Setting,
    lead: int,
    number: int,
) -> bool:
    """Leaves each point's uniform, and each cell's score and width. Returns whether there is a cell among them."""
    any_cell = False
    for j in range(boxes.shape[0]):
        realisation, month = lead + boxes[j, ROW], setting.months[index(boxes[j, INTERVAL])]
        own = index(realisation)
        key = bits_at(bits_at(keys[own], -1 - number), splits.times[j])
        tip, total = setting.tip_depths[own], state.tips[index(boxes[j, ROW]), index(boxes[j, INTERVAL])]
        reach = log_range(space, realisation, month, single(splits.tips[j] * tip), single(total * tip))
        if guided is not None:  # the guide holds what the sites share, and what it leaves to chance is more local
            reach -= single(_GUIDED_NARROWING) * heeded_trust(splits.values, j)
        width = single(0)
        if space.cell_sizes[own] > 0:
            width = space.cell_sizes[own] * space.shrinking[number] * exp(-reach)
            if not space.averages_points:
                reach, width = reach + widening(width), single(0)
        if space.placed[own] or width > 0:
            score = score_at(space, realisation, reach, number, key)
            draws[j] = score if width > 0 else normal_chance(score)
        else:
            draws[j] = to_uniform(key)
        draws[_SCORES + j], draws[_WIDTHS + j] = draws[j], width
        any_cell |= bool(width > 0)
    return any_cell


@kernel_part
def _first_tips(share: float, tips: int) -> int:
    """Between the two ends, each part has a tip at least."""
    between = min(1 + int(share * (tips - 1)), tips - 1)
    return (between if share < 1.5 else tips) * (share >= 0)


@kernel_part
def _under_ceilings(first_tips: int, tips: int, first_room: float, second_room: float) -> int:
    """Squeezes the whole range of splits into those that leave neither part more than its room, in tips."""
    least, most = max(tips - second_room, 0.0), min(first_room, float(tips))
    if least > most:
        return int(tips * first_room / (first_room + second_room) + 0.5)
    return int(least + (most - least) * first_tips / tips + 0.5)


@kernel_part
def _write(
    depths: Floats, totals: Floats, key: np.uint64, state: State, row: int, ladder: Ladder, ordinal: int
) -> None:
    """One realisation's tips as depths that add up to its totals. `depths` start as zeros."""
    steps, intervals, running = ladder.steps, totals.size, state.running
    for i in range(ladder.margin, intervals - ladder.margin):
        total, tips = totals[i], state.tips[row, i]
        start, out = (row * intervals + i) * steps, (i - ladder.margin) * steps
        if tips > 0:
            unit = total / (tips * TIP)
            for step in range(steps):
                depths[index(out + step)] = (running[index(start + step + 1)] - running[index(start + step)]) * unit
        elif tips < 0:
            for step in range(steps):
                depths[index(out + step)] = np.nan
        elif total > 0.0:  # drizzle falls in one step
            depths[out + np.int64(to_uniform(bits_at(key, ordinal + i)) * steps)] = total


@inner_kernel
def split(
    depths: Floats,
    totals: Floats,
    rows: Ints,
    keys: Keys,
    ladder: Ladder,
    setting: Setting,
    space: Space | None,
    guided: Guided | None,
    layers: Layers,
    state: State,
    room: Room,
    draws: Singles,
) -> None:
    """Fills `depths` (realisations, inner steps), which start as zeros, from a block's `totals`, `rows` and `keys`.

    As many realisations as `state` has rows go together. `draws` come from `empty_draws`.
    """
    splits, together = room.splits, state.tips.shape[0]
    for lead in range(0, keys.size, together):
        own_rows = rows[lead : lead + together]
        begin(state, totals, own_rows, setting.tip_depths[lead:], setting.first_ordinal, ladder)
        for number in range(ladder.cones.size):
            queue = state.boxes[number % 4][: open_pass(state, ladder, number)]
            for first in range(0, queue.shape[0], BATCH):
                boxes = queue[first : first + BATCH]
                describe(splits, boxes, number, state, ladder, setting, lead)
                forward(room, layers)
                if guided is not None:
                    lean(room, boxes, state, ladder, setting, guided, rows, lead)
                find_chances(room)
                if space is None:  # numba then leaves out the other branch, and compiles sooner
                    for j in range(boxes.shape[0]):
                        key = bits_at(keys[index(lead + boxes[j, ROW])], -1 - number)
                        draws[j] = to_uniform(bits_at(key, splits.times[j]))
                    _invert(draws, room.chances)
                elif _draw_in_space(draws, boxes, splits, keys, space, guided, state, setting, lead, number):
                    _invert_over_cells(draws, room.chances)
                else:
                    _invert(draws, room.chances)
                for j in range(boxes.shape[0]):
                    tips, first_size = splits.tips[j], splits.first_sizes[j]
                    first_tips, tip = (
                        _first_tips(draws[_SHARES + j], tips),
                        setting.tip_depths[index(lead + boxes[j, ROW])],
                    )
                    if tips * tip > ladder.ceilings[1]:
                        first_room, second_room = (
                            ladder.ceilings[first_size],
                            ladder.ceilings[boxes[j, SIZE] - first_size],
                        )
                        first_tips = _under_ceilings(first_tips, tips, first_room / tip, second_room / tip)
                    boxes[j, FIRST_SIZE], boxes[j, FIRST_TIPS] = first_size, first_tips
                if guided is not None:
                    hold_to_records(boxes, splits, guided, own_rows, state.tips.shape[1] * ladder.steps)
            close_pass(state, number, queue)
        for row in range(own_rows.size):
            _write(
                depths[lead + row], totals[own_rows[row]], keys[lead + row], state, row, ladder, setting.first_ordinal
            )
