"""A table of depths: the form in which files, frames and streams meet."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from hyetal.core.errors import InvalidInput, require
from hyetal.core.numerics.arrays import Floats, Ints
from hyetal.core.series.calendars import Calendar, month_numbers, month_starts
from hyetal.core.series.series import Series
from hyetal.core.series.timeaxis import DAY, HOUR, MINUTE, ONE_DAY, Axis, Step

_MEMBER_COLUMN = re.compile(r"(?:(.*)/)?member_([^/]+)", re.DOTALL)


class Label(NamedTuple):
    site: str = ""
    member: str = ""

    @property
    def column(self) -> str:
        return "/".join(filter(None, (self.site, self.member and f"member_{self.member}"))) or "precip_mm"

    @property
    def is_indexed(self) -> bool:
        """Whether the member can be written as a 32-bit index and read back the same."""
        return bool(re.fullmatch(r"0|[1-9][0-9]{0,8}", self.member))

    @classmethod
    def of_column(cls, name: str) -> "Label":
        match = _MEMBER_COLUMN.fullmatch(name)
        return cls(match[1] or "", match[2]) if match else cls(name)


class PiSource(NamedTuple):
    """What names one series in a PI file, beside its parameter and member."""

    location: str
    qualifiers: tuple[str, ...] = ()
    module: str = ""
    forecast_time: int | None = None


@dataclass(frozen=True)
class Identifiers:
    """What a forecasting system's file says beside its sites and members. It is written back with the result."""

    parameter: str = ""
    ensemble: str = ""
    forecast_time: int | None = None
    sites: dict[str, dict[str, str]] = field(default_factory=dict)  # stationName, lat, lon, x, y, z
    sources: dict[str, dict[str, PiSource]] = field(default_factory=dict)  # by site and member


@dataclass(frozen=True, eq=False)
class Table:
    labels: list[Label]
    edges: Ints  # (rows + 1,), microseconds since 1970 UTC
    depths: Floats  # (labels, rows), mm
    # None where the source names no zone: its times then pass through as they are.
    utc_offset_minutes: int | None = None
    identifiers: Identifiers = field(default_factory=Identifiers)
    calendar: Calendar = Calendar.GREGORIAN  # in which the edges count

    @property
    def local_edges(self) -> Ints:
        return self.edges + (self.utc_offset_minutes or 0) * MINUTE

    @property
    def is_daily(self) -> bool:
        return bool((np.abs(np.diff(self.edges) - DAY) <= HOUR).all())

    def segments(self) -> list[tuple[Axis, slice]]:
        """The runs of rows with one step. A forecast whose step widens has several."""
        lengths = np.diff(self.edges)
        if lengths[0] >= 28 * DAY:
            local = self.local_edges - self.local_edges[0] % DAY
            months = month_numbers(local, self.calendar)
            if (month_starts(months, self.calendar) == local).all() and np.ptp(np.diff(months)) == 0:
                step = Step(months=int(months[1] - months[0]))
                return [(self._axis(int(self.edges[0]), step), slice(0, lengths.size))]
        bounds = [0, *(np.flatnonzero(lengths[1:] != lengths[:-1]) + 1).tolist(), lengths.size]
        return [
            (self._axis(int(self.edges[low]), Step(int(lengths[low]))), slice(low, high))
            for low, high in itertools.pairwise(bounds)
        ]

    def series(self) -> list[Series]:
        """One for each label. The table must have a single step."""
        segments = self.segments()
        if len(segments) > 1 and self.is_daily:
            # Days by a clock with daylight saving. For statistics they are plain days on standard time.
            start = int(np.max(self.edges - DAY * np.arange(self.edges.size)))
            segments = [(self._axis(start, ONE_DAY), slice(None))]
        if len(segments) > 1:
            (axis, _), (later, _) = segments[:2]
            raise InvalidInput("", f"the step changes from {axis.step} to {later.step} at {later.describe(0)}")
        return [Series(segments[0][0], row) for row in self.depths]

    def summed(self, step: Step, day_start: int | None, first_month: int | None) -> "Table":
        """To a longer step. The table's own may change, as long as none of its intervals has to be divided."""
        even, is_uneven = self, len(self.segments()) > 1 and not self.is_daily
        if is_uneven:  # each depth goes to the first of the short steps that make up its interval
            short = int(np.gcd.reduce(np.diff(self.edges)))
            places = (self.edges - self.edges[0]) // short
            require(places[-1] * len(self.labels) <= 10**8, "", "the steps are too irregular to be summed")
            depths = np.zeros((len(self.labels), places[-1]))
            depths[:, places[:-1]] = self.depths
            even = replace(self, edges=self.edges[0] + short * np.arange(places[-1] + 1), depths=depths)
        sums = [series.aggregated(step, day_start, first_month) for series in even.series()]
        edges = sums[0].edges()
        if is_uneven:
            inner = edges[(edges > self.edges[0]) & (edges < self.edges[-1])]
            require(np.isin(inner, self.edges).all(), "--to", f"{step} would divide an interval; give a longer step")
        return replace(self, edges=edges, depths=np.array([each.depths for each in sums]))

    def select(self, rows: Sequence[int]) -> "Table":
        return replace(self, labels=[self.labels[row] for row in rows], depths=self.depths[list(rows)])

    def sites(self) -> dict[str, list[int]]:
        """The positions of each site's labels."""
        found: dict[str, list[int]] = {}
        for row, label in enumerate(self.labels):
            found.setdefault(label.site, []).append(row)
        return found

    def _axis(self, start: int, step: Step) -> Axis:
        return Axis(start, step, self.utc_offset_minutes or 0, calendar=self.calendar)
