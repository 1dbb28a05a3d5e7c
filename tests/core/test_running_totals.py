import numpy as np
import pytest

from hyetal.core.series.running_totals import Changes, Likeness, depths_alone
from hyetal.core.series.timeaxis import DAY, HOUR

GAP = np.nan


def showers(shape, seed=1, wet=0.3):
    rng = np.random.default_rng(seed)
    return ((0.2 + rng.gamma(0.6, 3, shape)) * (rng.random(shape) < wet)).round(1)


def counted(rain, steps):
    return rain.reshape(len(rain), -1, steps).cumsum(axis=2).reshape(rain.shape)


def likeness(values, step=HOUR):
    values = np.atleast_2d(np.array(values, float))
    return Changes.of(values).likeness(step * np.arange(values.shape[1]))


@pytest.mark.parametrize(
    ("totals", "depths"),
    [
        ([1, 3, 3, 7], [1, 2, 0, 4]),
        ([2, 1.96, 2, 1.99, 3], [2, 0, 0, 0, 1]),
        ([20, 19.7, 19.9, 21], [20, 0, 0, 1]),
        ([5, 9, 0, 1], [5, 4, 0, 1]),
        ([5, 9, 2, 3], [5, 4, 2, 1]),
        ([0.1, 0, 0.3], [0.1, 0, 0.3]),
        ([5, 9, 7], [5, 4, -2]),
        ([2, GAP, 3, 4], [2, GAP, GAP, 1]),
        ([2, GAP, 2, 4], [2, GAP, 0, 2]),
        ([8, GAP, 1, 4], [8, GAP, GAP, 3]),
        ([GAP, 1, 4], [GAP, GAP, 3]),
    ],
)
def test_dips_restarts_falls_and_gaps(totals, depths):
    found = depths_alone(np.array([totals], float), DAY * np.arange(len(totals))).depths
    np.testing.assert_allclose(found[0], depths, atol=1e-12)


@pytest.mark.parametrize(("steps", "hours", "first_hour"), [(24, 1, 0), (24, 1, 9), (4, 6, 0), (2, 3, 0), (6, 1, 0)])
def test_a_bucket_is_emptied_also_when_rain_hides_the_fall(steps, hours, first_hour):
    rain = showers((3, 2400), wet=0.1)
    totals, starts = counted(rain, steps), HOUR * (first_hour + hours * np.arange(2400))
    last, first = totals[:, steps - 1 : -1 : steps], totals[:, steps::steps]
    assert ((first >= last) & (last > 0)).any()
    np.testing.assert_allclose(depths_alone(totals, starts).depths, rain, atol=1e-9)
    assert likeness(totals, hours * HOUR) == Likeness.PLAIN


def test_a_counter_that_is_emptied_at_midnight_once_a_month_has_no_daily_cycle():
    rain = showers((1, 3600), wet=0.05)
    np.testing.assert_allclose(depths_alone(counted(rain, 720), HOUR * np.arange(3600)).depths, rain, atol=1e-9)


def test_running_totals_look_so():
    assert likeness(showers((5, 12)).cumsum(axis=1)) == Likeness.PLAIN
    assert likeness([0, 0.4, 1, 1, 2.6, 3, 3, 3]) == Likeness.SUSPECT


@pytest.mark.parametrize("shape", [(1, 8), (1, 48), (20, 4), (20, 40)])
@pytest.mark.parametrize("wet", [0.1, 0.5, 1])
def test_rain_seldom_looks_like_running_totals(shape, wet):
    found = [likeness(showers(shape, seed, wet), 6 * HOUR) for seed in range(200)]
    assert max(found) < Likeness.PLAIN
    assert sum(found) <= 2


def test_steady_rain_and_days_spread_evenly_do_not_look_so():
    assert not likeness(np.full(50, 2.0))
    assert not likeness(np.repeat(showers((1, 30), wet=0.6), 24, axis=1))
    assert not likeness([1, 2, 3, 4, 5])
