"""What the guide network is told about a split. Training and generating share this code.

It sees the first network's inputs, in which those that matter least to it are overwritten by what the guide says.
Saved networks depend on their meaning and order.
"""

import numpy as np

from hyetal.core.methods.guides.traces import UNIT
from hyetal.core.methods.learned import inputs
from hyetal.core.methods.learned.boxes import INTERVAL, ROW, SIZE, START, TIP, Boxes, Ladder, State, index
from hyetal.core.methods.learned.inputs import BATCH, INPUTS, Setting, Splits
from hyetal.core.methods.splitter import CONCENTRATION, LOG_STEP, ROUGHNESS, TRUST, Evidence
from hyetal.core.numerics.arrays import Ints, Singles
from hyetal.core.numerics.compiled import kernel_part
from hyetal.core.numerics.polynomials import log, single

_BLURS = (1.0, 3.0, 6.0)  # hours to each side, since storms come early or late
# Four contrasts between the two parts, as they are and blurred, and the same times the trust.
_CONTRASTS = (inputs.TOTAL_BEFORE, inputs.TOTAL_AFTER, inputs.UNKNOWN_BEFORE, inputs.UNKNOWN_AFTER)
_TRUSTED = (inputs.RATE_KNOWN, inputs.RATE_BEFORE, inputs.SEASON_SINE, inputs.SEASON_COSINE)
_ODDS, _FIRST_WET, _SECOND_WET = inputs.CYCLE_LEVEL, inputs.HOUR_SINE, inputs.HOUR_COSINE
_BEFORE, _AFTER = inputs.WINDOW_RATES + 2 * BATCH, inputs.WINDOW_RATES + 5 * BATCH
_IN_BOX, _NEAR_BOX, _IN_INTERVAL, _BOX_SHARE = (inputs.WINDOW_WETNESS + window * BATCH for window in (1, 2, 4, 5))
_LAG_AT_START, _LAG_AT_END, _CONCENTRATION = inputs.NEAR_START, inputs.NEAR_END, inputs.EDGE_AGE
_TRUST, _RESOLUTION, _ROUGHNESS = inputs.LINKED_EDGE, inputs.LINKAGE, inputs.LINKAGE_KNOWN
# Rows after the inputs: whether the guide counts for a split, and what the inputs are made from.
HEEDED, _DEPTH, _TOTAL, _SIZE, _FIRST_SIZE, _UNTIL = range(INPUTS * BATCH, (INPUTS + 6) * BATCH, BATCH)
_FINEST = single(np.log(0.3))  # a box shorter than this share of the guide's step learns nothing from it


@kernel_part
def describe_guide(
    splits: Splits,
    boxes: Boxes,
    state: State,
    ladder: Ladder,
    setting: Setting,
    evidence: Evidence,
    rows: Ints,
    lead: int,
) -> bool:
    """Turns the first network's inputs into the guide network's, and says whether any of the splits heeds a guide.

    The state's row 0 is realisation `lead`, and `rows` give each realisation's row of the evidence.
    """
    values, steps, intervals = splits.values, ladder.steps, state.tips.shape[1]
    narrow, middling = max(int(_BLURS[0] / ladder.step_hours), 1), max(int(_BLURS[1] / ladder.step_hours), 1)
    wide = max(int(_BLURS[2] / ladder.step_hours), 1)
    for j in range(BATCH):
        box = index(min(j, boxes.shape[0] - 1))
        size, row, i = boxes[box, SIZE], boxes[box, ROW], boxes[box, INTERVAL]
        own, opening, half = index(rows[index(lead + row)]), i * steps, size // 2
        start = boxes[box, START] - row * intervals * steps
        middle, end, tip = start + splits.first_sizes[j], start + size, setting.tip_depths[index(lead + row)]
        running = evidence.running[own]
        values[_CONTRASTS[0] + j] = running[index(middle)] - running[index(start)]
        values[_TRUSTED[0] + j] = running[index(end)] - running[index(middle)]
        # No blur reaches further than a box's view, so the margin stays the same.
        _gather_blur(values, j, _CONTRASTS[1], _TRUSTED[1], evidence.summed[own], start, middle, end, min(narrow, half))
        _gather_blur(
            values, j, _CONTRASTS[2], _TRUSTED[2], evidence.summed[own], start, middle, end, min(middling, 2 * half)
        )
        _gather_blur(
            values, j, _CONTRASTS[3], _TRUSTED[3], evidence.summed[own], start, middle, end, min(wide, 4 * half)
        )
        values[_BEFORE + j] = running[index(start)] - running[index(start - half)]
        values[_AFTER + j] = running[index(end + half)] - running[index(end)]
        values[_IN_INTERVAL + j] = running[index(opening + steps)] - running[index(opening)]
        values[_UNTIL + j] = running[index(start)] - running[index(opening)]
        fallen = state.running[index(boxes[box, START])] - state.running[index(boxes[box, START] - start + opening)]
        values[_LAG_AT_START + j] = fallen * tip / TIP
        values[_DEPTH + j], values[_TOTAL + j] = splits.tips[j] * tip, state.tips[index(row), index(i)] * tip
        values[_SIZE + j], values[_FIRST_SIZE + j] = size, splits.first_sizes[j]
        values[_TRUST + j] = evidence.intervals[own, index(i), TRUST]
        values[_RESOLUTION + j] = evidence.intervals[own, index(i), LOG_STEP]
        values[_ROUGHNESS + j] = evidence.intervals[own, index(i), ROUGHNESS]
        values[_CONCENTRATION + j] = evidence.intervals[own, index(i), CONCENTRATION]
    _transform(values, single(ladder.step_hours))
    heeded = False
    for j in range(BATCH):
        heeded |= values[HEEDED + j] > 0
    return heeded


@kernel_part
def heeded_trust(values: Singles, j: int) -> np.float32:
    """The z of the guide that split `j` heeds, or 0, once `describe_guide` has run."""
    return values[HEEDED + j] * (values[_TRUST + j] + single(1))


@kernel_part
def _gather_blur(
    values: Singles,
    j: int,
    first_row: int,
    second_row: int,
    summed: Ints,
    start: int,
    middle: int,
    end: int,
    reach: int,
) -> None:
    """The two parts' rain after blurring by `reach` steps to each side."""
    opening = summed[index(start + reach)] - summed[index(start - reach)]
    between = summed[index(middle + reach)] - summed[index(middle - reach)]
    closing = summed[index(end + reach)] - summed[index(end - reach)]
    scale = single(0.25) / single(reach)
    values[index(first_row + j)] = single(between - opening) * scale
    values[index(second_row + j)] = single(closing - between) * scale


@kernel_part
def _contrast(one: np.float32, other: np.float32) -> np.float32:
    """Of two depths in mm: from -1 to 1, and near 0 where both are slight."""
    first, second = np.sqrt(one), np.sqrt(other)
    return (first - second) / (first + second + single(0.05))


@kernel_part
def _set_contrast(values: Singles, row: int, trusted_row: int) -> None:
    for j in range(BATCH):
        share = values[_FIRST_SIZE + j] / values[_SIZE + j]
        first, second = values[index(row + j)] / share, values[index(trusted_row + j)] / (single(1) - share)
        contrast = single(1.5) * _contrast(first * single(UNIT / 2), second * single(UNIT / 2))
        values[index(row + j)], values[index(trusted_row + j)] = contrast, contrast * values[_TRUST + j]


@kernel_part
def _transform(values: Singles, step_hours: np.float32) -> None:
    half, one, unit = single(0.5), single(1), single(UNIT)
    for j in range(BATCH):
        first, second = values[_CONTRASTS[0] + j] * unit, values[_TRUSTED[0] + j] * unit
        box, whole, depth, total = (
            first + second,
            values[_IN_INTERVAL + j] * unit,
            values[_DEPTH + j],
            values[_TOTAL + j],
        )
        floor = single(0.02) * box + single(0.01)
        values[_ODDS + j] = log((first + floor) / (second + floor)) * half
        values[_FIRST_WET + j] = first / (first + single(0.03)) - half
        values[_SECOND_WET + j] = second / (second + single(0.03)) - half
        values[_BEFORE + j] = _contrast(values[_BEFORE + j] * unit, box * half)
        values[_AFTER + j] = _contrast(values[_AFTER + j] * unit, box * half)
        values[_IN_BOX + j] = single(2) * _contrast(box, depth)
        values[_NEAR_BOX + j] = single(2) * _contrast(
            (values[_CONTRASTS[2] + j] + values[_TRUSTED[2] + j]) * unit, depth
        )
        values[_IN_INTERVAL + j] = single(2) * _contrast(whole, total)
        share = box / (whole + single(0.01))
        values[_BOX_SHARE + j] = single(2) * share - one
        # How far the site's rain is ahead of the guide's, as a share of the interval's.
        ahead = values[_LAG_AT_START + j] / total - values[_UNTIL + j] * unit / (whole + single(0.01))
        values[_LAG_AT_START + j] = single(3) * ahead
        values[_LAG_AT_END + j] = single(3) * (ahead + depth / total - share)
    for j in range(BATCH):
        resolution = log(values[_SIZE + j] * step_hours) - values[_RESOLUTION + j]
        values[HEEDED + j] = one if (values[_TRUST + j] > 0) & (resolution > _FINEST) else single(0)
        values[_RESOLUTION + j] = min(resolution, single(2)) - one
        values[_TRUST + j] = min(values[_TRUST + j], single(2.8)) - one
        values[_ROUGHNESS + j] = min(values[_ROUGHNESS + j], single(1.8)) * single(2.5) - single(2)
        values[_CONCENTRATION + j] = values[_CONCENTRATION + j] * single(3) - single(1.5)
    _set_contrast(values, _CONTRASTS[0], _TRUSTED[0])
    _set_contrast(values, _CONTRASTS[1], _TRUSTED[1])
    _set_contrast(values, _CONTRASTS[2], _TRUSTED[2])
    _set_contrast(values, _CONTRASTS[3], _TRUSTED[3])
