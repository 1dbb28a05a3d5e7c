"""What fragments match on, and how a pattern is scaled to its total."""

import numpy as np
import pandas as pd
import pytest

from hyetal.client import HyetalWarning
from plain_records import bursts, fallback_count, fronts_and_storms, isolated, record_of, series, wet_intervals

pytestmark = pytest.mark.filterwarnings("ignore::hyetal.client.HyetalWarning")


@pytest.fixture
def split(client):
    def run(record, totals, members=1, adjusting=None, **options):
        model = client.fit(record, method="fragments", **options)
        return client.disaggregate(totals, to="1h", model=model, members=members, seed=1, adjusting=adjusting)

    return run


@pytest.fixture(scope="module")
def varied():
    """Five hundred wet days, no two alike."""
    patterns = np.zeros((500, 24))
    patterns[:, 8:14] = np.random.default_rng(1).uniform(0.5, 3, (500, 6))
    return record_of(patterns)


def one_pattern(*depths):
    """A record whose wet days all hold these depths, from 10:00."""
    day = np.zeros(24)
    day[10 : 10 + len(depths)] = depths
    return record_of(np.tile(day, (400, 1)))


def test_season_weight_keeps_fronts_in_winter_and_storms_in_summer(split):
    def share_of_storms(start, **options):
        days = wet_intervals(split(fronts_and_storms(), isolated(10, 14, start=start), members=20, **options))
        return np.mean((days > 0).sum(axis=1) == 1)

    january, july = "2030-01-01", "2030-07-01"
    assert share_of_storms(january) == 0
    assert share_of_storms(july) == 1
    assert share_of_storms(january, season_weight=0) == pytest.approx(share_of_storms(july, season_weight=0), abs=0.15)


def hours_of_rain(client, record_zone, totals_zone, forget_clock=False):
    """By the record's clock, mornings have their rain at 03:00, and afternoons at 20:00."""
    half_days = np.arange(3000)
    depths = np.random.default_rng(1).uniform(4.9, 5.1, half_days.size) * (half_days % 3 == 0)
    patterns = bursts(depths, first=np.where(half_days % 2, 8, 3), steps=12)
    model = client.fit(series(patterns, start=f"2001-01-01 00:00{record_zone}"), method="fragments", from_="12h")
    if forget_clock:
        model.message.stages[0].fragments.ClearField("local_clock")
    totals = series([0, 5, 0] * 40, "12h", f"2030-01-01 00:00{totals_zone}")
    frame = client.disaggregate(totals, to="1h", model=model, seed=1)
    rain = frame.iloc[:, 0]
    return rain[rain > 0].index.hour.tolist(), [each for each in frame.attrs["warnings"] if "daily cycle" in each]


@pytest.mark.parametrize(
    ("record_zone", "totals_zone", "hours", "warning"),
    [
        ("+00:00", "+00:00", [20, 3], ""),
        ("-08:00", "-08:00", [20, 3], ""),
        ("", "", [20, 3], ""),
        ("+10:00", "", [20, 3], ""),
        ("", "+10:00", [20, 3], ""),
        ("+00:00", "+10:00", [13, 6], ""),
        ("+10:00", "+00:00", [17, 10], ""),
        ("+10:00", "-08:00", [20, 3], "follows the clock time of each"),
        ("+00:00", "", [20, 3], "give the totals their zone (--timezone)"),
        ("", "+00:00", [20, 3], "fit again with the record's zone (--timezone)"),
    ],
)
def test_hours_are_matched_by_the_local_clock_and_utc_by_true_time(client, record_zone, totals_zone, hours, warning):
    found, warnings = hours_of_rain(client, record_zone, totals_zone)
    assert found == hours * 20
    assert [warning in each for each in warnings] == [True] * bool(warning)


def test_a_model_that_does_not_say_whether_it_had_a_zone_keeps_to_its_clock(client):
    found, warnings = hours_of_rain(client, "+00:00", "+09:30", forget_clock=True)
    assert found == [20, 3] * 20
    assert "follows the clock time of each" in warnings[0]


@pytest.mark.parametrize(("total", "hour"), [(2, 5), (40, 17)])
def test_a_total_takes_the_pattern_of_totals_like_it(split, total, hour):
    totals = np.random.default_rng(1).permutation(np.geomspace(1, 80, 150))
    record = record_of(bursts(totals, first=np.where(totals < 9, 5, 17)))
    days = wet_intervals(split(record, isolated(total, 20), members=10))
    assert set(days.argmax(axis=1)) == {hour}


@pytest.mark.parametrize(("candidates", "expected"), [(1, 1), (3, 3), (None, 8), (30, 30)])
def test_candidates_is_the_number_of_patterns_drawn_from(split, varied, candidates, expected):
    days = wet_intervals(split(varied, isolated(10), members=500, candidates=candidates))
    assert len(np.unique(days, axis=0)) == expected


def test_the_nearest_interval_to_an_observed_one_is_itself_to_seven_digits(split, varied):
    found = split(varied, varied.resample("1D").sum(), candidates=1).iloc[:, 0]
    np.testing.assert_allclose(found[48:], varied[48:], rtol=5e-7)  # the first day lacks a neighbour


@pytest.mark.parametrize("order", [1, -1], ids=["day after", "day before"])
def test_neighbour_weight_matches_the_totals_around(split, order):
    """A day of about 10 mm has its rain at 18:00 beside a much wetter day, and at 06:00 beside a much drier one."""
    rng = np.random.default_rng(1)
    wetter = rng.random(400) < 0.5
    own = bursts(rng.uniform(9, 11, 400), first=np.where(wetter, 18, 6))
    beside = bursts(np.where(wetter, 60.0, 1.0), first=12)
    record = record_of(np.hstack([own, beside][::order]))

    def share_at_18(neighbour, **options):
        totals = series([0, *[10, neighbour][::order], 0] * 80, "24h")
        days = wet_intervals(split(record, totals, members=5, **options))
        return np.mean(days[np.isclose(days.sum(axis=1), 10), 18] > 0)

    assert share_at_18(60) == 1
    assert share_at_18(1) == 0
    assert share_at_18(60, neighbour_weight=0) == pytest.approx(share_at_18(1, neighbour_weight=0), abs=0.05)


def test_continuity_weight_joins_the_rain_at_midnight(split):
    """Of two wet days in a row, either both rain at the midnight between them, or neither does."""
    rng = np.random.default_rng(1)
    joined = rng.random(400) < 0.5
    first_days = bursts(rng.uniform(9, 11, 400), first=np.where(joined, 22, 10), length=2)
    second_days = bursts(rng.uniform(9, 11, 400), first=np.where(joined, 0, 10), length=2)
    record = record_of(np.hstack([first_days, second_days]))

    def share_cut_off(**options):
        pairs = wet_intervals(split(record, series([0, 10, 10, 0] * 80, "24h"), members=5, **options), 96)
        return np.mean((pairs[:, 47] > 0) != (pairs[:, 48] > 0))

    assert share_cut_off() == 0
    assert share_cut_off(continuity_weight=0) > 0.25


@pytest.mark.parametrize("exponent", [0.6, 0.8, 1.0])
def test_a_growing_pattern_is_flattened_as_large_totals_are_in_the_record(split, exponent):
    """The record's peaks go as its totals to the power `exponent`. Its largest day has to grow fourfold."""
    totals = np.linspace(5, 40, 400)
    peaks = 0.5 * totals**exponent
    patterns = bursts(totals - peaks, first=7, length=15) + bursts(peaks, first=6)
    arguments = (record_of(patterns), isolated(160))
    (flattened,) = wet_intervals(split(*arguments, candidates=1, season_weight=0, neighbour_weight=0))
    observed = patterns[-1]
    np.testing.assert_array_equal(flattened > 0, observed > 0)
    assert (flattened[6] - flattened[7]) / (observed[6] - observed[7]) == pytest.approx(4**exponent, rel=0.01)


def test_a_shrinking_pattern_keeps_its_lightest_steps_at_the_resolution(split):
    (day,) = wet_intervals(split(one_pattern(0.2, 9.6, 0.2), isolated(2)))
    np.testing.assert_allclose(day[10:13], [0.2, 1.6, 0.2], rtol=1e-6)


@pytest.mark.parametrize(
    ("adjusting", "total", "expected"),
    [
        ("proportional", 16, [1.6, 4.8, 9.6]),
        ("proportional", 5, [0.5, 1.5, 3]),
        ("linear", 16, [3, 5, 8]),
        ("linear", 4, [0, 0.5, 3.5]),
        ("absolute-difference", 16, [1.507, 4.787, 9.707]),  # by the distances from the mean hour, 10/48 mm
    ],
)
def test_adjusting_says_where_the_difference_goes(split, adjusting, total, expected):
    frame = split(one_pattern(1, 3, 6), isolated(total), adjusting=adjusting)
    np.testing.assert_allclose(wet_intervals(frame)[0, 10:13], expected, atol=0.002)
    assert fallback_count(frame, "clipped") == (0 in expected)


@pytest.mark.parametrize(("total", "count"), [(14.9, 0), (15.1, 1)])
def test_a_total_over_one_and_a_half_times_the_largest_is_counted(split, total, count):
    assert fallback_count(split(one_pattern(1, 3, 6), isolated(total)), "beyond_library") == count


def test_a_day_with_a_gap_lends_no_pattern(split):
    broken = np.arange(400) % 2 == 0
    patterns = bursts(np.where(broken, 10.0, 20.0), first=np.where(broken, 4, 16))
    patterns[broken, 9] = np.nan
    days = wet_intervals(split(record_of(patterns), isolated(10, 20), members=5))
    assert set(days.argmax(axis=1)) == {16}


def test_a_record_too_long_for_a_model_loses_its_beginning(client):
    depths = np.random.default_rng(1).random((640, 1440))  # noise, which does not pack
    depths[:5] *= 100
    depths[-5:] *= 10
    with pytest.warns(HyetalWarning, match="room only for the record from"):
        model = client.fit(series(depths, "1min"), method="fragments")
    assert model.message.ByteSize() < 3 * 2**20  # JSON takes a third more
    for day, beyond in ((depths[0], 1), (depths[-1], 0)):
        frame = client.disaggregate(isolated(day.sum()), to="12h", model=model, seed=1)
        assert fallback_count(frame, "beyond_library") == beyond


def test_a_network_takes_all_its_patterns_from_one_observed_day(client):
    """Every storm reaches the eastern gauge two hours after the western."""
    rng = np.random.default_rng(1)
    (west, east), hours = rng.uniform(8, 12, (2, 400)), rng.integers(1, 20, 400)
    record = pd.DataFrame({"west": record_of(bursts(west, hours)), "east": record_of(bursts(east, hours + 2))})
    model = client.fit(record, method="fragments")
    forecast = pd.DataFrame({"east": isolated(9, 100), "west": isolated(11, 100)})

    def lags(**options):
        frame = client.disaggregate(forecast, to="1h", model=model, seed=1, **options)
        eastern_hours, western_hours = wet_intervals(frame).argmax(axis=1).reshape(2, -1)
        return eastern_hours - western_hours

    assert set(lags()) == {2}
    assert np.mean(lags(coupling="independent") == 2) < 0.3
