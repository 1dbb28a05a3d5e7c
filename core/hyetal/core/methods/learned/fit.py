"""Fits the learned method: measures or guesses the site's climate, and tunes the network to its record."""

import statistics
from dataclasses import dataclass, replace

import numpy as np

from hyetal.core.errors import require, require_between, within
from hyetal.core.methods.fit_task import FitTask
from hyetal.core.methods.learned import cycle, guessing, peakiness
from hyetal.core.methods.learned.climate import Climate, GaugeClimate
from hyetal.core.methods.learned.design_fit import made_up_days, matched_to_table
from hyetal.core.methods.learned.gauge_network import range_factor
from hyetal.core.methods.learned.large_storms import matched_to_record
from hyetal.core.methods.learned.model import MAX_GAUGES, LearnedModel, compared
from hyetal.core.methods.learned.network import DESIGN, packed
from hyetal.core.methods.learned.pool import Pool, shipped_pool
from hyetal.core.methods.learned.tips import check_tip, tips_of
from hyetal.core.methods.learned.tuning import Tuned, tuned
from hyetal.core.methods.stage import Survey
from hyetal.core.series.design_table import DesignTable
from hyetal.core.series.place import NOWHERE, Place
from hyetal.core.series.series import Series
from hyetal.core.series.timeaxis import DAY, HOUR, ONE_DAY

_LONGEST_TELLING = 8 * HOUR  # the longest step that shows how rain falls within a day
_TOO_COARSE = "the record is too coarse to show its storms"
_USUAL_TIP, _ERROR_WITH_A_TABLE = 0.1, 0.05


@dataclass(frozen=True)
class LearnedOptions:
    gauge_resolution: float | None = None
    tuning: bool = True
    daily_cycle: bool = True

    def __post_init__(self) -> None:
        check_tip(self.gauge_resolution)


def fit(task: FitTask, options: LearnedOptions) -> LearnedModel:
    """A sub-daily record tunes the network. A daily one gives only a guess at the climate.

    Several records tune one network together. If they are concurrent and have coordinates, they also give the range.
    """
    if task.design_table:
        return _fit_to_table(task, options, task.design_table)
    require_between("records", len(task.records), 1, MAX_GAUGES)
    pool, places = shipped_pool(), {site: task.places.get(site, NOWHERE) for site in task.records}
    first = next(iter(task.records.values()))
    for number, (site, record) in enumerate(task.records.items()):
        with within(f"records[{number}].series"):
            _check(record, first, places[site])
    calls = [(task, task.records[site], place, options, pool) for site, place in places.items()]
    climates = dict(zip(places, task.run(_climate, calls), strict=True))
    climate = _pooled(list(climates.values()))

    network, experience, examples = Tuned(pool.network, pool.experience)
    if options.tuning:
        # Each gauge keeps its peakiness and its tip. The daily cycle is that of them all, as it will be in use.
        own = {site: replace(each, daily_cycle=climate.daily_cycle) for site, each in climates.items()}
        network, experience, examples = tuned(task, own, pool)
    if not options.daily_cycle:
        network = network.without_hours()
    if max(record.observed_years for record in task.records.values()) < 0.8:
        task.warnings.append("the record holds less than a year; the seasons that it lacks are guessed")
    task.warnings.extend(experience.step_warnings(task.coarse, task.fine))

    cell_size = float(np.median([place.cell_size for place in places.values()]))
    model = LearnedModel(
        DESIGN,
        network.packed(),
        experience,
        climate,
        examples,
        cell_size=cell_size,
        guide_network=packed(pool.guide_weights),
    )
    if len(places) > 1:
        gauges = tuple(
            GaugeClimate(site, climates[site].peakiness, place.coordinates) for site, place in places.items()
        )
        model = replace(model, gauges=gauges)
        factor = range_factor(task, model) if all(place.coordinates for place in places.values()) else None
        if factor is None:
            cause = "which takes concurrent sub-daily records with coordinates"
            task.warnings.append(f"how far storms reach was not fitted, {cause}; it follows the climate")
        model = replace(model, range_factor=factor and round(factor, 3))
    else:
        model = replace(model, coordinates=next(iter(places.values())).coordinates)
        if examples and climate.source == guessing.RECORDS_HOURS:
            model = matched_to_record(task, model)
    return replace(model, peakiness=compared(climate, pool, model.range_factor or 1))


def _fit_to_table(task: FitTask, options: LearnedOptions, table: DesignTable) -> LearnedModel:
    """The usual fit, or without a record the place's climate, and then the large storms that the table asks for."""
    require(max(len(task.records), len(task.places)) <= 1, "design_table", "is for one site; choose one")
    place = next(iter(task.places.values()), NOWHERE)
    require(
        not place.cell_size, "design_table", "is for a point; leave out the cell size here, and give it with the totals"
    )
    if task.records:
        step = task.record.step
        require(step.divides(ONE_DAY), "records[0].series.step", f"must divide a day for a design table, and is {step}")
        model, days = fit(replace(task, design_table=None), options), task.record.aggregated(ONE_DAY)
    else:
        require(
            place.coordinates or place.temperature, "design_table", "needs the site's daily totals, or its coordinates"
        )
        pool, days = shipped_pool(), made_up_days(table, task.seed)
        unseen = Series(days.axis, np.full(1, np.nan))  # made-up days say nothing of the climate
        chosen = replace(options, gauge_resolution=options.gauge_resolution or _USUAL_TIP)
        task = replace(task, local_clock=True)
        climate = _climate(task, unseen, place, chosen, pool)
        model = LearnedModel(
            DESIGN,
            pool.network.packed(),
            pool.experience,
            climate,
            peakiness=compared(climate, pool),
            coordinates=place.coordinates,
            guide_network=packed(pool.guide_weights),
        )
    task.warnings[:] = [warning for warning in task.warnings if not warning.startswith(_TOO_COARSE)]
    # The table says what the guess left open, so members differ less for good.
    climate = replace(model.climate, peakiness_error=min(model.climate.peakiness_error, _ERROR_WITH_A_TABLE))
    return matched_to_table(task, replace(model, climate=climate), days, table)


def _check(record: Series, first: Series, place: Place) -> None:
    step = record.step
    require(0 < step.microseconds <= 10 * DAY, "step", f"learned needs 10d or finer, not {step}")
    lined_up = step == first.step and (record.axis.start - first.axis.start) % step.microseconds == 0
    require(
        lined_up and record.axis.offset == first.axis.offset, "", "must have the step, grid and offset of the first"
    )
    if step.nominal > _LONGEST_TELLING and not (place.coordinates or place.temperature):
        days = np.count_nonzero(~np.isnan(record.depths)) * step.nominal // DAY
        cause = f"too short to fit: {days} whole days, and {peakiness.MIN_DAYS} are needed"
        require(days >= peakiness.MIN_DAYS, "", f"{cause}; a short series can be split with no model")
    require((record.depths > 0).any(), "", "too dry to fit: it holds no rain")


def _pooled(climates: list[Climate]) -> Climate:
    """The mean of a network's gauges, with their commonest tip."""
    if len(climates) == 1:
        return climates[0]
    cycles = np.mean([climate.cycle_pairs for climate in climates], axis=0).round(4)
    return replace(
        climates[0],
        peakiness=tuple(np.mean([climate.peakiness for climate in climates], axis=0).round(4).tolist()),
        gauge_resolution=statistics.mode(climate.gauge_resolution for climate in climates),
        peakiness_error=round(statistics.fmean(climate.peakiness_error for climate in climates), 4),
        daily_cycle=tuple(cycles.ravel().tolist()) if cycles.any() else (),
    )


def _climate(task: FitTask, record: Series, place: Place, options: LearnedOptions, pool: Pool) -> Climate:
    survey = Survey([record.axis], [record.depths[np.newaxis]], [place])
    chosen = guessing.GuessOptions(options.gauge_resolution, options.daily_cycle, task.local_clock)
    guesses = guessing.guess(survey, chosen, pool, task.warnings)
    months, error, tip = guesses[0, :12], guesses[0, guessing.ERROR], guesses[0, guessing.TIP]
    source, pairs = guessing.SOURCES[int(guesses[0, guessing.SOURCE])], guessing.guessed_cycles(guesses, pool)[0]

    if record.step.nominal <= _LONGEST_TELLING and record.step.divides(ONE_DAY):
        tip = options.gauge_resolution or tips_of(record.depths[np.newaxis], measured=True)[0]
        pairs = cycle.as_pairs(cycle.measured(record)) * options.daily_cycle
        if measured := peakiness.measured(record):
            # A month that the record lacks keeps its guess, moved as the months that it has are.
            trust = np.minimum(measured[1] / 3, 1)
            moved = months + np.average(measured[0] - months, weights=trust)
            months = trust * measured[0] + (1 - trust) * moved
            error, source = peakiness.sampling_error(measured[1]), guessing.RECORDS_HOURS
        elif options.tuning:
            error /= 2  # tuning takes up much of what the guess missed
    else:
        task.warnings.append(guessing.assumptions(guesses, chosen, _TOO_COARSE))
    return Climate(
        tuple(np.clip(months, -4, 1).round(4).tolist()),
        float(tip),
        round(float(error), 4),
        tuple(np.clip(pairs, -4, 4).round(4).ravel().tolist()) if pairs.any() else (),
        source,
        None if task.local_clock else record.axis.utc_offset_minutes,
        peakiness.STORM_SPREAD,
    )
