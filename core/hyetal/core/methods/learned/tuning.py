"""Trains the pool's network further on a site's own records."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hyetal.core.methods.fit_task import FitTask
from hyetal.core.methods.learned.areas import smoothing_of
from hyetal.core.methods.learned.climate import Climate, climate_columns
from hyetal.core.methods.learned.examples import Examples, sampled_examples
from hyetal.core.methods.learned.experience import Experience
from hyetal.core.methods.learned.guessing import RECORDS_HOURS
from hyetal.core.methods.learned.network import Network
from hyetal.core.methods.learned.pool import Pool
from hyetal.core.methods.learned.training import Schedule, Trainer
from hyetal.core.numerics.arrays import Singles
from hyetal.core.numerics.randomness import name_keys
from hyetal.core.series.place import NOWHERE, Place
from hyetal.core.series.series import Series
from hyetal.core.series.timeaxis import HOUR, MINUTE, ONE_DAY, ONE_HOUR, Step

_EXAMPLES, _TRIAL_EXAMPLES = 240_000, 60_000
_MIN_WET_STEPS = 100  # with fewer, tuning has nothing to tell from chance
_MOST_STEPS = 6_000_000  # of the records that examples are taken from: their latest known ones
_MOST_RECORDS = 24
_STEPS_AT_ONCE = 100  # of training, between which a cancelled call can stop
_LARGEST_RATIO = 2000


class View(NamedTuple):
    """A pair of steps to tune on."""

    coarse: Step
    fine: Step
    share: float  # of the examples


class Tuned(NamedTuple):
    network: Network
    experience: Experience
    examples: int = 0


def tuned(task: FitTask, climates: dict[str, Climate], pool: Pool) -> Tuned:
    """The pool's network, tuned to the task's records, each under its own climate, if they show enough."""
    sites = list(task.records)[:: -(-len(task.records) // _MOST_RECORDS)]
    records = [task.records[site] for site in sites]
    views = views_of(task)
    if not views:
        return Tuned(pool.network, pool.experience)
    wanted = (_TRIAL_EXAMPLES if task.trial else _EXAMPLES) // len(sites)
    parts, wet_steps = [], 0
    for site, record in zip(sites, records, strict=True):
        tip, columns = climates[site].gauge_resolution, _columns(climates[site], task.places.get(site, NOWHERE))
        wet_steps += int(np.count_nonzero(record.aggregated(views[0].fine).depths >= tip / 2))
        for number, (coarse, fine, share) in enumerate(views):
            latest = _latest(record.aggregated(fine), _MOST_STEPS // len(sites))
            stream = name_keys(task.seed, "examples", str(number), *[site] * (len(sites) > 1))
            steps = coarse.microseconds // fine.microseconds
            parts.append(sampled_examples(latest, tip, columns, steps, int(wanted * share), stream, task.run))
    examples = Examples.joined(parts)
    examples.forget_linkage(1)  # the tuning itself takes up the record's
    if wet_steps < _MIN_WET_STEPS or not examples.outcomes.size:
        task.warnings.append("the record has too little rain to tune the network, so it gives only the climate")
        return Tuned(pool.network, pool.experience)
    # Gauges of one network see much the same storms.
    network = _trained(task, pool.network, examples, wet_steps / len(sites) ** 0.5)
    return Tuned(network, _widened(pool.experience, records, views), examples.outcomes.size)


def _columns(climate: Climate, place: Place) -> Singles:
    """A peakiness that was measured over a cell is smooth already."""
    months = np.array(climate.peakiness)
    size = 0 if climate.source == RECORDS_HOURS else place.cell_size
    return climate_columns(months, climate.cycle_pairs, smoothing_of(size, months))


def views_of(task: FitTask) -> list[View]:
    """The pair that was asked for comes first, as far as the records show it. The others serve other calls."""
    step = next(iter(task.records.values())).step
    finest = Step(step.microseconds * -(-MINUTE // step.microseconds))
    fine = task.fine if step.divides(task.fine) else finest
    pairs = [(task.coarse, fine), (ONE_DAY, fine), (ONE_DAY, ONE_HOUR), (Step(6 * HOUR), fine), (ONE_HOUR, finest)]
    usable = [
        (coarse, part)
        for coarse, part in dict.fromkeys(pairs)
        if step.divides(part) and part.divides(coarse) and 1 < coarse.nominal // part.nominal <= _LARGEST_RATIO
    ]
    views = [View(*pair, 0.25 / (len(usable) - 1) if number else 0.75) for number, pair in enumerate(usable)]
    return views[:1] if task.trial else views


def _latest(record: Series, steps: int) -> Series:
    known = np.flatnonzero(~np.isnan(record.depths))[-steps:]
    return record.window(int(known[0]), int(known[-1]) + 1) if known.size else record


def _trained(task: FitTask, network: Network, examples: Examples, wet_steps: float) -> Network:
    """The pool's weights act as a prior: the less the record says, the harder they pull, and the sooner tuning ends."""
    steps = int(np.clip(wet_steps / 3, 300, 400 if task.trial else 2500))
    schedule = Schedule(steps, rate=1e-3, pull=float(np.clip(8000 / wet_steps, 0.3, 60)), peakiness_noise=0.1)
    trainer = Trainer(network.weights, examples, schedule, name_keys(task.seed, "tuning"))
    while trainer.done < steps:
        task.run(trainer.advance, [(_STEPS_AT_ONCE,)])
    seen = examples.limits()
    limits = np.array([np.minimum(network.limits[0], seen[0]), np.maximum(network.limits[1], seen[1])])
    return Network(trainer.weights, limits)


def _widened(experience: Experience, records: list[Series], views: list[View]) -> Experience:
    def largest(step: Step) -> float:
        totals = [record.aggregated(step).depths for record in records if record.step.divides(step)]
        return max((float(np.fmax.reduce(each, initial=0)) for each in totals), default=0.0)

    hour = max(experience.largest_hour, largest(ONE_HOUR))
    return replace(
        experience,
        largest_hour=hour,
        largest_day=max(experience.largest_day, largest(ONE_DAY), hour),
        finest_step=min(experience.finest_step, *(view.fine for view in views), key=lambda step: step.nominal),
        longest_step=max(experience.longest_step, *(view.coarse for view in views), key=lambda step: step.nominal),
    )
