"""Test mode: sum fine records, split the totals again, and compare. The ensemble never leaves the server."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hyetal.core.engine.disaggregation import Disaggregation
from hyetal.core.engine.guides import Guide
from hyetal.core.engine.inputs import Input
from hyetal.core.engine.job import Ensemble, Job
from hyetal.core.engine.model import Model
from hyetal.core.engine.options import DisaggregateOptions
from hyetal.core.engine.route import check_steps, usual_coarse_step
from hyetal.core.engine.tally import Tally
from hyetal.core.errors import require, require_between, within
from hyetal.core.evaluation.chance import estimate
from hyetal.core.evaluation.findings import Evaluation, Leak, WithoutGuides
from hyetal.core.evaluation.network import evaluate_sites
from hyetal.core.evaluation.options import EvaluateOptions
from hyetal.core.evaluation.shared_period import on_grid
from hyetal.core.evaluation.spool import Spools
from hyetal.core.numerics.arrays import Bools, Ints
from hyetal.core.numerics.runner import Runner
from hyetal.core.series.place import NOWHERE, Place
from hyetal.core.series.series import Series
from hyetal.core.series.timeaxis import DAY, ONE_WEEK, ONE_YEAR, Step

Records = dict[str, Series]
_UNITS_AT_ONCE = 16
_LEAST_LEAK = 0.01  # of the judged totals
_COPY_SHARE, _COPY_STEPS = 0.9, 20  # of the wet steps, in which a copy of a record has its depths


def _years(series: Series, options: EvaluateOptions) -> Ints:
    return (series.month_numbers() - options.first_month + 1) // 12


def _only(series: Series, kept: Bools) -> Series:
    return Series(series.axis, np.where(kept, series.depths, np.nan))


@dataclass(frozen=True, eq=False)
class Trial:
    """Records by site in three roles: `training` to fit to, `totals` to split, and `truth` to compare with."""

    training: Records
    totals: Records
    truth: Records
    places: Mapping[str, Place]
    options: EvaluateOptions
    folds: Ints | None = None  # for cross-validation: the fit that leaves each total out

    @classmethod
    def of(
        cls,
        records: Records,
        places: Mapping[str, Place],
        steps: tuple[Step | None, Step | None],
        options: EvaluateOptions,
        split_sample: bool = False,
        folds: int | None = None,
    ) -> "Trial":
        """A trial between the coarse and fine `steps`; by default, from the usual coarse step to the records' own.

        A split sample fits to the even years and judges the odd ones. With `folds`, the years are dealt into so many
        sets, and each is judged by a fit to the others.
        """
        first = next(iter(records.values()))
        alike = all(each.axis == first.axis and len(each) == len(first) for each in records.values())
        require(alike, "", "the sites' records must have the same times")
        fine = steps[1] or first.step
        coarse = steps[0] or usual_coarse_step(fine)
        check_steps(coarse, fine)
        weeks = (coarse, fine) == (ONE_YEAR, ONE_WEEK)
        require(weeks or not options.standard_weeks, "to_step", "standard_weeks needs a trial from 1y to 1w")
        require(options.coarse_step in (None, coarse), "from_step", "differs from the option coarse_step")
        options = replace(options, standard_weeks=weeks, coarse_step=coarse if fine.nominal <= DAY else None)
        training, totals, truth = dict(records), {}, {}
        for site, record in records.items():
            with within("to_step"):
                totals[site] = record.aggregated(coarse, options.day_start, options.first_month)
                truth[site] = on_grid(record, totals[site].axis.refined(fine))
            if split_sample:
                training[site] = _only(record, _years(record, options) % 2 == 0)
                totals[site] = _only(totals[site], _years(totals[site], options) % 2 == 1)
            cause = f"the record{f' of {site!r}' * bool(site)} has no whole interval of {coarse} to judge"
            require(not np.isnan(totals[site].depths).all(), "from_step", cause)
        scales = options.scales or (*options.scales_for(fine), coarse)
        trial = cls(training, totals, truth, places, replace(options, scales=scales))
        if folds is None:
            return trial
        require(not split_sample, "cross_validate", "does not go with split_sample; choose one")
        return replace(trial, folds=trial._dealt(folds))

    @property
    def steps(self) -> tuple[Step, Step]:
        return self._some_totals.step, next(iter(self.truth.values())).step

    @property
    def _some_totals(self) -> Series:
        return next(iter(self.totals.values()))

    @property
    def _judged(self) -> Bools:
        """The intervals for which some site has a total."""
        return ~np.all([np.isnan(each.depths) for each in self.totals.values()], axis=0)

    def _dealt(self, folds: int) -> Ints:
        """The years with data take the folds in turn. A year without stays with the one before it."""
        require_between("folds", folds, 2, 20)
        years = _years(self._some_totals, self.options)
        with_data = np.unique(years[self._judged])
        require(with_data.size >= 2, "cross_validate", "needs a record of two years or more")
        return np.maximum(np.searchsorted(with_data, years, "right") - 1, 0) % folds

    def trainings(self) -> Iterator[Records]:
        """The records for each fit that a method needs: one, or one for each fold."""
        if self.folds is None:
            yield self.training
            return
        starts = next(iter(self.training.values())).edges()[:-1]
        folds = self.folds[np.searchsorted(self._some_totals.edges(), starts, "right") - 1]
        for fold in range(self.folds.max() + 1):
            yield {site: _only(record, folds != fold) for site, record in self.training.items()}

    def check_guides(self, guides: Sequence[Guide]) -> None:
        for number, guide in enumerate(guides):
            cause = f"{guide.name!r} is a judged site, and its own record would give the answers away; leave it out"
            require(not (guide.name and guide.name in self.truth), f"guides[{number}].name", cause)

    def judge(
        self,
        models: list[Model | None],
        ensemble: Ensemble,
        options: DisaggregateOptions,
        spools: Spools,
        admit: Callable[[Job], None],
        run: Runner,
        guides: Sequence[Guide] = (),
    ) -> Evaluation:
        """Splits the totals, and evaluates the ensemble against the truth.

        `models` holds one, which may be None, or one for each fold. `spools` are empty, and `admit` refuses a job that
        is too large.
        """

        def job_for(model: Model | None, first: int, last: int) -> Job:
            inputs = [
                Input((totals.window(first, last),), site, place=self.places.get(site, NOWHERE))
                for site, totals in self.totals.items()
            ]
            start, end = map(self._some_totals.axis.edge, (first, last))
            within_reach = [each for each in guides if each.series.end > start and each.series.axis.start < end]
            chosen = guides if last - first == size else within_reach  # the whole period refuses any outside it
            return Disaggregation(inputs, self.steps[1], model, ensemble, options, guides=chosen)

        size = len(self._some_totals)
        whole = job_for(models[0], 0, size)
        admit(whole)
        if self.options.standard_weeks:
            spools.weeks_from = self.options.first_month
        for site, truth in self.truth.items():
            spools.of(site).add_observed(truth)
        folds = self.folds if self.folds is not None and len(models) > 1 else np.zeros(size, np.int64)
        starts = np.flatnonzero(np.diff(folds, prepend=-1)).tolist()
        tally, methods = Tally(), []
        warnings = [warning for model in models if model for warning in model.warnings]
        for first, last in zip(starts, [*starts[1:], size], strict=True):
            job = whole if len(starts) == 1 else job_for(models[folds[first]], first, last)
            _spool(job, spools, tally, run)
            methods += job.methods
            warnings += whole.warnings if guides else job.warnings  # or each year would remark on the guides
        found = evaluate_sites(spools, self.places, self.options, run)
        leak, about_leak = self._leak(models, folds)
        if copies := self._copies(guides):
            leak, about_leak = Leak.SEEN, copies + about_leak
        return replace(
            found,
            warnings=tuple(dict.fromkeys([*about_leak, *warnings, *tally.warnings(), *found.warnings])),
            seed=ensemble.seed,
            methods=tuple(dict.fromkeys(methods)),
            leak=leak,
            guidance=whole.guidance,
        )

    def _copies(self, guides: Sequence[Guide]) -> list[str]:
        """A warning for each guide that is a judged record under another name."""
        return [
            f"this trial has seen the answers: the guide {guide.name!r} has the very depths of the judged record, so "
            "the scores are too good"
            for guide in guides
            if any(_is_copy(guide.series, truth) for site, truth in self.truth.items() if guide.site in (None, site))
        ]

    def _leak(self, models: list[Model | None], folds: Ints) -> tuple[Leak, list[str]]:
        """Whether the models were fitted to the months that they are judged on, and a warning unless they were not."""
        months, judged = self._some_totals.month_numbers(), self._judged
        seen, unknown = 0, False
        for fold, model in enumerate(models):
            if model is not None:
                unknown |= model.fitted_record is None or model.fitted_record.incomplete
                seen += (
                    int(model.fitted_record.holds(months[judged & (folds == fold)]).sum()) if model.fitted_record else 0
                )
        if (share := seen / judged.sum()) > _LEAST_LEAK:
            return Leak.SEEN, [
                f"this trial has seen the answers: the model was fitted to {share:.0%} of the period that it is judged "
                "on, so the scores are too good, unless it was fitted to a distant gauge. Give the trial a method, "
                "with --cross-validate (cross_validate=True in Python)"
            ]
        if unknown:
            return Leak.UNKNOWN, [
                "the model does not record which period it was fitted to, so it cannot be known whether this trial "
                "has seen the answers; if it has, the scores are too good"
            ]
        return Leak.NONE, []


def _is_copy(guide: Series, truth: Series) -> bool:
    lead, remainder = divmod(truth.axis.start - guide.axis.start, guide.step.microseconds)
    if guide.step != truth.step or remainder:
        return False
    wet = np.flatnonzero(truth.depths > 0)
    wet = wet[(wet + lead >= 0) & (wet + lead < len(guide))]
    differences = np.abs(guide.depths[wet + lead] - truth.depths[wet])
    differences = differences[~np.isnan(differences)]
    return bool(differences.size >= _COPY_STEPS and np.mean(differences < 1e-3) > _COPY_SHARE)


def _spool(job: Job, spools: Spools, tally: Tally, run: Runner) -> None:
    for start in range(0, job.units, _UNITS_AT_ONCE):
        numbers = range(start, min(start + _UNITS_AT_ONCE, job.units))
        for unit in run(job.run, [(number,) for number in numbers]):
            tally.add(unit.tally)
            column = 0
            for axis, count in unit.axis.regular_runs(unit.first, unit.first + unit.depths.shape[1]):
                for (site, *member), depths in zip(unit.labels, unit.depths, strict=True):
                    spools.of(site).add(tuple(member), Series(axis, depths[column : column + count]))
                column += count


def beside_unguided(guided: Evaluation, unguided: Evaluation) -> Evaluation:
    """With what the same contender does without guides. Both meet the same draws of the years."""
    if not (guided.timing and unguided.timing):
        return guided
    gain = estimate(unguided.draws["flow_crps"] - guided.draws["flow_crps"])
    return replace(guided, without_guides=WithoutGuides(unguided.timing, unguided.storms, gain))


def with_leads(contenders: list[Evaluation]) -> list[Evaluation]:
    """Each with how far it is behind the best. All meet the same draws of the years, so their shared luck cancels."""
    for name in ("score", "crps"):
        draws = [each.draws.get(name, np.zeros(0)) for each in contenders]
        if len(draws) > 1 and all(each.size == draws[0].size > 0 and np.isfinite(each[0]) for each in draws):
            best = min(draws, key=lambda each: float(each[0]))
            behind = [estimate(each - best) for each in draws]
            contenders = [
                replace(each, score_behind=gap) if name == "score" else replace(each, crps_behind=gap)
                for each, gap in zip(contenders, behind, strict=True)
            ]
    return contenders
