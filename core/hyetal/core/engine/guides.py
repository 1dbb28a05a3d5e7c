"""The guides of a Disaggregate call: checked, and matched with each input."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hyetal.core.engine.guidance import GuideUse, SiteGuidance, TrustBasis
from hyetal.core.engine.inputs import Input
from hyetal.core.engine.job import check_name
from hyetal.core.engine.own_record import OwnRecord
from hyetal.core.errors import InvalidInput, LimitExceeded, require, require_between, within
from hyetal.core.methods.guides import trust
from hyetal.core.methods.guides.blend import Blend
from hyetal.core.methods.guides.traces import Traces, totals_of
from hyetal.core.methods.splitter import Sites
from hyetal.core.methods.stage import Survey
from hyetal.core.numerics.arrays import Floats, Ints
from hyetal.core.series.calendars import require_same_calendar
from hyetal.core.series.place import NOWHERE, Place
from hyetal.core.series.series import Series
from hyetal.core.series.timeaxis import DAY, MINUTE, Axis, Step

_NEAREST = 16  # of the guides with a place, which a site with a place considers
_MOST_COMPARISONS = 2 * 10**9  # of a site's day with a guide's; they are made before the first unit
_DAYS_OF_A_PAIR = 500  # what each pair of a site and a guide costs besides
_OWN_RECORD = float(np.arctanh(0.97))  # the trust to expect of it


@dataclass(frozen=True, eq=False)
class Guide:
    series: Series
    name: str = ""
    place: Place = NOWHERE
    trust: float | None = None
    site: str | None = None  # the only one that it guides

    def __post_init__(self) -> None:
        check_name("name", self.name)
        require_between("trust", self.trust or 0, 0, 1)
        with within("series"):
            self.series.check()
            require(self.series.step.microseconds, "step", "must be a fixed duration")


class Guides:
    """Once `blend` has been called for every period, `followed` and `starts` have an entry for each input."""

    def __init__(self, guides: Sequence[Guide], inputs: list[Input], periods: list[list[int]], fine: Step) -> None:
        _check(guides, inputs, periods)
        self._guides, self._fine = guides, fine
        self._traces = Traces.of([guide.series for guide in guides])
        self._whereabouts = Sites.of([guide.name for guide in guides], [guide.place for guide in guides])
        stated = np.array([guide.trust for guide in guides], float)
        self._stated = np.arctanh(np.minimum(stated, trust.HIGHEST))
        self._own: dict[str, int] = {}
        self._by_site: dict[str | None, list[int]] = defaultdict(list)
        for number, guide in enumerate(guides):
            self._by_site[guide.site].append(number)
            if guide.name and guide.site in (None, guide.name):
                twin = self._own.setdefault(guide.name, number)
                cause = f"and guides[{twin}] both claim to be the own record of {guide.name!r}; join them into one"
                require(twin == number or all(one.site != guide.name for one in inputs), f"guides[{number}]", cause)
        self._comparisons = 0
        self.followed: list[SiteGuidance] = []
        self.starts: list[int] = []  # of the totals, in minutes after midnight

    def blend(self, labels: list[tuple[str, str]], survey: Survey) -> tuple[Blend, list[OwnRecord | None]]:
        """For the inputs with these `labels`, which share their times."""
        parts = [axis.edges(0, totals.shape[1]) for axis, totals in zip(survey.axes, survey.totals, strict=True)]
        days = trust.Days.of(np.unique(np.concatenate(parts)), np.hstack(survey.totals))
        candidates = [self._candidates(site, place) for (site, _), place in zip(labels, survey.places, strict=True)]
        self._admit(sum(guides.size for guides, _ in candidates) * (days.edges.size + _DAYS_OF_A_PAIR))
        weighings, records = [], []
        for row, ((site, member), (guides, priors)) in enumerate(zip(labels, candidates, strict=True)):
            record, kept = self._own_record(site, survey, row)
            weighing, followed = None, SiteGuidance(site, member)
            if guides.size:
                their_days, expected = (
                    totals_of(self._traces, guides, days.edges),
                    np.nan_to_num(priors, nan=trust.ASSUMED),
                )
                weighing = trust.weigh(days.totals[row], guides, their_days, expected, self._stated[guides])
                shift = trust.better_shift(self._traces, int(weighing.guides[0]), days.edges, days.totals[row])
                uses = self._uses(weighing, set(guides[np.isnan(priors)].tolist()))
                followed = SiteGuidance(
                    site, member, round(weighing.trust, 3), weighing.guided_share, kept, uses, shift
                )
            weighings.append(weighing)
            records.append(record)
            self.followed.append(followed)
            self.starts.append(survey.axes[0].local_start % DAY // MINUTE)
        return Blend.of(self._traces, weighings), records

    def _admit(self, comparisons: int) -> None:
        self._comparisons += comparisons
        if self._comparisons > _MOST_COMPARISONS:
            cause = f"sites times guides times days pass {_MOST_COMPARISONS:,}; give their coordinates, or send fewer"
            raise LimitExceeded("guides", cause)

    def _candidates(self, site: str, place: Place) -> tuple[Ints, Floats]:
        """The guides that a site considers, and the z that it expects of each; NaN where a place is unknown."""
        guides = np.array(self._by_site[None] + self._by_site.get(site, []), np.int64)
        priors = np.full(guides.size, np.nan)
        if place.coordinates:
            km = np.linalg.norm(self._whereabouts.positions[guides] - place.coordinates.position, axis=1)
            km = np.hypot(km, self._whereabouts.cell_sizes[guides])
            priors = trust.by_distance(km, place.coordinates.latitude)
            far = np.argsort(km, kind="stable")[_NEAREST : np.count_nonzero(~np.isnan(km))]
            far = far[guides[far] != self._own.get(site, -1)]
            guides, priors = np.delete(guides, far), np.delete(priors, far)
        priors[guides == self._own.get(site, -1)] = _OWN_RECORD
        return guides, priors

    def _uses(self, weighing: trust.Weighing, unplaced: set[int]) -> tuple[GuideUse, ...]:
        found = []
        for number, z, weight, wet_days in zip(
            *(column.tolist() for column in map(np.asarray, weighing[:4])), strict=True
        ):
            guide, basis = self._guides[number], TrustBasis.ASSUMED if number in unplaced else TrustBasis.DISTANCE
            if guide.trust is not None:
                basis = TrustBasis.STATED
            elif trust.is_measured(wet_days):
                basis = TrustBasis.MEASURED
            found.append(GuideUse(guide.name, round(float(np.tanh(z)), 3), basis, round(weight, 3), wet_days))
        return tuple(found)

    def _own_record(self, site: str, survey: Survey, row: int) -> tuple[OwnRecord | None, float]:
        """The site's, and the share of its rain that comes back unchanged."""
        if site not in self._own:
            return None, 0.0
        series, segments = self._guides[self._own[site]].series, list(zip(survey.axes, survey.totals, strict=True))
        step = series.step
        fits = step.divides(self._fine) or self._fine.divides(step)
        if not (fits and all(_lined_up(series, axis) for axis in survey.axes)):
            cause = (
                f"is the own record of {site!r}, but its steps of {step} do not line up with the totals and the result"
            )
            raise InvalidInput(f"guides[{self._own[site]}]", f"{cause}; under another name it guides like any other")
        longest_axis, longest = max(segments, key=lambda segment: segment[1].size)
        record, kept = OwnRecord.of(series, longest_axis, longest[row]), 0.0
        for axis, totals in segments:
            kept += np.nansum(record.kept(axis.refined(step), 0, totals[row], axis.step.nominal // step.nominal))
        return record, float(kept / max(sum(np.nansum(totals[row]) for totals in survey.totals), 1e-9))


def _lined_up(series: Series, axis: Axis) -> bool:
    return series.step.divides(axis.step) and (axis.start - series.axis.start) % series.step.microseconds == 0


def _check(guides: Sequence[Guide], inputs: list[Input], periods: list[list[int]]) -> None:
    segments = [series for numbers in periods for series in inputs[numbers[0]].series]
    first, last = min(segments, key=lambda each: each.axis.start), max(segments, key=lambda each: each.end)
    longest, sites = max((each.step for each in segments), key=lambda step: step.nominal), {one.site for one in inputs}
    for number, guide in enumerate(guides):
        series, name = guide.series, f"the guide {guide.name!r}" if guide.name else "the guide"
        with within(f"guides[{number}]"):
            require(guide.site is None or guide.site in sites, "site", f"no input has the site {guide.site!r}")
            require_same_calendar("series.calendar", series.axis.calendar, first.axis.calendar, "the totals")
            cause = f"{name} has a step of {series.step}, which is no finer than the totals' {longest}"
            require(series.step.nominal < longest.nominal, "series.step", cause)
            if series.end <= first.axis.start or series.axis.start >= last.end:
                raise InvalidInput(
                    "series",
                    f"{name} runs from {series.axis.describe(0)} to {series.axis.describe(len(series))}, outside the "
                    f"totals' period of {first.axis.describe(0)} to {last.axis.describe(len(last))}",
                )
