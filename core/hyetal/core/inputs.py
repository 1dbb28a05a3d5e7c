"""The coarse totals of a Disaggregate call: checked, grouped by their times, and stacked."""

from dataclasses import dataclass

import numpy as np

from hyetal.core.arrays import Floats
from hyetal.core.errors import InvalidInput, require, require_between, within
from hyetal.core.job import check_name
from hyetal.core.series import Series, are_depths
from hyetal.core.timeaxis import Axis

MAX_SEGMENTS = 1000  # days by a clock with daylight saving need four a year


@dataclass(frozen=True, eq=False, slots=True)
class Input:
    series: tuple[Series, ...]
    site: str = ""
    input_member: str = ""
    initial_rate: float | None = None  # mm/h


def by_period(inputs: list[Input]) -> list[list[int]]:
    """The numbers of the inputs, grouped by their times."""
    require(inputs, "inputs", "at least one is required")
    groups: dict[tuple[tuple[Axis, int], ...], list[int]] = {}
    seen: dict[tuple[str, str], int] = {}
    before: list[tuple[Axis, int]] | None = None
    group: list[int] = []
    for number, one in enumerate(inputs):
        if seen.setdefault((one.site, one.input_member), number) != number:
            twin = seen[one.site, one.input_member]
            raise InvalidInput(f"inputs[{number}]", f"has the same site and input member as inputs[{twin}]")
        if len(one.site) + len(one.input_member) > 32:
            check_name(f"inputs[{number}].site", one.site)
            check_name(f"inputs[{number}].input_member", one.input_member)
        if one.initial_rate is not None:
            require_between(f"inputs[{number}].initial_rate", one.initial_rate, 0, 10_000)
        times = [(series.axis, series.depths.size) for series in one.series]
        if times != before:  # comparing the same axes is much quicker than hashing them
            before, group = times, groups.setdefault(tuple(times), [])
        group.append(number)
    for numbers in groups.values():
        with within(f"inputs[{numbers[0]}]"):
            _check_segments(inputs[numbers[0]].series)
    return list(groups.values())


def _check_segments(segments: tuple[Series, ...]) -> None:
    require(1 <= len(segments) <= MAX_SEGMENTS, "series", f"from 1 to {MAX_SEGMENTS} are required")
    for number, series in enumerate(segments):
        with within(f"series[{number}]"):
            series.check()
            before = segments[number - 1]
            if number and (series.axis.start, series.axis.offset) != (before.end, before.axis.offset):
                ended = before.axis.describe(len(before))
                raise InvalidInput("start_time", f"is {series.axis.describe(0)}, but the series before ends at {ended}")


def stacked(inputs: list[Input], numbers: list[int], segment: int) -> Floats:
    totals = np.array([inputs[number].series[segment].depths for number in numbers])
    if not are_depths(totals):  # look for the culprit only then: a forecast has thousands of short series
        for number in numbers:
            with within(f"inputs[{number}].series[{segment}]"):
                inputs[number].series[segment].check()
    return totals + 0.0  # turns -0.0 into 0.0


def outside_of(totals: list[Floats], axes: list[Axis], segment: int) -> Floats:
    """The neighbouring segments' nearest depths, rescaled to this segment's step."""
    outside = np.full((totals[segment].shape[0], 2), np.nan)
    for side, (other, column) in enumerate(((segment - 1, -1), (segment + 1, 0))):
        if 0 <= other < len(axes) and not axes[segment].step.months:
            outside[:, side] = totals[other][:, column] * (axes[segment].step.nominal / axes[other].step.nominal)
    return outside
