"""Temporal patterns for one cell of a design table, in which no shorter burst is rarer than the storm.

The server makes candidates. As in a gauge's record, each is the wettest window of a longer spell of rain.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hyetal.client.calls.models import Model
from hyetal.client.data.stamps import as_step
from hyetal.client.files.tables.design.labels import years_between_exceedances
from hyetal.client.files.tables.design.reader import ReadTable
from hyetal.core.errors import require, within
from hyetal.core.numerics.arrays import Floats
from hyetal.core.series.timeaxis import Step

CANDIDATES, MOST_ROUNDS = 250, 8  # in a round, and rounds in a search
MOST_STORMS, MOST_STEPS = 200, 4320
_ENOUGH = 400  # patterns to pick from
_MOST_PASSES, _TRIMMED_TO = 20, 0.995  # of the limit; aiming under it ends the passes sooner
_SLACK = 1e-3  # 63.2% stands for one year
_ROUNDING = 1e-3  # mm that a flattened burst keeps under its limit, so that a rounded file does too


@dataclass(frozen=True)
class Target:
    """What the table asks of a storm."""

    duration: Step
    step: Step
    response: int  # in steps
    depth: float
    limits: dict[Step, float]  # the table's depths for shorter bursts
    growth: float  # by what share of the depth three times the duration is wetter

    @classmethod
    def of(cls, source: ReadTable, years: float, duration: str, to: str, response_time: str | None) -> "Target":
        length, step = _fixed(duration, "duration"), _fixed(to, "to")
        steps, rest = divmod(length.microseconds, step.microseconds)
        require(2 <= steps <= MOST_STEPS and not rest, "to", f"must divide {length} into 2 to {MOST_STEPS} steps")
        response = max(round(steps / 6), 1)
        if response_time is not None:
            response = max(round(_fixed(response_time, "response_time").hours / step.hours), 1)
            require(
                response < steps, "response_time", f"must be shorter than the storm, as all hold the same in {length}"
            )
        column = _depths_at(source, years)
        first, *_, last = column
        cause = f"{length} is outside the table, which goes from {first} to {last} and is not extrapolated"
        require(first.hours <= length.hours <= last.hours, "duration", cause)

        def depth_in(hours: float) -> float:
            logs = np.log([each.hours for each in column]), np.log(list(column.values()))
            return round(math.exp(np.interp(math.log(hours), *logs)), 10)

        bursts = {each for each in (*column, step) if max(first.hours, step.hours) <= each.hours < length.hours}
        limits = {each: depth_in(each.hours) for each in sorted(bursts, key=lambda each: each.hours)}
        longer = min(3 * length.hours, last.hours)
        shorter = max(longer / 3, first.hours)
        growth = (depth_in(longer) / depth_in(shorter)) ** (math.log(3) / math.log(longer / shorter)) - 1
        return cls(length, step, response, depth_in(length.hours), limits, growth)

    @property
    def steps(self) -> int:
        return self.duration.microseconds // self.step.microseconds

    def bursts(self, patterns: Floats) -> Floats:
        """(limits, patterns): the wettest sliding window of each length."""
        found = [wettest(patterns, each.microseconds / self.step.microseconds) for each in self.limits]
        return np.reshape(found, (len(self.limits), len(patterns)))


def _fixed(text: str, field: str) -> Step:
    with within(field):
        require((step := as_step(text)).microseconds, "", "must be a fixed length, such as 6h")
    return step


def _depths_at(source: ReadTable, years: float) -> dict[Step, float]:
    """By duration, on log axes. `years` counts as the table does, so that 100 is its column of 1%."""
    require(isinstance(years, int | float | np.number) and 0 < years < math.inf, "years", "must be a number over 0")
    wanted = math.log(years_between_exceedances(years) if source.is_annual and years > 1 else years)
    table, found = source.table, {}
    for duration, depths in zip(table.durations, table.cells, strict=True):
        logs = np.log(table.years)[known := depths > 0]
        if logs.size and logs[0] - _SLACK <= wanted <= logs[-1] + _SLACK:
            found[duration] = math.exp(np.interp(wanted, logs, np.log(depths[known])))
    extent = f"{table.years[0]:.3g} to {table.years[-1]:.4g} years between exceedances"
    require(
        len(found) > 1, "years", f"{years:g} is outside the table, which goes from {extent} and is not extrapolated"
    )
    return found


def wettest(patterns: Floats, steps: float) -> Floats:
    """The most that each row holds in a sliding window. Rain is even within a step."""
    whole, part = int(steps), steps % 1
    padded = np.pad(patterns, ((0, 0), (1, 1)))
    sums = padded.cumsum(axis=1)
    beside = np.maximum(padded[:, : -whole - 1], padded[:, whole + 1 :])
    return np.asarray((sums[:, whole:-1] - sums[:, : -whole - 1] + part * beside).max(axis=1))


def _trim(patterns: Floats, target: Target) -> np.ndarray:
    """Moves what bursts hold over their limits to the rest of the storm, in place. Returns which rows that changed.

    To drop those patterns instead would leave only storms that are milder than real ones.
    """
    trimmed, rows = np.zeros(len(patterns), bool), np.arange(len(patterns))
    for _ in range(_MOST_PASSES):
        changed = np.zeros(len(patterns), bool)
        for burst, limit in reversed(target.limits.items()):
            steps = burst.microseconds / target.step.microseconds
            peaks = wettest(patterns[rows], steps)
            over = peaks > limit - _ROUNDING
            rain, width = patterns[rows[over]], min(math.ceil(steps), target.steps - 1)
            sums = np.pad(rain, ((0, 0), (1, 0))).cumsum(axis=1)
            offsets = np.arange(target.steps) - (sums[:, width:] - sums[:, :-width]).argmax(axis=1, keepdims=True)
            inside = (offsets >= 0) & (offsets < width)
            taken = rain * inside * (1 - _TRIMMED_TO * limit / peaks[over, np.newaxis])
            excess = taken.sum(axis=1, keepdims=True)
            weights = ~inside * (rain + excess)  # a large excess goes evenly, or it would make a burst of a drizzle
            patterns[rows[over]] = rain - taken + excess * weights / weights.sum(axis=1, keepdims=True)
            changed[rows[over]] = True
        trimmed |= changed
        if not (rows := np.flatnonzero(changed)).size:
            break
    return trimmed


class Search:
    """Gathers candidates round by round, and picks among those that keep to the table."""

    def __init__(self, target: Target, count: int, month: int, seed: int) -> None:
        self._target, self._count = target, count
        self._start = pd.Timestamp(2030, month, 15)
        self._random = np.random.default_rng(seed)
        self._patterns, self._flattening = np.zeros((0, target.steps)), np.zeros(0)
        self._trimmed = np.zeros(0, bool)
        self._limits = np.array(list(target.limits.values()))[:, np.newaxis]
        self._even = np.array([target.depth * each.hours / target.duration.hours for each in target.limits])
        for (burst, limit), even in zip(target.limits.items(), self._even, strict=True):
            cause = f"even steady rain of {target.depth:.4g} mm exceeds the table's {limit:.4g} mm in {burst}"
            require(even < limit - _ROUNDING, "duration", cause)

    @property
    def is_done(self) -> bool:
        enough = np.count_nonzero(self._flattening == 0) >= _ENOUGH
        return bool(enough or len(self._patterns) >= CANDIDATES * MOST_ROUNDS)

    def next_totals(self) -> pd.DataFrame:
        """The depth between two neighbours, which hold anything up to what the table allows in all three."""
        target = self._target
        beside, before = target.growth * self._random.random(CANDIDATES), self._random.random(CANDIDATES)
        shares = np.minimum([beside * before, np.ones(CANDIDATES), beside * (1 - before)], 1)
        length = pd.Timedelta(microseconds=target.duration.microseconds)
        names = [f"candidate{len(self._patterns) + number}" for number in range(CANDIDATES)]
        return pd.DataFrame(target.depth * shares, pd.date_range(self._start - length, periods=3, freq=length), names)

    def add(self, spells: pd.DataFrame) -> None:
        target, rain = self._target, spells.to_numpy().T
        sums = np.pad(rain, ((0, 0), (1, 0))).cumsum(axis=1)
        windows = (sums[:, target.steps :] - sums[:, : -target.steps]).round(9)
        # Of equally wet windows the one nearest the middle, or a short storm would always end with its window.
        starts = (windows - 1e-13 * np.abs(np.arange(windows.shape[1]) - target.steps)).argmax(axis=1)
        patterns = np.take_along_axis(rain, starts[:, np.newaxis] + np.arange(target.steps), axis=1)
        patterns *= target.depth / patterns.sum(axis=1, keepdims=True)
        self._trimmed = np.append(self._trimmed, _trim(patterns, target))
        bursts = target.bursts(patterns)
        excess, room = bursts - self._limits + _ROUNDING, bursts - self._even[:, np.newaxis]
        flattening = np.divide(excess, room, out=np.zeros_like(excess), where=excess > 0).max(axis=0, initial=0)
        self._patterns = np.concatenate([self._patterns, patterns])
        self._flattening = np.append(self._flattening, flattening)

    def storms(self) -> pd.DataFrame:
        """From the mildest to the most severe: the middles of equal shares of the patterns that passed.

        If too few did, the nearest misses are mixed with just enough steady rain.
        """
        target, count = self._target, self._count
        passed = int(np.count_nonzero(self._flattening == 0))
        kept = np.argsort(self._flattening, kind="stable")[: max(passed, count)]
        flattening = self._flattening[kept, np.newaxis]
        pool = (1 - flattening) * self._patterns[kept] + flattening * target.depth / target.steps
        peaks = wettest(pool, target.response)
        picked = np.argsort(peaks, kind="stable")[((np.arange(count) + 0.5) * len(pool) / count).astype(int)]
        names = [f"storm_{number + 1:0{len(str(count))}}" for number in range(count)]
        step = pd.Timedelta(microseconds=target.step.microseconds)
        frame = pd.DataFrame(pool[picked].T, pd.date_range(self._start, periods=target.steps, freq=step, name="time"))
        frame.columns = pd.Index(names)
        bursts = dict(zip(map(str, target.limits), target.bursts(pool[picked]).tolist(), strict=True))
        frame.attrs = {
            "depth": target.depth,
            "duration": str(target.duration),
            "month": self._start.month,
            "response_time": str(Step(target.response * target.step.microseconds)),
            "peaks": peaks[picked].tolist(),
            "limits": {str(burst): limit for burst, limit in target.limits.items()},
            "bursts": bursts,
            "candidates": len(self._patterns),
            "passed": passed,
            "trimmed": int(np.count_nonzero(self._trimmed[kept][picked])),
            "flattened": int(np.count_nonzero(flattening[picked])),
        }
        return frame

    def warnings(self) -> list[str]:
        target, passed, said = self._target, np.count_nonzero(self._flattening == 0), []
        if passed < self._count:
            most = np.sort(self._flattening)[self._count - 1]
            said.append(
                f"only {passed} of {len(self._patterns)} patterns kept to the table, so the {self._count - passed} "
                f"nearest misses were mixed with up to {most:.1%} of steady rain; they may not span the range"
            )
        if target.step not in target.limits:
            shortest = next(iter(target.limits), target.duration)
            said.append(f"the table has nothing under {shortest}, so shorter bursts are not held to it")
        return said


def month_of_largest(rain: pd.DataFrame, steps: int) -> int:
    """The month around which the years' wettest windows gather. Larger ones count for more."""
    sums = rain.fillna(0).rolling(steps, min_periods=1).sum().to_numpy()
    times: Any = rain.index
    years, months, weights = np.asarray(times.year), np.asarray(times.month), np.zeros(12)
    for year in np.unique(years):
        own = sums[years == year]
        np.add.at(weights, months[years == year][own.argmax(axis=0)] - 1, own.max(axis=0) ** 2)
    return int((2 * weights + np.roll(weights, 1) + np.roll(weights, -1)).argmax()) + 1


def peakiest_month(model: Model | str | None, coordinates: tuple[float, float] | None) -> int:
    """Midsummer, if the model knows no seasons."""
    for stage in model.message.stages if isinstance(model, Model) else ():
        if len(peakiness := stage.learned.climate.peakiness) == 12 and np.ptp(peakiness):
            return int(np.argmax(peakiness)) + 1
    return 1 if coordinates and coordinates[0] < 0 else 7
