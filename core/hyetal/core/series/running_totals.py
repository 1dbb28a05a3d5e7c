"""Running totals: whether values look like them, and the depths that they stand for.

A running total is the rain since a count began. Arrays of them are (series, times), in mm, in time order, with NaN for
missing. The times are the local `starts` of the intervals at whose ends the totals were read.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hyetal.core.numerics.arrays import Bools, Floats, Ints
from hyetal.core.series.buckets import Bucket
from hyetal.core.series.calendars import Calendar
from hyetal.core.series.timeaxis import DAY, HOUR, Step
from hyetal.core.series.zones import WallClock

PACKING_NOISE = 0.1  # mm: how far any running total may fall, because each of its values was rounded alone
SMALL_DIP = 0.5  # mm: how far it may fall if it keeps half its level, as that of a weighing gauge does
_EQUAL = 1e-9  # mm
_CYCLES = (DAY, 12 * HOUR, 6 * HOUR, 3 * HOUR, HOUR)
_SEASON = 60 * DAY  # clocks keep summer or winter time for longer than this
# Rain seldom hides a restart. With each fall, and with none, it may hide one at so many times and in so many series.
_HIDDEN_TIMES, _HIDDEN_SERIES = 4, 100
_HIDDEN_DAYS = 2  # fewer, since one step must then outdo a whole day


class Likeness(IntEnum):
    """How much values look like running totals."""

    NONE = 0
    SUSPECT = 1
    PLAIN = 2


class Restarts(NamedTuple):
    """At which times all the series start again, and on what cycle, in microseconds, if they keep to one."""

    times: Bools
    cycle: int = 0
    unsure: int = 0  # the first time at which daylight saving leaves a restart open, or 0


@dataclass(frozen=True, eq=False)
class Changes:
    """How many series changed in each way at each time. Those of several sets of series can be added."""

    rose: Ints
    topped_up: Ints  # rose from above zero
    held: Ints  # stayed the same, above zero
    dipped: Ints
    fell: Ints
    emptied: Ints  # fell to half or less

    @classmethod
    def of(cls, totals: Floats, noise: float = PACKING_NOISE) -> "Changes":
        before, after = totals[:, :-1], totals[:, 1:]
        rise = after - before
        rose = rise > _EQUAL
        fell = (rise < 0) & ~_is_dip(before, after, noise)
        held = (np.abs(rise) <= _EQUAL) & (before > noise)
        dipped = (rise < -_EQUAL) & ~fell
        kinds = (rose, rose & (before > noise), held, dipped, fell, fell & (2 * after <= before))
        return cls(*(np.append(0, np.count_nonzero(kind, axis=0)) for kind in kinds))

    def __add__(self, other: "Changes") -> "Changes":
        return Changes(*(own + theirs for own, theirs in zip(vars(self).values(), vars(other).values(), strict=True)))

    def restarts(self, starts: Ints, likely_daily: bool = False, clock: WallClock | None = None) -> Restarts:
        """A count that starts again in rain may show no fall. A cycle, or the other series, show it then.

        Where the count is `likely_daily`, fewer falls show that it starts again at midnight. A cycle may keep to
        standard time, to the local `clock`, or to a daylight saving that only the falls show.
        """
        if not self.fell.any():
            return Restarts(np.zeros(starts.size, bool))
        together = (self.emptied >= 2) & (self.fell >= self.topped_up) & (self.fell >= 10 * self.held)
        step = np.diff(starts).min()
        for cycle in (each for each in _CYCLES if each > step):
            turns, at_midnight, unsure = self._likeliest_turns(starts, cycle, clock)
            falls = self.fell[turns].sum()
            repeats = np.count_nonzero(self.fell[turns]) >= 2 or at_midnight
            rises = self.topped_up[turns].sum() / (3 if likely_daily and at_midnight else 1)
            fits = falls >= max(0.9 * self.fell.sum(), rises, 2 * self.held[turns].sum())
            if repeats and fits and self.emptied[turns].any():
                return Restarts(turns | together, cycle, int(np.argmax(unsure & self._above_zero)))
        return Restarts(together)

    @property
    def _above_zero(self) -> Bools:
        """The times at which a restart would show no fall, and would change the depths."""
        return self.topped_up + self.held + self.dipped > 0

    def _likeliest_turns(self, starts: Ints, cycle: int, clock: WallClock | None) -> tuple[Bools, bool, Bools]:
        """The turns of `cycle` that meet most falls, whether they are midnights, and where others would do as well."""
        phase = self._usual_phase(starts, cycle)
        turns, unsure = starts % cycle == phase, np.zeros(starts.size, bool)
        if cycle == HOUR:
            return turns, False, unsure
        if clock:
            shown = self._usual_phase(starts, cycle, clock)
            by_clock = _turns_by_clock(starts, cycle, shown, clock)
            if (gain := self.fell[by_clock].sum() - self.fell[turns].sum()) >= 0:
                turns, phase, unsure = by_clock, shown, (by_clock != turns) & (gain == 0)
        if self.fell[~turns].any() and (shifted := self._seasonal_turns(starts, cycle)):
            is_better = self.fell[shifted[0]].sum() > self.fell[turns].sum()
            turns, unsure = shifted if is_better else (turns, unsure)
        return turns, cycle == DAY and phase == 0, unsure

    def _usual_phase(self, starts: Ints, cycle: int, clock: WallClock | None = None) -> int:
        times = starts[self.fell > 0]
        seen, numbers = np.unique((clock(times) if clock else times) % cycle, return_inverse=True)
        return int(seen[np.argmax(np.bincount(numbers, self.fell[self.fell > 0]))])

    def _seasonal_turns(self, starts: Ints, cycle: int) -> tuple[Bools, Bools] | None:
        """Turns that come an hour earlier for months on end, if the falls do, and where the day of a change is open."""
        phase, phases = self._usual_phase(starts, cycle), starts % cycle
        other = max((phase - HOUR) % cycle, (phase + HOUR) % cycle, key=lambda each: self.fell[phases == each].sum())
        early = phase if (phase + HOUR) % cycle == other else other
        times = np.flatnonzero((phases == phase) | (phases == other))
        is_early, rounds = phases[times] == early, (starts[times] - early) // cycle
        falls = np.flatnonzero(self.fell[times])
        changes = np.flatnonzero(np.diff(is_early[falls]))
        lasts, nexts = falls[changes], falls[changes + 1]
        if not changes.size or (starts[times[nexts[1:]]] - starts[times[lasts[:-1]]] < _SEASON).any():
            return None
        in_summer, unsure = np.full(times.size, is_early[falls[0]]), np.zeros(starts.size, bool)
        for last, following in zip(lasts, nexts, strict=True):
            # The clocks changed between two falls. A total that holds was not emptied, which narrows the day down.
            between = np.flatnonzero((rounds > rounds[last]) & (rounds < rounds[following]))
            held = self.held[times[between]] * np.where(is_early[between] == is_early[last], 1, -1)
            misfits = np.append(0, np.bincount(rounds[between] - rounds[last] - 1, held).cumsum())
            best = rounds[last] + 1 + np.flatnonzero(misfits == misfits.min())
            in_summer[rounds >= best[0]] = is_early[following]
            unsure[times[(rounds >= best[0]) & (rounds < best[-1])]] = True
        turns = np.zeros(starts.size, bool)
        turns[times[is_early == in_summer]] = True
        return turns, unsure

    def doubt(self, starts: Ints, found: Restarts, origins: Ints, clock: WallClock | None = None) -> int:
        """The first time at which the count may start again beside those `found`, so that rain is lost, or 0.

        Without a fall to go by, a bucket is emptied at midnight, or in cycles from one of the `origins`.
        """
        if found.unsure or not (self.topped_up + self.dipped).any():
            return found.unsure
        step = np.diff(starts).min()
        for cycle in (each for each in _CYCLES if each > step):
            phases = [self._usual_phase(starts, cycle)] if self.fell.any() else [*(origins % cycle), 0]
            candidates = [starts % cycle == phase for phase in phases]
            if clock:
                phase = self._usual_phase(starts, cycle, clock) if self.fell.any() else 0
                candidates.append(_turns_by_clock(starts, cycle, phase, clock))
            for turns in candidates:
                if time := self.hidden_at(turns, found.times, _HIDDEN_DAYS if cycle == DAY else _HIDDEN_TIMES):
                    return time
        return 0

    def hidden_at(self, turns: Bools, found: Bools, most: int = _HIDDEN_TIMES) -> int:
        """The first of the `turns` at which rain would hide a restart, if the totals fit such a bucket, or else 0."""
        others = turns & ~found
        falls, hidden = self.fell[others].sum(), (self.topped_up + self.dipped + self.held) * others
        fits = (
            self.fell[turns].sum() >= 0.9 * self.fell.sum()
            and self.held[others].sum() <= falls  # the same rain twice is rare
            and np.count_nonzero(hidden) <= most * (1 + falls)
            and hidden.sum() <= _HIDDEN_SERIES * (1 + falls)
        )
        return int(np.argmax(hidden > 0)) if fits else 0

    def likeness(self, starts: Ints) -> Likeness:
        """Rain falls about as often as it rises. A running total rises or holds, except where it starts again."""
        between = self._between_turns(starts)
        rose, held, dipped, fell = self._sums(between)
        times = np.count_nonzero((self.rose + self.held)[between])
        rises = np.count_nonzero(self.rose[between])  # times count, since neighbours and members repeat each other
        if rises < 2 or rose < 4 * fell or rose + held < 20 * fell + 4 * dipped:
            return Likeness.NONE
        # Two steps of a short cycle, or a few of an approaching storm, can rise by chance.
        least_times = 5 if between.all() else 8
        if rises >= 4 and held >= 3 and times >= least_times + 3:
            return Likeness.PLAIN
        if times >= least_times + (held == 0) or (times >= 3 and held >= 3 and rose >= 6):
            return Likeness.SUSPECT
        return Likeness.NONE

    def are_like_depths(self, starts: Ints) -> bool:
        """Whether the values fall too often to be running totals."""
        between = self._between_turns(starts)
        rose, held, dipped, fell = self._sums(between)
        return bool(np.count_nonzero(self.fell[between]) >= 2) and 2 * (fell + dipped) > rose + held

    def _between_turns(self, starts: Ints) -> Bools:
        restarts = self.restarts(starts)
        return ~restarts.times if restarts.cycle else np.ones(starts.size, bool)

    def _sums(self, times: Bools) -> list[int]:
        return [int(each[times].sum()) for each in (self.rose, self.held, self.dipped, self.fell)]


def _turns_by_clock(starts: Ints, cycle: int, phase: int, clock: WallClock) -> Bools:
    return Bucket(Step(cycle), phase).turns(np.append(starts, starts[-1] + 1), 0, clock).at_start


def doubt_between_readings(totals: Floats, shown: Ints) -> int:
    """As `Changes.doubt`, for one series that is read only now and then, when the clock has `shown` these times."""
    changes, days = Changes.of(totals[np.newaxis]), (shown - 1) // DAY
    new_day = np.append(False, np.diff(days) > 0)
    return changes.hidden_at(new_day, np.zeros_like(new_day)) if changes.fell.any() else 0


def fall_at_any_time(totals: Floats, starts: Ints) -> bool:
    """A quick look, which nearly all rain passes: the values fall often, even without the turns of a cycle."""
    falls = (totals[:, :-1] - totals[:, 1:] > SMALL_DIP).sum(axis=0)
    if not falls.any():
        return False
    step = (starts[1:] - starts[:-1]).min()
    cycle = min((each for each in _CYCLES if each > step), default=0)  # the longer ones are multiples of it
    phases = 2 if step == HOUR else 1  # daylight saving moves the turns by an hour
    at_turns = np.sort(np.bincount(starts[1:] % cycle // step, falls))[-phases:].sum() if cycle else 0
    return bool(20 * (falls.sum() - at_turns) > np.count_nonzero(totals))


def _is_dip(level: Floats, total: Floats, noise: float) -> Bools:
    fall = level - total - _EQUAL
    return (fall <= noise) | ((fall <= SMALL_DIP) & (2 * total > level))


def differences(
    totals: Floats, restarts: Bools, noise: float = PACKING_NOISE, from_zero: bool = True, stated: bool = False
) -> Floats:
    """The depths (series, times) between running totals. The first counts `from_zero`, or else is missing.

    The count starts again at the `restarts`, and unless those are `stated`, where a total falls to half or less.
    A dip is dry, and is taken off the next rain, so that the last total is kept. Any other fall stays as a negative
    depth, for the caller to refuse.
    The interval after a missing total is missing too, unless the total has not risen or the count starts again.
    """
    known = ~np.isnan(totals)
    latest = np.maximum.accumulate(np.where(known, np.arange(totals.shape[1]), 0), axis=1)
    last_known = _before(np.take_along_axis(totals, latest, axis=1))
    emptied = (totals < last_known) & (2 * totals <= last_known) & ~_is_dip(last_known, totals, noise)
    anew = restarts | ((emptied | ((totals == 0) & (last_known > 0))) & (not stated))

    # Complex numbers are ordered by their real part first, so this is the highest total since each restart.
    counts = np.cumsum(anew, axis=1) + 1j * np.where(known, totals, 0.0)
    level = np.where(anew, 0.0, _before(np.maximum.accumulate(counts, axis=1).imag))
    depths = totals - level
    depths[(depths <= _EQUAL) & _is_dip(level, totals, noise)] = 0.0

    after_gap = ~_before(known, first=from_zero) & ~restarts
    depths[after_gap & (depths > 0)] = np.nan
    if not from_zero:
        depths[:, 0] = np.nan
    return depths


def _before(values: np.ndarray, first: float = 0) -> np.ndarray:
    """Each time's value of the time before."""
    shifted = np.roll(values, 1, axis=1)
    shifted[:, 0] = first
    return shifted


class Subtracted(NamedTuple):
    depths: Floats
    doubt: tuple[int, int] | None  # a series and a time at which its count may start again unseen


def depths_alone(totals: Floats, starts: Ints, clock: WallClock | None = None) -> Subtracted:
    """The `differences` of each series by its own restarts, so that it does not depend on the others."""
    none = Restarts(np.zeros(starts.size, bool))
    depths, doubt = differences(totals, none.times), None
    never_falls = np.ones(len(totals), bool)
    for row in np.flatnonzero((np.diff(totals, axis=1) < -PACKING_NOISE).any(axis=1)):
        changes = Changes.of(own := totals[row : row + 1])
        found = changes.restarts(starts, clock=clock)
        depths[row], never_falls[row] = differences(own, found.times)[0], not changes.fell.any()
        if not (doubt or never_falls[row]) and (time := changes.doubt(starts, found, starts[:1], clock)):
            doubt = int(row), time
    if not doubt and never_falls.any():  # what the others do shows whether these may be buckets
        rest = Changes.of(totals[never_falls])
        every = rest if never_falls.all() else rest + Changes.of(totals[~never_falls])
        if time := replace(every, topped_up=rest.topped_up, dipped=rest.dipped).doubt(starts, none, starts[:1], clock):
            doubt = int(np.argmax(np.nan_to_num(totals[:, time - 1]) * never_falls)), time
    return Subtracted(depths, doubt)


class Subtraction:
    """For counts that begin at the first of the local `edges`, which are `offset` microseconds ahead of UTC."""

    def __init__(self, bucket: Bucket, edges: Ints, offset: int, calendar: Calendar) -> None:
        self.bucket, self._starts, self._clock = bucket, edges[:-1], bucket.clock(offset, calendar)
        known = bucket if bucket.is_stated else Bucket(never=True)
        self._restarts, self.emptied_within = known.turns(edges, int(edges[0]), self._clock, calendar)
        self.begins_between_turns = bucket.keeps_to_clock and not self._restarts[0]

    def of(self, totals: Floats) -> Subtracted:
        if not self.bucket.is_stated:
            return depths_alone(totals, self._starts, self._clock)
        return Subtracted(differences(totals, self._restarts | self.emptied_within, stated=True), None)


def describe_fall(depth: float, bucket: Bucket | None, option: str = "--bucket") -> str:
    """What is wrong with a negative result of `differences`."""
    fall = f"the running total falls by {-depth:.6g} mm"
    if bucket and bucket.is_stated:
        return f"{fall}, but {option} '{bucket}' says that the count does not start again then"
    return f"{fall}, which is too far for a dip and too little for a restart; if it is one, give its cycle as {option}"


def describe_doubt(time: str, option: str) -> str:
    return (
        f"the running totals leave open whether the count starts again at {time}, so rain may be lost there; "
        f"say when it does with {option}, such as 6h, 09:00, '00:00 Europe/Berlin' or never"
    )
