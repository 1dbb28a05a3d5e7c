"""Trains the pool's network and regressions from gauges of many climates."""

import numpy as np

from hyetal.core.methods.learned import cycle, peakiness
from hyetal.core.methods.learned.climate import PEAKINESS_UNIT
from hyetal.core.methods.learned.examples import Examples
from hyetal.core.methods.learned.experience import Experience
from hyetal.core.methods.learned.field import DEPTH_GROWTH
from hyetal.core.methods.learned.inputs import (
    BATCH,
    COARSE_LENGTH,
    HOUR_COSINE,
    HOUR_SINE,
    INPUTS,
    PEAKINESS,
    SEASON_COSINE,
    SEASON_SINE,
    TOTAL,
)
from hyetal.core.methods.learned.lessons import Lesson, NetworkLesson
from hyetal.core.methods.learned.network import Layers, Network
from hyetal.core.methods.learned.pool import Pool
from hyetal.core.methods.learned.training import Schedule, Trainer, logits_of, random_weights
from hyetal.core.numerics.arrays import Singles
from hyetal.core.numerics.randomness import name_keys
from hyetal.core.series.timeaxis import ONE_DAY

SCHEDULE = Schedule(steps=120_000, rate=3e-3, pull=0.03, peakiness_noise=0.2)
_GUIDE_SCHEDULE = Schedule(steps=70_000, rate=3e-3, pull=0.03, peakiness_noise=0.3)
_UNLINKED_SHARE = 0.3
_GAIN, _DAMPING = 1.15, 0.07  # see `calibrate`
# The season and the hour mean something else in each climate. Only tuning brings them in.
_LOCAL_INPUTS = [row // BATCH for row in (SEASON_SINE, SEASON_COSINE, HOUR_SINE, HOUR_COSINE)]


def train_pool(lessons: list[Lesson], networks: list[NetworkLesson], seed: int, schedule: Schedule = SCHEDULE) -> Pool:
    examples = Examples.joined([lesson.examples for lesson in lessons] + [network.areas for network in networks])
    examples.inputs[:, _LOCAL_INPUTS] = 0
    examples.forget_linkage(_UNLINKED_SHARE)
    start = random_weights(seed)
    Layers.of(start).first[:, _LOCAL_INPUTS] = 0
    trainer = Trainer(start, examples, schedule, name_keys(seed, "pool"))
    trainer.advance(schedule.steps)
    Layers.of(trainer.weights).first[:, _LOCAL_INPUTS] = 0
    calibrate(Layers.of(trainer.weights))

    predictors, months, days, cycles = (
        np.concatenate([getattr(lesson, name) for lesson in lessons])
        for name in ("predictors", "peakiness", "heavy_days", "daily_cycle")
    )
    regions = np.repeat([lesson.region for lesson in lessons], 12)
    latitudes = np.repeat([lesson.latitude for lesson in lessons], 12)
    hour, day = np.max([lesson.largest_depths for lesson in lessons], axis=0).tolist()
    finest = min((lesson.finest_step for lesson in lessons), key=lambda step: step.nominal)
    return Pool(
        Network(trainer.weights, examples.limits()),
        train_guide_network(trainer.weights, lessons, networks, seed),
        peakiness.Regressions.fit(predictors, months, days, regions),
        cycle.UsualCycles.fit(cycles, months, predictors[:, peakiness.LIGHTNING], latitudes, days),
        np.quantile(months, [0.05, 0.5, 0.95]),
        Experience(hour, day, finest, ONE_DAY),
    )


def train_guide_network(first: Singles, lessons: list[Lesson], networks: list[NetworkLesson], seed: int) -> Singles:
    """The weights of the network that leans the chances of the one with the weights `first`."""
    both = Examples.joined([part for lesson in lessons for part in lesson.guided] + [each.guided for each in networks])
    offsets = logits_of(first, both)
    start = random_weights(seed + 1)
    Layers.of(start).last[:] = 0
    examples = Examples(both.inputs[:, INPUTS:].copy(), both.outcomes)
    trainer = Trainer(start, examples, _GUIDE_SCHEDULE, name_keys(seed, "guides"), offsets)
    trainer.advance(_GUIDE_SCHEDULE.steps)
    return trainer.weights


def calibrate(layers: Layers) -> None:
    """Corrects two leanings of whole simulated series, which the cross-entropy of single splits does not see.

    The noise on the peakiness dulls the response to it, which `_GAIN` restores. The spread between storms makes the
    largest too peaky, so the peakiness falls by `_DAMPING` for each factor of e in the total, from that of a 15 mm day.
    """
    of_peakiness = layers.first[:, PEAKINESS // BATCH].copy()
    fall = of_peakiness * _DAMPING / PEAKINESS_UNIT
    layers.first[:, PEAKINESS // BATCH] *= _GAIN
    # The inputs are half the logarithms of the total and of its hours, less 0.5 and 1.
    layers.first[:, TOTAL // BATCH] -= 2 * fall
    layers.first[:, COARSE_LENGTH // BATCH] += 2 * DEPTH_GROWTH * fall
    layers.first_bias[:] -= (1 - np.log(15) - DEPTH_GROWTH * (2 - np.log(24))) * fall
