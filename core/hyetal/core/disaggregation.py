"""The job behind Disaggregate."""

import bisect
import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from hyetal.core.arrays import Bools, Floats, Ints, Keys
from hyetal.core.chain import Guide, Lanes, generate
from hyetal.core.errors import InvalidInput, require, within
from hyetal.core.inputs import Input, by_period, outside_of, stacked
from hyetal.core.job import Ensemble, Job, Tiling, Unit
from hyetal.core.model import Link, Model, unchanged
from hyetal.core.randomness import derive_each
from hyetal.core.series import MAX_DEPTH, Series
from hyetal.core.stage import Coupling, DisaggregateOptions, RefusedTotal
from hyetal.core.tally import Tally
from hyetal.core.timeaxis import DAY, ONE_DAY, ONE_MONTH, Axis, Step

Item = TypeVar("Item")
_TIMING_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class _Rows:
    """Series of totals with the same times."""

    keys: Keys
    totals: Floats  # (rows, intervals)
    outside: Floats  # (rows, 2)
    raining: Bools | None

    def lanes(self, rows: Ints, keys: Keys) -> Lanes:
        """`rows` are in rising order."""
        part = slice(rows[0], rows[-1] + 1)
        raining = None if self.raining is None else self.raining[part]
        return Lanes(self.totals[part], rows - rows[0], keys, self.outside[part], raining)

    def means(self, groups: Ints, keys: Keys) -> "_Rows":
        def mean(values: Floats) -> Floats:
            sums, counts = np.zeros((2, keys.size, values.shape[1]))
            np.add.at(sums, groups, np.nan_to_num(values))
            np.add.at(counts, groups, ~np.isnan(values))
            return np.maximum(sums / np.where(counts, counts, np.nan), np.minimum(sums, 1e-300))

        raining = None if self.raining is None else np.bincount(groups, self.raining) > 0.5 * np.bincount(groups)
        return _Rows(keys, mean(self.totals), mean(self.outside), raining)


@dataclass(frozen=True, eq=False)
class _Stretch:
    """One segment of the inputs that share their times."""

    labels: list[tuple[str, str]]
    rows: _Rows
    routes: list[list[Link]]
    route_numbers: Ints  # of each input
    windows: Axis  # units begin on its edges
    tiling: Tiling
    # With coupling: the mean of each input member over the sites, and each input's member and place in its network.
    areal: tuple[_Rows, Ints, Ints] | None


class Disaggregation(Job):
    def __init__(
        self,
        inputs: list[Input],
        fine_step: Step,
        model: Model | None,
        ensemble: Ensemble,
        options: DisaggregateOptions = DisaggregateOptions(),  # noqa: B008 (frozen)
        site_models: Mapping[str, Model] | None = None,
    ) -> None:
        self.seed, self.values, self.seconds = ensemble.seed, 0, 0.0
        self._ensemble, self._fine_step, self._options = ensemble, fine_step, replace(options, reference_record=None)
        periods = by_period(inputs)
        models = _models_by_site(inputs, model, site_models or {})
        together = Coupling.TOGETHER if any(each.sites for each in models.values()) else Coupling.INDEPENDENT
        self._coupled = len(models) > 1 and (options.coupling or together) == Coupling.TOGETHER
        require(len(periods) == 1 or not self._coupled, "inputs", "sites that go together must have the same times")
        self._models, self._places = _narrowed(models, self._coupled)
        with within("options.reference_record"):
            self._reference = _reference(options, [inputs[numbers[0]].series[0].axis for numbers in periods], fine_step)
        self._stretches = [stretch for numbers in periods for stretch in self._plan(inputs, numbers)]
        self._first_units = [0, *itertools.accumulate(len(stretch.tiling) for stretch in self._stretches)]
        self.units = self._first_units[-1]
        links = [link for stretch in self._stretches for route in stretch.routes for link in route if link.method]
        require(links, "to_step", f"{fine_step} is not finer than any step of the totals")
        self.methods = list(dict.fromkeys(link.method for link in links))
        self.warnings = list(dict.fromkeys(warning for link in links for warning in link.splitter.warnings))

    def run(self, number: int) -> Unit:
        position = bisect.bisect_right(self._first_units, number) - 1
        stretch = self._stretches[position]
        lanes, window = stretch.tiling.tile(number - self._first_units[position])
        inputs, members, keys = self._ensemble.lanes(stretch.rows.keys, *lanes)
        start, end = (stretch.windows.edge(bound) for bound in window)
        tally, coarse, fine = Tally(), stretch.routes[0][0].coarse, stretch.routes[0][-1].fine
        if len(stretch.routes) == 1:
            depths = generate(stretch.routes[0], self._lanes(stretch, inputs, members, keys), start, end, tally)
        else:
            depths, routes = np.empty((keys.size, fine.index(end) - fine.index(start))), stretch.route_numbers[inputs]
            for route in np.unique(routes):
                work = self._lanes(stretch, *(each[routes == route] for each in (inputs, members, keys)))
                depths[routes == route] = generate(stretch.routes[route], work, start, end, tally)
        tally.values = depths.size
        if np.isnan(stretch.rows.totals[inputs[0] : inputs[-1] + 1, slice(*coarse.covering(start, end))]).any():
            tally.missing_values = int(np.count_nonzero(np.isnan(depths)))
        labels = [(*stretch.labels[i], member) for i, member in zip(inputs.tolist(), members.tolist(), strict=True)]
        return Unit(labels, fine, fine.index(start), depths, tally)

    def _lanes(self, stretch: _Stretch, inputs: Ints, members: Ints, keys: Keys) -> Lanes:
        lanes, share = stretch.rows.lanes(inputs, keys), self._options.timing_share
        if stretch.areal:
            means, groups, places = stretch.areal
            pairs, rows = np.unique(groups[inputs] << 32 | members, return_inverse=True)
            work = means.lanes(pairs >> 32, derive_each(means.keys[pairs >> 32], pairs & 2**32 - 1))
            guide = Guide(
                stretch.routes[0], work, rows, places[inputs], _TIMING_SHARE if share is None else float(share)
            )
            lanes = replace(lanes, guide=guide)
        return (
            replace(lanes, reference=(self._reference, 1.0 if share is None else float(share)))
            if self._reference
            else lanes
        )

    def _plan(self, inputs: list[Input], numbers: list[int]) -> list[_Stretch]:
        labels = [(inputs[number].site, inputs[number].input_member) for number in numbers]
        keys, axes = self._ensemble.input_keys(labels), [series.axis for series in inputs[numbers[0]].series]
        totals = [stacked(inputs, numbers, segment) for segment in range(len(axes))]
        models, route_numbers = _numbered([self._models[site] for site, _ in labels])
        rates = np.array([inputs[number].initial_rate for number in numbers], float)
        stretches = []
        for segment, axis in enumerate(axes):
            rows = _Rows(keys, totals[segment], outside_of(totals, axes, segment), None)
            if segment == 0 and not np.isnan(rates).all():
                require(axis.step.microseconds, f"inputs[{numbers[0]}].initial_rate", "is not for totals of months")
                rows.outside[:, 0] = np.minimum(rates * min(axis.step.hours, 3), MAX_DEPTH)  # as if for three hours
                rows = replace(rows, raining=rates > 0)
            passes = axis.step == self._fine_step and len(axes) > 1
            routes = [
                unchanged(axis) if passes else model.route(axis, self._fine_step, self._options) for model in models
            ]
            for number, route in enumerate(routes):
                own = np.flatnonzero(route_numbers == number)
                try:
                    route[0].splitter.check(rows.totals[own], axis)
                except RefusedTotal as error:
                    raise InvalidInput(
                        f"inputs[{numbers[own[error.row]]}].series[{segment}].{error.field}", error.cause
                    ) from None
            areal = self._areal(labels, rows, routes) if self._coupled else None
            stretches.append(
                _Stretch(labels, rows, routes, route_numbers, *self._tile(routes, *rows.totals.shape), areal)
            )
        return stretches

    def _areal(self, labels: list[tuple[str, str]], rows: _Rows, routes: list[list[Link]]) -> tuple[_Rows, Ints, Ints]:
        same = len({tuple(link.fine.step for link in route) for route in routes}) == 1
        require(same, "site_models", "sites that go together need models that pass through the same steps")
        members, groups = _numbered([member for _, member in labels])
        means = rows.means(groups, self._ensemble.input_keys([("", member, "areal") for member in members]))
        return means, groups, np.array([self._places[site] for site, _ in labels])

    def _tile(self, routes: list[list[Link]], inputs: int, intervals: int) -> tuple[Axis, Tiling]:
        coarse, fine = routes[0][0].coarse, routes[0][-1].fine
        windows = coarse
        if coarse.step.months and fine.is_regular:  # a whole year of minutes would not fit a message
            windows = coarse.refined(ONE_MONTH if 31 * DAY // fine.step.nominal <= 2**16 else ONE_DAY)
        end = coarse.edge(intervals)
        lanes, count = inputs * self._ensemble.members, windows.index(end)
        values = -(-windows.step.nominal // fine.step.nominal)
        cost = max(
            sum(link.splitter.cost * windows.step.nominal / link.coarse.step.nominal for link in route)
            for route in routes
        )
        cost *= 3 if self._coupled or self._reference else 1
        self.values += lanes * fine.index(end)
        self.seconds += lanes * count * cost * 1e-9
        return windows, Tiling.plan(lanes, count, values, cost, self._ensemble.chunk_values)


def _numbered(items: list[Item]) -> tuple[list[Item], Ints]:
    numbers: dict[Item, int] = {}
    found = np.array([numbers.setdefault(item, len(numbers)) for item in items])
    return list(numbers), found


def _models_by_site(inputs: list[Input], model: Model | None, site_models: Mapping[str, Model]) -> dict[str, Model]:
    sites, models = dict.fromkeys(one.site for one in inputs), {}
    for site in site_models:  # a mistyped name would silently get the other model
        require(site in sites or model is None, "site_models", f"no input has the site {site!r}")
    for site in sites:
        if (found := site_models.get(site, model)) is None:
            raise InvalidInput("model", f"is required, or else model_name: the site {site!r} has none; Fit makes one")
        models[site] = found
    return models


def _narrowed(models: dict[str, Model], coupled: bool) -> tuple[dict[str, Model], dict[str, int]]:
    """Each network model cut down to the sites that use it together, and each site's place among those."""
    narrowed, places = {}, {}
    for site, model in models.items():
        sites: tuple[str, ...] = (site,)
        if coupled and model.sites:
            require(
                all(each is model for each in models.values()), "site_models", "a network model must serve all sites"
            )
            sites = tuple(sorted(models))
        narrowed[site], places[site] = model.for_sites(sites), sites.index(site)
    return narrowed, places


def _reference(options: DisaggregateOptions, axes: list[Axis], fine: Step) -> Series | None:
    if (record := options.reference_record) is None:
        return None
    record.check()
    require(record.step.microseconds and record.step.divides(fine), "step", f"{record.step} does not divide {fine}")
    for axis in axes:
        require(
            (axis.start - record.axis.start) % record.step.microseconds == 0,
            "start_time",
            "is off the grid of the totals",
        )
    return record
