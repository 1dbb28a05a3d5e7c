"""Several sites: their mean, each one alone, and how closely they go together."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np

from hyetal.core.errors import InvalidInput, require, within
from hyetal.core.evaluation.chance import estimate, ratio, year_weights
from hyetal.core.evaluation.evaluate import evaluate, examine
from hyetal.core.evaluation.faults import Check, Evidence, Fault, verdicts
from hyetal.core.evaluation.findings import Evaluation, Network, SitePair, SiteScores
from hyetal.core.evaluation.members import Gathering
from hyetal.core.evaluation.options import EvaluateOptions
from hyetal.core.evaluation.shared_period import Shared, shared_period
from hyetal.core.evaluation.spool import Spools
from hyetal.core.evaluation.sums import Rain
from hyetal.core.numerics.arrays import Floats
from hyetal.core.numerics.runner import Runner, run_here
from hyetal.core.series.place import NOWHERE, Place
from hyetal.core.series.series import Series

_LEAST_SHARE = 0.7  # of the sites; a mean needs more than this
_MOST_GROUPS = 40  # of years that are drawn together
_STEPS_AT_ONCE = 2**13
_LEAST_STEPS = 30  # that two sites share, for a correlation
_TOLERANCE = 0.05  # in a correlation


def evaluate_sites(
    spools: Spools, places: Mapping[str, Place], options: EvaluateOptions, run: Runner = run_here
) -> Evaluation:
    """The evaluation of the only site, or else that of the sites' mean, with a `network`."""
    if len(spools) == 1:
        return evaluate(spools.each[0], options, run)
    require(len(spools), "batch", "no series was sent")
    require(not options.standard_weeks, "options.standard_weeks", "is for one site")
    shared = []
    for spool in spools.each:
        with within(f"site {spool.site!r}"):
            shared.append(shared_period(spool, options))
    sites = _Sites(shared)
    compared = shared[0].observed is not None
    areal = Spools(math.inf, math.inf, math.inf).of("")
    truth = observed_sums = None
    if compared:
        ((mean, observed_sums),) = run(sites.measure, [([each.observed for each in shared],)])
        areal.add_observed(mean)
        truth = sites.correlations(observed_sums, sites.weights[:1])[0]
    correlations, pooled = Gathering(sites.pairs[0].size), np.zeros((3, *sites.counts.shape))
    members = spools.each[0].members()
    for member in members:
        ((mean, sums),) = run(sites.measure, [(sites.rain_of(member),)])
        areal.add(member, mean)
        correlations.add(sites.correlations(sums, sites.weights[:1])[0])
        pooled += sums / len(members)

    compared_pairs = correlations.comparisons(np.full(sites.pairs[0].size, np.nan) if truth is None else truth)
    error = None
    if observed_sums is not None:
        drawn = sites.correlations(pooled, sites.weights)
        drawn += [each.mean for each in compared_pairs] - drawn[0]  # pooled members differ a little from their mean
        errors = np.abs(drawn - sites.correlations(observed_sums, sites.weights))
        error = estimate(ratio(np.nansum(errors, axis=1), np.isfinite(errors).sum(axis=1)), 0)
    whereabouts = [places.get(spool.site, NOWHERE) for spool in spools.each]
    pairs = [
        SitePair(first, second, _distance(whereabouts[first], whereabouts[second]), correlation)
        for first, second, correlation in zip(*(each.tolist() for each in sites.pairs), compared_pairs, strict=True)
    ]
    found, of_mean = examine(areal, members, options, run)
    if truth is None or of_mean is None:
        unscored = tuple(SiteScores(spool.site, np.nan) for spool in spools.each)
        return replace(found, network=Network(unscored, tuple(pairs), None, None))
    evidence = [of_mean, Evidence([_correlation_check(np.array([truth, *correlations.kept]))], of_mean.years)]
    scores = []
    for spool in spools.each:
        alone, of_site = examine(spool, members, options, run)
        scores.append(_site_scores(alone))
        evidence.append(of_site or Evidence([], 0))
    on_mean, on_pairs, *on_sites = verdicts(evidence, len(members))
    judged = tuple(replace(each, verdict=verdict) for each, verdict in zip(scores, on_sites, strict=True))
    return replace(found, verdict=on_mean, network=Network(judged, tuple(pairs), error, on_pairs))


class _Sites:
    """The sites on one axis, each with its own gaps. Sums over pairs are kept by group of years."""

    def __init__(self, shared: list[Shared]) -> None:
        _check_alike(shared)
        self._shared = shared
        first = min(each.first for each in shared)
        self._leads = [each.first - first for each in shared]
        self._axis = shared[self._leads.index(0)].axis
        size = max(lead + each.known.size for lead, each in zip(self._leads, shared, strict=True))
        shared[0].spool.check_steps(size * len(shared) // 8)  # a mark takes an eighth of the room of a depth
        self._known = np.zeros((size, len(shared)), bool)
        for column, (lead, each) in enumerate(zip(self._leads, shared, strict=True)):
            self._known[lead : lead + each.known.size, column] = each.known
        present = self._known.sum(axis=1)
        self._divisors = np.where(present > _LEAST_SHARE * len(shared), present, np.nan)
        cause = f"no step is known at more than {_LEAST_SHARE:.0%} of the sites"
        require(np.isfinite(self._divisors).any(), "batch", cause)

        years = Series(self._axis, self._divisors).month_numbers() // 12
        groups = (years - years[0]) % _MOST_GROUPS
        starts = np.union1d(np.flatnonzero(np.diff(years, prepend=years[0] - 1)), np.arange(0, size, _STEPS_AT_ONCE))
        self._bounds, self._groups = np.append(starts, size), groups[starts]
        self.counts = np.zeros((groups.max() + 1, len(shared), len(shared)))
        for group, start, end in zip(self._groups, self._bounds, self._bounds[1:], strict=False):
            known = self._known[start:end].astype(np.float32)
            self.counts[group] += known.T @ known
        self.weights = year_weights(self.counts.sum(axis=(1, 2)) > 0)
        self.pairs = np.triu_indices(len(shared), 1)

    def rain_of(self, member: Hashable) -> list[Rain]:
        return [each.member(member, each.known) for each in self._shared]

    def measure(self, rains: list[Rain]) -> tuple[Series, Floats]:
        """The mean over the sites, and for each pair the sums (3, groups, sites, sites) over the steps that both know:
        of the first's depths, of their squares, and of the products.
        """
        positions = [rain.positions + lead for rain, lead in zip(rains, self._leads, strict=True)]
        cuts = [np.searchsorted(each, self._bounds) for each in positions]
        totals, sums = np.zeros(self._divisors.size), np.zeros((3, *self.counts.shape))
        for part, (group, start, end) in enumerate(zip(self._groups, self._bounds, self._bounds[1:], strict=False)):
            depths = np.zeros((end - start, len(rains)))
            for column, rain in enumerate(rains):
                inside = slice(*cuts[column][part : part + 2])
                depths[positions[column][inside] - start, column] = rain.depths[inside]
            totals[start:end] = depths.sum(axis=1)
            wet = totals[start:end] > 0
            depths, known = depths[wet], self._known[start:end][wet].astype(float)
            sums[:, group] += depths.T @ known, (depths**2).T @ known, depths.T @ depths
        return Series(self._axis, totals / self._divisors), sums

    def correlations(self, sums: Floats, weights: Floats) -> Floats:
        """Pearson's (draws, pairs), for `weights` (draws, groups)."""
        first, second = self.pairs
        counts = weights @ self.counts[:, first, second]
        counts[counts < _LEAST_STEPS] = np.nan
        means, variances = [], []
        for own, other in ((first, second), (second, first)):
            means.append(weights @ sums[0][:, own, other] / counts)
            variances.append((weights @ sums[1][:, own, other] / counts - means[-1] ** 2).clip(0))
        covariances = weights @ sums[2][:, first, second] / counts - means[0] * means[1]
        return ratio(covariances, np.sqrt(variances[0] * variances[1])).clip(-1, 1)


def _check_alike(shared: list[Shared]) -> None:
    first = shared[0]
    for each in shared[1:]:
        names = f"{first.spool.site!r} and {each.spool.site!r}"
        require(set(each.spool.members()) == set(first.spool.members()), "batch", f"{names} differ in their members")
        if (each.observed is None) != (first.observed is None):
            raise InvalidInput("record", f"only one of {names} has observations")


def _distance(one: Place, other: Place) -> float | None:
    """In km, through the Earth: under 1,000 km that is within 0.1% of the way over it."""
    if one.coordinates and other.coordinates:
        return math.dist(one.coordinates.position, other.coordinates.position)
    return None


def _correlation_check(every: Floats) -> Check:
    """From the correlations (series, pairs) of the observations and then of each member."""
    known = np.isfinite(every)
    errors = np.abs(every - ratio(np.nansum(every, axis=0) - every, known.sum(axis=0) - known))
    sizes = ratio(np.nansum(errors, axis=1), np.isfinite(errors).sum(axis=1)) / _TOLERANCE
    return Check(Fault.CORRELATION, np.sqrt(sizes), sizes[0])


def _site_scores(found: Evaluation) -> SiteScores:
    other_totals = bool(found.spread and found.spread.other_totals)
    flow_crps = found.timing.flow_crps.value if found.timing else None
    scores = SiteScores(found.site, found.score, other_totals=other_totals, flow_crps=flow_crps)
    if not (found.spread and (overall := found.spread.overall)):
        return scores
    coverage = overall.coverage.value if overall.coverage else None
    return replace(scores, coverage=coverage, missed=overall.missed.value, crps=overall.crps.value)
