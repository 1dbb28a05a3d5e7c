"""The inputs of a Disaggregate call that hold running totals, or look as if they did."""

from dataclasses import replace

import numpy as np

from hyetal.core.engine.inputs import Input
from hyetal.core.errors import InvalidInput, within
from hyetal.core.numerics.arrays import Floats, Ints
from hyetal.core.series.buckets import EMPTIED_WITHIN, Bucket
from hyetal.core.series.running_totals import Changes, Subtraction, describe_doubt, describe_fall, fall_at_any_time
from hyetal.core.series.series import Series, are_depths

_VALUES_AT_ONCE = 2**18
_SAMPLE_SERIES, _SAMPLE_TIMES = 64, 1000
_SUSPICION = (
    "the totals hardly ever fall, as if they were running totals, and were split as they are; "
    "set cumulative to true if they are, or to false if each is its interval's own"
)
_BEGUN_EARLIER = (
    "the totals begin between two emptyings of the bucket, and all of the first is taken as its own interval's rain; "
    "if it holds earlier rain too, begin at an emptying"
)


def differenced(inputs: list[Input], periods: list[list[int]], bucket: Bucket, warnings: list[str]) -> list[Input]:
    """The inputs with each interval's own depth. `periods` are their numbers, grouped by their times."""
    found = list(inputs)
    doubts: list[str] = []
    for numbers in periods:
        segments = inputs[numbers[0]].series
        last = segments[-1]
        edges = np.append(_local_starts(segments), last.axis.edge(len(last)) + last.axis.offset)
        with within("bucket"):
            subtraction = Subtraction(bucket, edges, last.axis.offset, last.axis.calendar)
        cuts = np.cumsum([len(series) for series in segments])[:-1]
        at_once = max(1, _VALUES_AT_ONCE // edges.size)
        for first in range(0, len(numbers), at_once):
            batch = numbers[first : first + at_once]
            for number, depths in zip(batch, _depths(inputs, batch, subtraction, doubts), strict=True):
                parts = zip(segments, np.split(depths, cuts), strict=True)
                found[number] = replace(inputs[number], series=tuple(Series(old.axis, new) for old, new in parts))
    warnings += doubts[:1]
    return found


def suspicions(inputs: list[Input], periods: list[list[int]]) -> list[str]:
    """A warning if the inputs look like running totals. A sample is enough to show it."""
    numbers = max(periods, key=len)
    sample = numbers[:: -(-len(numbers) // _SAMPLE_SERIES)]
    totals = np.array([_joined(inputs[number], _SAMPLE_TIMES) for number in sample])
    if not are_depths(totals):  # that is refused later
        return []
    starts = _local_starts(inputs[numbers[0]].series, _SAMPLE_TIMES)
    return [] if fall_at_any_time(totals, starts) or not Changes.of(totals).likeness(starts) else [_SUSPICION]


def _joined(one: Input, most: int | None = None) -> Floats:
    return np.concatenate([series.depths[:most] for series in one.series])[:most]


def _local_starts(segments: tuple[Series, ...], most: int | None = None) -> Ints:
    edges = [series.axis.edges(0, series.depths[:most].size)[:-1] + series.axis.offset for series in segments]
    return np.concatenate(edges)[:most]


def _depths(inputs: list[Input], numbers: list[int], subtraction: Subtraction, doubts: list[str]) -> Floats:
    totals = np.array([_joined(inputs[number]) for number in numbers])
    if not are_depths(totals):
        for number in numbers:
            for segment, series in enumerate(inputs[number].series):
                with within(f"inputs[{number}].series[{segment}]"):
                    series.check()
    depths, doubt = subtraction.of(totals)
    cut = subtraction.emptied_within & ~np.isnan(totals)
    if (wrong := cut | (depths < 0)).any():
        row, column = np.argwhere(wrong)[0]
        field, time = _located(inputs, numbers[row], column)
        cause = EMPTIED_WITHIN if cut[row, column] else describe_fall(depths[row, column], subtraction.bucket, "bucket")
        raise InvalidInput(field, f"in the interval from {time}, {cause}")
    if doubt:
        doubts.append(describe_doubt(_located(inputs, numbers[doubt[0]], doubt[1])[1], "bucket"))
    elif subtraction.begins_between_turns and (totals[:, 0] > 0).any():
        doubts.append(_BEGUN_EARLIER)
    return depths


def _located(inputs: list[Input], number: int, at: int) -> tuple[str, str]:
    """The field that holds an input's total number `at`, and the start of its interval."""
    segments, segment = inputs[number].series, 0
    while at >= len(segments[segment]):
        at, segment = at - len(segments[segment]), segment + 1
    return f"inputs[{number}].series[{segment}].depths[{at}]", segments[segment].axis.describe(int(at))
