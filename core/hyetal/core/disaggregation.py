"""The job behind Disaggregate."""

import bisect
import itertools
from dataclasses import dataclass

import numpy as np

from hyetal.core.arrays import Floats, Keys
from hyetal.core.chain import Lanes, generate
from hyetal.core.errors import InvalidInput, require, within
from hyetal.core.job import Ensemble, Job, Tiling, Unit, check_name
from hyetal.core.model import Link, Model
from hyetal.core.series import Series, are_depths
from hyetal.core.stage import DisaggregateOptions, RefusedTotal
from hyetal.core.tally import Tally
from hyetal.core.timeaxis import DAY, ONE_DAY, ONE_MONTH, Axis, Step

MAX_SEGMENTS = 1000  # days by a clock with daylight saving need four a year


@dataclass(frozen=True, eq=False, slots=True)
class Input:
    series: tuple[Series, ...]
    site: str = ""
    input_member: str = ""


@dataclass(frozen=True, eq=False)
class _Stretch:
    """One segment of the inputs that share their times."""

    labels: list[tuple[str, str]]
    keys: Keys
    totals: Floats  # (inputs, intervals)
    outside: Floats  # (inputs, 2)
    route: list[Link]
    windows: Axis  # units begin on its edges
    tiling: Tiling


class Disaggregation(Job):
    def __init__(
        self,
        inputs: list[Input],
        fine_step: Step,
        model: Model,
        ensemble: Ensemble,
        options: DisaggregateOptions = DisaggregateOptions(),  # noqa: B008 (frozen)
    ) -> None:
        self.seed, self.values, self.seconds = ensemble.seed, 0, 0.0
        self._ensemble, self._fine_step, self._model, self._options = ensemble, fine_step, model, options
        self._stretches = [stretch for numbers in _by_period(inputs) for stretch in self._plan(inputs, numbers)]
        self._first_units = [0, *itertools.accumulate(len(stretch.tiling) for stretch in self._stretches)]
        self.units = self._first_units[-1]
        links = [link for stretch in self._stretches for link in stretch.route]
        self.methods = list(dict.fromkeys(link.method for link in links))
        self.warnings = list(dict.fromkeys(warning for link in links for warning in link.splitter.warnings))

    def run(self, number: int) -> Unit:
        position = bisect.bisect_right(self._first_units, number) - 1
        stretch = self._stretches[position]
        lanes, window = stretch.tiling.tile(number - self._first_units[position])
        inputs, members, keys = self._ensemble.lanes(stretch.keys, *lanes)
        start, end = (stretch.windows.edge(bound) for bound in window)
        rows = slice(inputs[0], inputs[-1] + 1)
        tally = Tally()
        work = Lanes(stretch.totals[rows], inputs - inputs[0], keys, stretch.outside[rows])
        depths = generate(stretch.route, work, start, end, tally)
        fine = stretch.route[-1].fine
        tally.values = depths.size
        if np.isnan(work.totals[:, slice(*stretch.route[0].coarse.covering(start, end))]).any():
            tally.missing_values = int(np.count_nonzero(np.isnan(depths)))
        labels = [(*stretch.labels[i], member) for i, member in zip(inputs.tolist(), members.tolist(), strict=True)]
        return Unit(labels, fine, fine.index(start), depths, tally)

    def _plan(self, inputs: list[Input], numbers: list[int]) -> list[_Stretch]:
        labels = [(inputs[number].site, inputs[number].input_member) for number in numbers]
        keys = self._ensemble.input_keys(labels)
        axes = [series.axis for series in inputs[numbers[0]].series]
        totals = [_stacked(inputs, numbers, segment) for segment in range(len(axes))]
        stretches = []
        for segment, axis in enumerate(axes):
            route = self._model.route(axis, self._fine_step, self._options)
            try:
                _check_totals(route, totals[segment])
            except RefusedTotal as error:
                field = f"inputs[{numbers[error.row]}].series[{segment}].{error.field}"
                raise InvalidInput(field, error.cause) from None
            windows, tiling = self._tile(route, *totals[segment].shape)
            outside = _outside(totals, axes, segment)
            stretches.append(_Stretch(labels, keys, totals[segment], outside, route, windows, tiling))
        return stretches

    def _tile(self, route: list[Link], inputs: int, intervals: int) -> tuple[Axis, Tiling]:
        coarse, fine = route[0].coarse, route[-1].fine
        windows = coarse
        if coarse.step.months and fine.is_regular:  # a whole year of minutes would not fit a message
            windows = coarse.refined(ONE_MONTH if 31 * DAY // fine.step.nominal <= 2**16 else ONE_DAY)
        end = coarse.edge(intervals)
        lanes, count = inputs * self._ensemble.members, windows.index(end)
        values = -(-windows.step.nominal // fine.step.nominal)
        cost = sum(link.splitter.cost * windows.step.nominal / link.coarse.step.nominal for link in route)
        self.values += lanes * fine.index(end)
        self.seconds += lanes * count * cost * 1e-9
        return windows, Tiling.plan(lanes, count, values, cost, self._ensemble.chunk_values)


def _by_period(inputs: list[Input]) -> list[list[int]]:
    """The numbers of the inputs, grouped by their times."""
    require(inputs, "inputs", "at least one is required")
    groups: dict[tuple[tuple[Axis, int], ...], list[int]] = {}
    seen: dict[tuple[str, str], int] = {}
    for number, one in enumerate(inputs):
        if seen.setdefault((one.site, one.input_member), number) != number:
            twin = seen[one.site, one.input_member]
            raise InvalidInput(f"inputs[{number}]", f"has the same site and input member as inputs[{twin}]")
        if len(one.site) + len(one.input_member) > 32:
            check_name(f"inputs[{number}].site", one.site)
            check_name(f"inputs[{number}].input_member", one.input_member)
        groups.setdefault(tuple((series.axis, series.depths.size) for series in one.series), []).append(number)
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


def _stacked(inputs: list[Input], numbers: list[int], segment: int) -> Floats:
    totals = np.array([inputs[number].series[segment].depths for number in numbers])
    if not are_depths(totals):  # look for the culprit only then: a forecast has thousands of short series
        for number in numbers:
            with within(f"inputs[{number}].series[{segment}]"):
                inputs[number].series[segment].check()
    return totals + 0.0  # turns -0.0 into 0.0


def _check_totals(route: list[Link], totals: Floats) -> None:
    route[0].splitter.check(totals, route[0].coarse)


def _outside(totals: list[Floats], axes: list[Axis], segment: int) -> Floats:
    """The neighbouring segments' nearest depths, rescaled to this segment's step."""
    outside = np.full((totals[segment].shape[0], 2), np.nan)
    for side, (other, column) in enumerate(((segment - 1, -1), (segment + 1, 0))):
        if 0 <= other < len(axes) and not axes[segment].step.months:
            outside[:, side] = totals[other][:, column] * (axes[segment].step.nominal / axes[other].step.nominal)
    return outside
