"""Sets a model's large storms so that its long runs meet a design table."""

from dataclasses import replace

import numpy as np

from hyetal.core.errors import InvalidInput, require
from hyetal.core.methods.fit_task import FitTask
from hyetal.core.methods.learned.climate import MOST_ADDED, LargeStorms
from hyetal.core.methods.learned.large_storms import split_days, with_large_storms
from hyetal.core.methods.learned.model import LearnedModel
from hyetal.core.numerics.arrays import Floats, Ints
from hyetal.core.numerics.compiled import kernel
from hyetal.core.series.design_table import LONGEST_FITTED, SHORTEST_FITTED, DesignComparison, DesignTable
from hyetal.core.series.series import Series
from hyetal.core.series.timeaxis import DAY, MINUTE, ONE_DAY, Axis, Step

_FINE = Step(5 * MINUTE)
_YEAR, _YEARS_AT_ONCE, _YEARS_TO_SIMULATE, _FEWEST_YEARS = 365, 25, 300, 2
_COMMONEST, _RAREST = 0.9, 10.6  # years; these take in the annual probabilities of 63% and 10%
_LONGEST_COMPARED, _SHORTEST_OF_TOTALS = 3 * DAY, DAY // 2
_ROUNDS, _PROBE, _PULL = 3, 0.25, 0.01
_FAR_OFF = 15  # percent
_FULL_SHARE = 0.6  # of the table's yearly day, from which a storm counts in full
_WET_DAYS, _SLIDING = 110, 1.13  # of made-up years; and the wettest 24 hours against the wettest calendar day


def made_up_days(table: DesignTable, seed: int) -> Series:
    """A century of days whose extremes are the table's, for a fit that has no totals. Depths follow Weibull's law."""
    common, rare = table.day_depth(1), table.day_depth(10)
    if common is None or rare is None:
        raise InvalidInput("design_table", "has no depths from 12h to 3d, so the fit needs the site's daily totals too")
    power = np.log(max(rare / common, 1.2)) / np.log(np.log(10 * _WET_DAYS) / np.log(_WET_DAYS))
    wet = 100 * _WET_DAYS
    depths = common / _SLIDING * (np.log(wet / (np.arange(wet) + 0.5)) / np.log(_WET_DAYS)) ** power
    days = np.random.default_rng(seed).permutation(np.pad(depths.round(1), (0, 100 * _YEAR - wet)))
    return Series(Axis(0, ONE_DAY), days)


class _LongRuns:
    """The depths that a model gives for the cells of a table, from the annual maxima of many members of some days."""

    def __init__(self, task: FitTask, days: Series, table: DesignTable) -> None:
        # Years are counted in known days, so that gaps do not thin out the maxima.
        starts = np.flatnonzero(~np.isnan(days.depths))[_YEAR - 1 :: _YEAR] + 1
        years = np.append(0, starts)
        require(starts.size >= _FEWEST_YEARS, "records[0].series", _TOO_SHORT)
        pieces = [years[first : first + _YEARS_AT_ONCE + 1] for first in range(0, starts.size, _YEARS_AT_ONCE)]
        self._task, self._members = task, -(-_YEARS_TO_SIMULATE // starts.size)
        self._pieces = [(days.window(int(each[0]), int(each[-1])), each - each[0]) for each in pieces]
        lengths, periods = np.array([each.microseconds for each in table.durations]), np.array(table.years)
        rows = (lengths >= SHORTEST_FITTED) & (lengths <= _LONGEST_COMPARED) & (lengths % _FINE.microseconds == 0)
        columns = (periods >= _COMMONEST) & (periods <= min(_RAREST, max(starts.size, 2.6)))
        columns[np.abs(np.log(periods / 2)).argmin()] = True
        self.durations = [duration for duration, row in zip(table.durations, rows, strict=True) if row]
        self.lengths, self.periods, self.table = lengths[rows], periods[columns], table.cells[rows][:, columns]

    def depths(self, model: LearnedModel) -> Floats:
        """(durations, periods), in mm."""

        def maxima(days: Series, years: Ints, member: int) -> Floats:
            depths = split_days(model, days, _FINE, self._task, member)
            return annual_maxima(depths.ravel(), years * depths.shape[1], self.lengths // _FINE.microseconds)

        calls = [(*piece, member) for piece in self._pieces for member in range(self._members)]
        return np.quantile(np.vstack(self._task.run(maxima, calls)), np.exp(-1 / self.periods), axis=0).T + 1e-3


_TOO_SHORT = (
    f"has under {_FEWEST_YEARS} years of days, too few to meet a design table; leave it out, and give the place"
)


@kernel
def annual_maxima(depths: Floats, years: Ints, lengths: Ints) -> Floats:
    """(years, lengths), of the windows that end with a wet step of that year. `years` are their bounds, in steps."""
    found, running = np.zeros((years.size - 1, lengths.size)), np.zeros(depths.size + 1)
    for year in range(years.size - 1):
        for step in range(years[year], years[year + 1]):
            running[step + 1] = running[step]
            if depths[step] > 0:
                running[step + 1] += depths[step]
                for column in range(lengths.size):
                    depth = running[step + 1] - running[max(step + 1 - lengths[column], 0)]
                    found[year, column] = max(found[year, column], depth)
    return found


def matched_to_table(task: FitTask, model: LearnedModel, days: Series, table: DesignTable) -> LearnedModel:
    """Least squares on the logarithms, by Gauss and Newton's method with the same random draws throughout."""
    runs = _LongRuns(task, days, table)
    fitted = (runs.lengths <= LONGEST_FITTED)[:, np.newaxis] & ~np.isnan(runs.table)
    require(fitted.any(), "design_table", "has no depth for a multiple of 5min up to 6h, and about 1 to 10 years")
    yearly_day = table.day_depth(1) or float(np.nanquantile(days.depths, 1 - 1 / _YEAR))
    depth = round(float(np.clip(_FULL_SHARE * yearly_day, 1, 1000)), 1)

    def adjusted(added: Floats) -> LearnedModel:
        return with_large_storms(model, LargeStorms(depth, *added.round(3).tolist()))

    def misses(depths: Floats) -> Floats:
        return np.log(depths / runs.table)[fitted]

    added = np.zeros(2)
    depths = runs.depths(adjusted(added))
    slopes = np.column_stack([misses(runs.depths(adjusted(probe))) - misses(depths) for probe in _PROBE * np.eye(2)])
    slopes /= _PROBE
    # Minutes that the table says nothing of follow the hours, and neither strays further than it needs to.
    pull = _PULL * fitted.sum() * np.array([[1.0, -0.25], [-0.25, 0.25]])
    for _ in range(_ROUNDS):
        added -= np.linalg.solve(slopes.T @ slopes + pull, slopes.T @ misses(depths) + pull @ added)
        added = np.clip(added, -MOST_ADDED, MOST_ADDED)
        depths = runs.depths(adjusted(added))
    comparison = _comparison(runs, depths)
    task.warnings.extend(_disagreements(comparison, bool(task.records)))
    return replace(adjusted(added), design_comparison=comparison)


def _comparison(runs: _LongRuns, depths: Floats) -> tuple[DesignComparison, ...]:
    found = []
    for row, column in np.argwhere(~np.isnan(runs.table)).tolist():
        wanted, given = float(runs.table[row, column]), float(depths[row, column])
        figures = (
            round(float(runs.periods[column]), 2),
            round(wanted, 1),
            round(given, 1),
            round(100 * (given / wanted - 1)),
        )
        set_by = "fitted" if runs.lengths[row] <= LONGEST_FITTED else "totals"
        found.append(DesignComparison(runs.durations[row], *figures, set_by))
    return tuple(found)


def _disagreements(comparison: tuple[DesignComparison, ...], has_totals: bool) -> list[str]:
    found = []
    long = [cell.percent for cell in comparison if cell.duration.microseconds >= _SHORTEST_OF_TOTALS]
    if not has_totals:
        found.append(
            "no totals were given, so the fit made up days from the table; the site's own would meet it better"
        )
    elif long and abs(miss := float(np.mean(long))) > _FAR_OFF / 1.5:
        found.append(
            f"the totals themselves lie {abs(miss):.0f}% {'above' if miss > 0 else 'below'} the design table from 12h "
            "on, which no split can change; the table may be for another place or period"
        )
    if (miss := float(np.mean([abs(cell.percent) for cell in comparison if cell.set_by == "fitted"]))) > _FAR_OFF:
        found.append(f"long runs still miss the design table by {miss:.0f}% up to 6h; check its unit and its place")
    return found
