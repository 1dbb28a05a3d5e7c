"""What the network is told about a split. Training and generating share this code.

A batch is one flat array with a row of `BATCH` values for each input, and a split in each column. Rows are named by
their offset, which lets the compiler see that they do not overlap, and use vector instructions.

Saved networks depend on the meaning and order of the inputs. New ones go at the end, with a new `network.DESIGN`.
"""

from typing import NamedTuple

import numpy as np

from hyetal.core.methods.learned.boxes import (
    INTERVAL,
    ROW,
    SIZE,
    START,
    STREAK,
    TIP,
    Boxes,
    Ladder,
    State,
    first_part,
    index,
)
from hyetal.core.numerics.arrays import Floats, Ints, Singles
from hyetal.core.numerics.compiled import kernel_part
from hyetal.core.numerics.polynomials import log, sine_of_turns, single

BATCH = 64
_WINDOWS = 6  # three before the box and three after it
(DEPTH, FEWNESS, ROOT_FEWNESS, TIP_DEPTH, LENGTH, FIRST_SHARE, TURN, COARSE_LENGTH) = range(0, 8 * BATCH, BATCH)
(TOTAL, SHARE_OF_TOTAL, TOTAL_BEFORE, TOTAL_AFTER) = range(8 * BATCH, 12 * BATCH, BATCH)
(UNKNOWN_BEFORE, UNKNOWN_AFTER, RATE_KNOWN, RATE_BEFORE) = range(12 * BATCH, 16 * BATCH, BATCH)
(PEAKINESS, SEASON_SINE, SEASON_COSINE, CYCLE_SLOPE, CYCLE_LEVEL) = range(16 * BATCH, 21 * BATCH, BATCH)
HOUR_SINE, HOUR_COSINE, WINDOW_RATES = range(21 * BATCH, 24 * BATCH, BATCH)
WINDOW_WETNESS = WINDOW_RATES + _WINDOWS * BATCH
FIRST_INPUTS = WINDOW_WETNESS // BATCH + _WINDOWS  # of design 1
NEAR_START, NEAR_END, EDGE_AGE, LINKED_EDGE = range(35 * BATCH, 39 * BATCH, BATCH)
SMOOTHING, LINKAGE, LINKAGE_KNOWN = range(39 * BATCH, 42 * BATCH, BATCH)
INPUTS = LINKAGE_KNOWN // BATCH + 1
# Rows after the inputs hold what they are made from.
_HARMONICS = INPUTS * BATCH
_DAY_TURNS, _LEAD, _SIZE = range(_HARMONICS + 6 * BATCH, _HARMONICS + 9 * BATCH, BATCH)
ROWS = _SIZE // BATCH + 1

# The columns of a month's climate: six that are inputs as they stand, then the daily cycle's three cosines and sines.
CLIMATE_PEAKINESS, CLIMATE_SEASON, CLIMATE_SMOOTHING, CLIMATE_LINKAGE, CLIMATE_CYCLE = 0, 1, 3, 4, 6
CLIMATE_COLUMNS = CLIMATE_CYCLE + 6
_HALF_WET = single(0.04)  # mm in a window


class Setting(NamedTuple):
    """Where and when the realisations are."""

    tip_depths: Floats  # (realisations,), in mm
    climates: Singles  # (realisations, 12, CLIMATE_COLUMNS)
    storms: Singles  # (realisations, intervals): what each interval adds to its month's peakiness input
    storm_minutes: Singles  # the same, for boxes of an hour or less
    clocks: Singles  # (realisations,): days by which the daily cycle's clock is ahead of that of the totals
    rates_before: Singles  # (realisations, intervals): mm/h just before an interval; NaN where unknown
    months: Ints  # (intervals,), from 0 for January
    day_turns: Singles  # (intervals,): the time of day at their start, from 0 to 1
    first_ordinal: int  # of the first interval, in absolute time
    limits: Singles  # (2, INPUTS): each input's range in training


class Splits(NamedTuple):
    """A batch of splits."""

    values: Singles  # (ROWS * BATCH,)
    tips: Ints  # (BATCH,)
    first_sizes: Ints  # (BATCH,): steps in the first part
    times: Ints  # (BATCH,): the box's first step, in absolute time


@kernel_part
def describe(
    splits: Splits, boxes: Boxes, number: int, state: State, ladder: Ladder, setting: Setting, lead: int
) -> None:
    """Fills the first `INPUTS` rows of `splits` for up to `BATCH` `boxes` of pass `number`.

    The state's row 0 is realisation `lead` of the setting.
    """
    _gather(splits, boxes, state, ladder, setting, lead)
    _transform(splits.values, single(ladder.step_hours), single(ladder.steps), single(number % 2))
    values, limits = splits.values, setting.limits
    # The others are bounded by their form.
    for row in (DEPTH, TIP_DEPTH, LENGTH, COARSE_LENGTH, TOTAL, PEAKINESS, SMOOTHING, LINKAGE):
        low, high = limits[0, row // BATCH], limits[1, row // BATCH]
        for j in range(BATCH):
            values[index(row + j)] = min(max(values[index(row + j)], low), high)


@kernel_part
def _gather(splits: Splits, boxes: Boxes, state: State, ladder: Ladder, setting: Setting, lead: int) -> None:
    """Puts each box's raw numbers in its column. Spare columns repeat the last box."""
    values, running, steps, intervals = splits.values, state.running, ladder.steps, state.tips.shape[1]
    hour = int(1.001 / ladder.step_hours)
    for j in range(BATCH):
        box = index(min(j, boxes.shape[0] - 1))
        start, size, row, i = boxes[box, START], boxes[box, SIZE], boxes[box, ROW], boxes[box, INTERVAL]
        end, half, own = start + size, size // 2, index(lead + row)
        within = start - (row * intervals + i) * steps
        time = (setting.first_ordinal + i) * steps + within
        tips = (running[index(end)] - running[index(start)]) // TIP
        first_size = first_part(size, time)
        splits.tips[j], splits.first_sizes[j], splits.times[j] = tips, first_size, time

        values[DEPTH + j], values[TIP_DEPTH + j] = tips, setting.tip_depths[own]
        values[_SIZE + j], values[FIRST_SHARE + j], values[_LEAD + j] = size, first_size, within
        values[TOTAL + j], values[EDGE_AGE + j] = state.tips[index(row), index(i)], boxes[box, STREAK]
        values[TOTAL_BEFORE + j] = state.tips[index(row), index(i - 1)]
        values[TOTAL_AFTER + j] = state.tips[index(row), index(i + 1)]
        values[RATE_BEFORE + j] = setting.rates_before[own, index(i)]
        values[_DAY_TURNS + j] = setting.day_turns[index(i)] + setting.clocks[own]
        month = index(setting.months[index(i)])
        for column in range(CLIMATE_SMOOTHING):
            values[PEAKINESS + column * BATCH + j] = setting.climates[own, month, column]
        for column in range(CLIMATE_COLUMNS - CLIMATE_SMOOTHING):  # the harmonics follow the last inputs
            values[SMOOTHING + column * BATCH + j] = setting.climates[own, month, CLIMATE_SMOOTHING + column]
        values[PEAKINESS + j] += (setting.storms if size > hour else setting.storm_minutes)[own, index(i)]
        near = 0
        for window in range(_WINDOWS // 2):
            far = half << window
            values[WINDOW_RATES + window * BATCH + j] = running[index(start - near)] - running[index(start - far)]
            values[WINDOW_RATES + (3 + window) * BATCH + j] = running[index(end + far)] - running[index(end + near)]
            near = far


@kernel_part
def _contrast(ratio: np.float32) -> np.float32:
    """From -1 for a ratio of 0, through 0 for 1, towards 1."""
    root = np.sqrt(ratio)
    return (root - single(1)) / (root + single(1))


@kernel_part
def _cycle_sum(values: Singles, j: int, turns: np.float32) -> np.float32:
    """The integral of the daily cycle's anomaly up to that time of day, in days."""
    sine, cosine = sine_of_turns(turns), sine_of_turns(turns + single(0.25))
    multiple_sine, multiple_cosine, total = sine, cosine, single(0)
    for harmonic in range(3):
        at = _HARMONICS + 2 * harmonic * BATCH + j
        scale = single(1 / (2 * np.pi * (harmonic + 1)))
        total += scale * (values[at] * multiple_sine - values[at + BATCH] * multiple_cosine)
        following = multiple_sine * cosine + multiple_cosine * sine
        multiple_cosine = multiple_cosine * cosine - multiple_sine * sine
        multiple_sine = following
    return total


@kernel_part
def _transform(values: Singles, step_hours: np.float32, steps: np.float32, turn: np.float32) -> None:
    """Turns the raw numbers into inputs of about unit size, in place."""
    zero, half, one = single(0), single(0.5), single(1)
    for window in range(_WINDOWS):
        halves = single(2 if window % 3 == 2 else 1)
        for j in range(BATCH):
            tips = values[WINDOW_RATES + window * BATCH + j] * single(1 / TIP)
            size, depth = values[_SIZE + j], tips * values[TIP_DEPTH + j]
            ratio = tips * size / (values[DEPTH + j] * np.floor(size * half) * halves)
            values[WINDOW_RATES + window * BATCH + j] = _contrast(ratio)
            values[WINDOW_WETNESS + window * BATCH + j] = depth / (depth + _HALF_WET) - half

    step_days = step_hours / single(24)
    for j in range(BATCH):
        start = values[_DAY_TURNS + j] + values[_LEAD + j] * step_days
        first, whole = values[FIRST_SHARE + j] * step_days, values[_SIZE + j] * step_days
        opening = _cycle_sum(values, j, start)
        middle = _cycle_sum(values, j, start + first)
        closing = _cycle_sum(values, j, start + whole)
        brevity = max(one - whole, zero)
        values[HOUR_SINE + j] = brevity * sine_of_turns(start + first)
        values[HOUR_COSINE + j] = brevity * sine_of_turns(start + first + single(0.25))
        level = (closing - opening) / whole
        slope = (middle - opening) / first - (closing - middle) / (whole - first)
        values[CYCLE_SLOPE + j] = min(max(slope / max(one + level, single(0.3)), single(-3)), single(3))
        values[CYCLE_LEVEL + j] = min(level, single(3))

    coarse_length = log(steps * step_hours) * half - one
    for j in range(BATCH):
        tips, tip, size, lead = values[DEPTH + j], values[TIP_DEPTH + j], values[_SIZE + j], values[_LEAD + j]
        total, before, after = values[TOTAL + j], values[TOTAL_BEFORE + j], values[TOTAL_AFTER + j]
        rate = values[RATE_BEFORE + j]
        near_start, near_end = size / (size + lead + lead), size / (single(2) * (steps - lead) - size)
        values[DEPTH + j] = log(tips * tip + single(0.05)) * half
        values[FEWNESS + j] = single(2) / tips
        values[ROOT_FEWNESS + j] = single(2) / np.sqrt(tips) - one
        values[TIP_DEPTH + j] = np.sqrt(tip) * single(4) - single(1.5)
        values[LENGTH + j] = log(size * step_hours) * single(0.7) - half
        values[FIRST_SHARE + j] = (values[FIRST_SHARE + j] / size - half) * single(5)
        values[TURN + j] = turn - half
        values[COARSE_LENGTH + j] = coarse_length
        values[TOTAL + j] = log(total * tip + single(0.3)) * half - half
        values[SHARE_OF_TOTAL + j] = tips / total * single(2) - one
        values[TOTAL_BEFORE + j] = _contrast(before / total) if before >= zero else zero
        values[TOTAL_AFTER + j] = _contrast(after / total) if after >= zero else zero
        values[NEAR_START + j], values[NEAR_END + j] = near_start * near_start, near_end * near_end
        values[EDGE_AGE + j] = min(max(values[EDGE_AGE + j], single(-4)), single(4)) * half
        values[LINKED_EDGE + j] = min(max(values[LINKAGE + j], single(-3)), single(3)) * (near_start - near_end)
        values[UNKNOWN_BEFORE + j] = near_start if before < zero else zero
        values[UNKNOWN_AFTER + j] = near_end if after < zero else zero
        values[RATE_KNOWN + j] = near_start * (one if rate > zero else -one) if rate >= zero else zero
        contrast = _contrast(rate * size * step_hours / (tips * tip))
        values[RATE_BEFORE + j] = single(2) * near_start * contrast if rate > zero else zero
