"""Sums the tips of a bucket, or the rises of a counter that is read at any time, to a step."""

import re
from dataclasses import replace

import numpy as np

from hyetal.client.data.frames import index_at, local_stamps
from hyetal.client.data.stamps import MAX_CELLS
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.rows import Rows, local_times, localised
from hyetal.client.meaning.running_totals.buckets import LocalTimes
from hyetal.client.meaning.units import Unit, parse_unit
from hyetal.core.errors import InvalidInput, require, within
from hyetal.core.numerics.arrays import Bools, Floats, Ints
from hyetal.core.series.buckets import Bucket
from hyetal.core.series.running_totals import Changes, Likeness, describe_fall, differences, doubt_between_readings
from hyetal.core.series.timeaxis import DAY, MINUTE, Step


def share_on_grid(clock: Ints, step: Step | str | None) -> float:
    """Of the stamps, on the fixed `step`'s grid that holds most. Under half are times of rain, and no mistyped grid."""
    if not isinstance(step, Step) or step.months or not np.ptp(phases := clock % step.microseconds):
        return 1.0
    return float(np.unique(phases, return_counts=True)[1].max() / clock.size)


def tip_size(options: ReadOptions) -> float:
    """In mm. A bare number is in --units, or else in mm."""
    text = (options.tip_size or "").strip().replace(",", ".")
    match = re.fullmatch(r"(\d*\.?\d+)\s*(\D*)", text)
    if not (match and float(match[1])):
        raise InvalidInput("--tip-size", f"{text!r} is not a depth such as 0.2mm or 0.01in")
    with within("--tip-size"):
        unit = parse_unit(match[2] or options.units or "mm")
    require(not unit.per_hours, "--tip-size", "is a depth, not a rate")
    return float(match[1]) * unit.millimetres


def are_moments(clock: Ints) -> bool:
    """Whether stamps keep to no step, as the times of tips do."""
    gaps = np.diff(np.unique(clock))
    return bool(gaps.size and (gaps % gaps.min()).any() and np.gcd.reduce(gaps) <= MINUTE)


def are_single_tips(values: Floats) -> bool:
    """Whether every wet row has the same depth, or now and then twice that."""
    wet = values[values > 0]
    return bool(wet.size and np.isin(wet, (wet.min(), 2 * wet.min())).all() and np.median(wet) == wet.min())


def share_their_stamps(rows: Rows) -> bool:
    """Whether every row is a tip, and some fall in the same minute."""
    is_tip = (rows.values > 0).all() and are_single_tips(rows.values)
    return bool(is_tip and not rows.times.is_unique and np.ptp(rows.times.value_counts().to_numpy()))


def summed(rows: Rows, options: ReadOptions) -> Rows:
    """One series of tips or of readings, in mm for each --step."""
    step = options.named_step
    if not isinstance(step, Step) or step.months or (DAY % step.microseconds):
        raise InvalidInput("--step", "must divide the day, for tips to be summed to it")
    times = localised(rows.times, options, rows) if options.timezone else rows.times
    clock, offset = local_stamps(times)
    order = np.argsort(clock, kind="stable")
    clock, depths = clock[order], _in_millimetres(rows, options)[:, order]
    own_step = _regular_step(clock, depths)
    is_counter = _is_counter(depths, clock, rows, options)
    if is_counter:
        depths = _rises(depths, clock, own_step, rows, order, offset, options)
    stamp = options.stamp or ("end" if is_counter else rows.stamp) or "start"
    if own_step:
        cause = f"must be a multiple of the file's own step, {Step(own_step)}"
        require(step.microseconds % own_step == 0, "--step", cause)
        clock = clock - {"start": 0, "middle": own_step // 2, "end": own_step}[stamp]
    elif options.stamp and not is_counter:
        rows.warnings.append("each row is a moment, so --stamp changes nothing")
    elif is_counter and not options.tip_size:
        clock = clock - 1  # a reading on the hour closes the hour before
    turn = (options.day_turn or 0) if own_step != step.microseconds else int(clock[0] + (options.day_turn or 0))
    numbers = (clock - turn) // step.microseconds
    first, count = int(numbers[0]), int(numbers[-1] - numbers[0]) + 1
    require(count * len(depths) <= MAX_CELLS, "", f"the stamps span {count} steps of {step}; is one of them mistyped?")
    numbers -= first
    if not own_step:  # a logger's other events have no count
        depths = np.nan_to_num(depths)
    totals = np.array([np.bincount(numbers, row, count) for row in depths]).round(10)
    if (options.absent or ("dry" if options.tip_size and not own_step else "missing")) == "missing":
        listed = np.bincount(numbers, minlength=count)
        lacking = listed < (step.microseconds // own_step if own_step else 1)
        if is_counter and not own_step:  # the rise after a silence may be that of any step in it
            lacking[1:] |= lacking[:-1] & (totals[:, 1:] > 0).any(axis=0)
        totals[:, lacking] = np.nan
    skipped = int(is_counter and count > 1 and (own_step or not options.tip_size) and numbers[1] > 0)
    starts = turn + (first + np.arange(skipped, count)) * step.microseconds
    return replace(
        rows,
        times=index_at(starts - (offset or 0) * MINUTE, times.tz),
        values=totals[:, skipped:],
        unit=Unit(f"tips of {tip_size(options):g} mm" if options.tip_size else "mm", 1.0),
        stamp="start",
        step=step,
        lines=None,
        signs=None,
        settled=("units", "stamp", "gauge_day", "absent"),
        notes=[*rows.notes, *["running totals"] * is_counter, f"summed to {step}"],
    )


def _in_millimetres(rows: Rows, options: ReadOptions) -> Floats:
    """Whole numbers without a unit are counts of tips. Others are depths already, which must be whole tips."""
    values = rows.values
    if (negative := (values < 0).any(axis=0)).any():
        code = f"{values[values < 0][0]:g}"
        cause = f"{code} is no count of tips; if it means missing, give --missing={code}"
        raise InvalidInput(rows.locate(int(np.argmax(negative))), cause)
    unit = options.named_unit or rows.unit or parse_unit("mm")
    require(not unit.per_hours, "", f"rates in {unit.name} cannot be summed as tips")
    if not options.tip_size:
        return values * unit.millimetres
    size = tip_size(options)
    said_to_be_depths = rows.unit or (options.units and (options.tip_size or "")[-1].isalpha())
    if not said_to_be_depths and not np.nansum(values % 1):
        return values * size
    tips = values * unit.millimetres / size
    if (broken := (np.abs(tips - np.rint(tips)) > 0.05).any(axis=0)).any():
        cause = (
            f"is neither a count nor a depth in {unit.name} of whole tips of {size:g} mm; check --tip-size and --units"
        )
        raise InvalidInput(rows.locate(int(np.argmax(broken))), cause)
    return np.rint(tips) * size


def _regular_step(clock: Ints, depths: Floats) -> int:
    """The step of a logger that writes counts at fixed times, or 0 for one that writes a row for each tip."""
    gaps = np.diff(clock)
    if gaps.size < 2 or gaps.min() < MINUTE or (gaps % gaps.min()).any() or np.median(gaps) > gaps.min():
        return 0
    is_even = gaps.max() == gaps.min()
    return int(gaps.min()) if is_even or (depths == 0).any() else 0


def _is_counter(depths: Floats, clock: Ints, rows: Rows, options: ReadOptions) -> bool:
    if options.cumulative is not None or not options.tip_size:
        return bool(options.cumulative)
    rises = [np.rint(np.diff(row[~np.isnan(row)]) / tip_size(options)) for row in depths]
    # A logger that numbers its tips goes up by one, except where it is started again.
    numbered = [np.count_nonzero(each == 1) >= max(2, 0.8 * np.count_nonzero(each)) for each in rises]
    if any(numbered):
        alike = all(is_so or (each >= 0).all() for is_so, each in zip(numbered, rises, strict=True))
        steady = any(row[0] > 0 and (row == row[0]).all() for row in depths)  # a tip in each row, or an idle counter
        require(alike and not steady, "", "only some of the columns look like counters; read each alone, with --column")
        return True
    looks_so = Changes.of(depths).likeness(np.arange(clock.size) * DAY) > Likeness.NONE
    cause = "the counts may be running totals; give --cumulative or --no-cumulative"
    require(not (looks_so or (rows.signs and rows.signs.is_named)), "", cause)
    return False


def _restarts(
    totals: Floats, ends: Ints, own_step: int, local: LocalTimes, bucket: Bucket | None, warnings: list[str]
) -> Bools:
    """Whether the count has started again since the reading before."""
    restarts = np.zeros(ends.size, bool)
    if bucket:
        times, firsts = np.unique(ends, return_index=True)
        edges = np.append(times[0] - (own_step or 1), times)
        at_start, inside = local.turns(bucket, edges, None, warnings)
        local.refuse_emptied_within(inside & (np.diff(edges) == own_step), edges)
        restarts[firsts] = at_start | inside
        restarts[1:] |= (np.diff(ends) == 0) & (totals[0, 1:] == 0)  # a logger may write the emptying as a row too
        return restarts
    if own_step:
        found, doubt = local.seen_restarts(Changes.of(totals), ends - own_step, None)
        restarts = found.times
    else:
        doubt = doubt_between_readings(totals[0], local.shown(ends))
    if doubt:
        warnings.append(local.doubt(ends[doubt] - own_step))
    return restarts


def _rises(
    totals: Floats, clock: Ints, own_step: int, rows: Rows, order: Ints, offset: int | None, options: ReadOptions
) -> Floats:
    from_zero = bool(not own_step and options.tip_size and np.allclose(totals[:, 0], tip_size(options)))
    local, bucket = local_times(rows, options, offset), options.bucket
    rises = np.full(totals.shape, np.nan)
    for own, row in zip(rises, totals, strict=True):
        known = np.arange(row.size) if own_step else np.flatnonzero(~np.isnan(row))
        if known.size:
            level = row[np.newaxis, known]
            restarts = _restarts(level, clock[known], own_step, local, bucket, rows.warnings)
            own[known] = differences(level, restarts, from_zero=from_zero, stated=bool(bucket))[0]
    if own_step:
        rises[:, 1:][(np.diff(clock) > own_step) & (rises[:, 1:] > 0)] = np.nan
    if (fell := (rises < 0).any(axis=0)).any():
        at = int(np.argmax(fell))
        raise InvalidInput(rows.locate(int(order[at])), describe_fall(np.nanmin(rises[:, at]), bucket))
    if (totals[:, 0] > 0).any() and not from_zero:
        rows.warnings.append("the counter's first reading is above zero; it only starts the count, and is no rain")
    return rises
