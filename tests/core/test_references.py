"""Kernels against slow, obvious versions of themselves."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from hyetal.core.engine import shared_timing
from hyetal.core.engine.chain import largest_error
from hyetal.core.engine.limits import Limits
from hyetal.core.fitting.stages import fit_stages
from hyetal.core.methods.analogues import draw
from hyetal.core.methods.analogues.library import (
    DRY,
    DRY_EDGE,
    LIGHTEST_EDGE,
    UNKNOWN,
    WET,
    WetSteps,
    build,
    time_features,
)
from hyetal.core.methods.analogues.splitter import Similarity
from hyetal.core.methods.fragments.network import _choose_donors
from hyetal.core.methods.lane.fit import LaneOptions
from hyetal.core.methods.lane.model import LaneSplitter
from hyetal.core.methods.lane.splitting import UNADJUSTED
from hyetal.core.methods.splitter import Block
from hyetal.core.methods.stage import SplitOptions
from hyetal.core.numerics.randomness import bits_at, derive, derive_each, name_keys, normal, to_uniform
from hyetal.core.numerics.sample_moments import Statistic, moments, power_sums
from hyetal.core.series.calendars import Calendar
from hyetal.core.series.series import Series
from hyetal.core.series.timeaxis import DAY, ONE_HOUR, ONE_MONTH, ONE_YEAR, Axis, Step


def keys(count):
    return derive_each(np.repeat(name_keys(1), count), np.arange(count))


def showers(seed, shape):
    rng = np.random.default_rng(seed)
    return rng.gamma(0.7, 2, shape) * (rng.random(shape) < 0.3)


def test_an_analogue_is_one_of_the_nearest_and_is_placed_as_it_was():
    fine, totals = showers(1, (200, 6)), showers(2, (1, 60, 3)).sum(axis=2)
    totals[0, 20] = np.nan
    library = build([WetSteps.of(fine, DAY * np.arange(200))], 6, 0.0)
    assert library.totals.size <= 192  # so that every entry is searched
    matching, times, zeros = (
        Similarity().matching(6),
        time_features(DAY * np.arange(60), Calendar.GREGORIAN),
        np.zeros(60, int),
    )
    picks = draw.pick(totals, zeros[:9], keys(9), 0, zeros, times, library, matching)
    depths = np.zeros((9, 56 * 6))
    draw.place(depths, np.zeros((9, 56), np.uint16), totals, zeros[:9], picks, zeros, library, False)

    def side(realisation, i, neighbour):
        if not totals[0, neighbour] > 0:
            return DRY if totals[0, neighbour] == 0 else UNKNOWN
        if i % 2 == 0:  # it picks before its neighbours
            return WET
        pattern = fine[library.intervals[picks[realisation, neighbour]]]
        edge = totals[0, neighbour] * pattern[-1 if neighbour < i else 0] / pattern.sum() / totals[0, i]
        return LIGHTEST_EDGE + (edge > matching.grades).sum() if edge else DRY_EDGE

    for realisation, i in np.argwhere(np.tile(totals[0, 2:-2] > 0, (9, 1))) + np.array([0, 2]):
        shares = np.sqrt(totals[0, [i - 1, i + 1]]) / (np.sqrt(totals[0, [i - 1, i + 1]]) + np.sqrt(totals[0, i]))
        apart = np.abs(library.features.T - [np.log(totals[0, i]), *shares, *times[:, i]])
        apart[:, 3:] = np.minimum(apart[:, 3:], 1 - apart[:, 3:])
        scores = np.nan_to_num(apart**2) @ matching.weights
        scores += sum(
            matching.penalties[side(realisation, i, i + shift), library.sides[end]] for end, shift in enumerate((-1, 1))
        )
        assert scores[picks[realisation, i]] <= np.sort(scores)[7] * 1.001
        np.testing.assert_array_equal(
            depths[realisation, 6 * i - 12 : 6 * i - 6], fine[library.intervals[picks[realisation, i]]]
        )


def test_a_cascade_with_neighbours_box_by_box():
    record = Series(Axis(0, ONE_HOUR), np.convolve(showers(3, 60_000) * (showers(4, 60_000) > 2), np.ones(3))[:60_000])
    stage = fit_stages({"": record}, "cascade", None, Step.parse("4h")).stages[0]
    axis, totals, key = Axis(0, Step.parse("4h")), showers(5, (1, 404, 3)).sum(axis=2), keys(1)
    block = Block(totals, axis.edges(0, 404), 0, np.zeros(1, int), key, calendar=Calendar.GREGORIAN)
    found = stage.splitter(axis, ONE_HOUR, SplitOptions()).split(block).depths[0]

    boxes = totals[0]
    for level, size in zip(stage.levels, (4, 2), strict=True):
        roots, halves = np.pad(np.sqrt(boxes), 1), np.zeros((boxes.size, 2))
        for i in np.flatnonzero(boxes):
            before, own, after = roots[i : i + 3]
            bits = int(bits_at(np.uint64(derive(key[0], size)), i * size))
            one, other = (bits >> 11) / 2**53, (bits >> 1) % 2**31 / 2**31
            asymmetry = (before - after) / (before + own + after)
            odds = (
                level.intercept
                + level.slope * math.log10(boxes[i])
                + level.wet_neighbour_effect * np.count_nonzero([before, after])
            )
            if one < 1 - special.expit(odds) or boxes[i] < 2 * stage.gauge_resolution:
                first = boxes[i] * (other < special.expit(level.side_effect * asymmetry))
            else:
                mean = special.expit(level.share_effect * ((np.floor(7.5 * (asymmetry + 1)) + 0.5) / 7.5 - 1))
                share = special.betaincinv(*(2 * 10**level.log10_beta * np.array([mean, 1 - mean])), other)
                first = np.clip(share * boxes[i], stage.gauge_resolution, boxes[i] - stage.gauge_resolution)
            halves[i] = first, boxes[i] - first
        boxes = halves.ravel()
    # The kernel's tables can tip a rare split the other way.
    assert np.isclose(found, boxes[8:-8], rtol=0.01, atol=0.005).mean() > 0.99


def test_lanes_recursion():
    months = Series(Axis(0, ONE_MONTH), np.random.default_rng(1).gamma(4, 15, 600))
    model = fit_stages({"": months}, "lane", LaneOptions(exponent=0.4)).stages[0]
    totals, key = np.array([[650.0, 780, 700]]), keys(1)
    block = Block(totals, Axis(0, ONE_YEAR).edges(0, 3), 0, np.zeros(1, int), key, calendar=Calendar.GREGORIAN)
    anomaly, expected, (transform,) = 0, [], model.totals
    for year in (0, 1):
        stream = np.array([derive(key[0], 12 * year)], np.uint64)
        total = special.boxcox(totals[0, year], transform.exponent) - transform.transformed_mean
        for season in model.seasons:
            anomaly = (
                season.total_coefficient * total
                + season.noise_coefficient * normal(stream)
                + season.lag_coefficient * anomaly
            )
            expected.append(special.inv_boxcox(season.transformed_mean + anomaly, season.exponent))
    np.testing.assert_allclose(LaneSplitter(model, UNADJUSTED).split(block).depths[0], expected[12:])


def test_following_a_leader_sorts_by_its_ranks():
    own, leader, key = showers(6, (1, 240)), np.random.default_rng(7).random((1, 240)), keys(1)
    bounds, moved = np.arange(0, 241, 8), own.copy()
    chosen, zero, none = shared_timing.following(key, bounds, 0.5), np.zeros(1, int), np.zeros(0)
    limits = Limits(zero + 1, np.full((1, 1), np.inf), none, none, 0.0, np.zeros(1), False, -1, zero)
    shared_timing.follow(moved, np.zeros((1, 30), np.uint16), bounds, chosen, leader, zero, False, limits)
    for start in bounds[:-1]:
        part = slice(start, start + 8)
        follows = to_uniform(np.uint64(derive(np.uint64(derive(key[0], -2)), start))) < 0.5
        ranked = np.sort(own[0, part])[leader[0, part].argsort().argsort()]
        np.testing.assert_array_equal(moved[0, part], ranked if follows else own[0, part])


def test_a_site_borrows_only_when_its_own_total_is_far_off():
    had = np.array([[4.0, 0.1, 0.0, np.nan], [5.0, 3.0, 90.0, 0.0], [5.0, 5.0, 20.0, 1.0]])
    entries, nearest = np.array([[0, 1, 2, 3, -1]]), np.array([[0, 1, 2]])
    _choose_donors(entries, np.array([[5.0, 5, 5, 5, 0]]), np.zeros(1, int), np.zeros(1, int), had, nearest)
    assert [divmod(entry, 4) for entry in entries[0, :4]] == [(0, 0), (1, 1), (2, 2), (2, 3)]


@pytest.mark.parametrize(
    ("parts", "total", "error"),
    [
        ([1, 2], 3, 0),
        ([1, 2.3], 3, 0.1),
        ([-1, 4], 3, np.inf),
        ([0, 1], 0, np.inf),
        ([np.nan, 1], 1, np.inf),
        ([0, 0], np.nan, np.inf),
    ],
)
def test_the_check_on_totals_can_fail(parts, total, error):
    found = largest_error(np.array([parts], float), np.array([0, 2]), np.array([[total]], float), np.zeros(1, int), 0)
    assert found == pytest.approx(error)


@given(st.integers(0, 99))
def test_the_moments_that_a_fit_aims_at(seed):
    series = pd.Series(showers(seed, 300)).mask(showers(seed + 1, 300) > 4)
    found = moments(power_sums(series.to_numpy(copy=True), np.zeros(300, int), 1, 0.1)[0])
    anomalies = series - series.mean()
    assert found[Statistic.AUTOCOVARIANCE] == pytest.approx((anomalies * anomalies.shift()).mean())
    assert found[Statistic.SKEWNESS] == pytest.approx((anomalies**3).mean() / series.std(ddof=0) ** 3)
    assert found[Statistic.DRY_PROBABILITY] == pytest.approx((series.dropna() < 0.1).mean())
