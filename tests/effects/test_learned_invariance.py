"""What must not change the learned method's statistics: names, members, zones, cells and drizzle."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hyetal.client import HyetalError, HyetalWarning, load_model
from hyetal.core.series.world_records import world_record

pytestmark = pytest.mark.filterwarnings("ignore::hyetal.client.HyetalWarning")
BRAUNSCHWEIG, MIAMI, PORTLAND, SYDNEY = (52.29, 10.45), (26.07, -80.21), (45.46, -122.64), (-33.86, 151.21)
OF_RELEASE_1_1 = Path(__file__).parent.parent / "compatibility/format_1/learned.json"


def totals(values, start="2030-07-01", zone=None):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq="1D", tz=zone), dtype=float)


def split(client, coarse, to="1h", **options):
    return client.disaggregate(coarse, to=to, seed=1, **options)


def daily_peaks(frame):
    """Each column's mean wettest hour of a day."""
    return frame.resample("1D").max().mean()


def by_hour(frame):
    means = frame.mean(axis=1).groupby(frame.index.hour).mean()
    return means / means.mean()


def gauge(shared, name):
    return pd.read_parquet(shared / f"gauges/{name}.parquet").set_index("time").iloc[:, 0]


def days_of(hours):
    return hours.resample("1D").sum(min_count=24)


STORMS = totals([20, 0] * 1500)


@pytest.fixture(scope="module")
def model(client, hourly):
    return client.fit(hourly, method="learned", tuning=False)


@pytest.fixture(scope="module")
def afternoons():
    """Five years by Sydney's clock, with all rain at about 16:00."""
    rng = np.random.default_rng(2)
    hours = np.zeros((1826, 24))
    hours[np.arange(1826), rng.integers(15, 18, 1826)] = (rng.random(1826) < 0.4) * rng.gamma(2, 5, 1826).round(1)
    return pd.Series(hours.ravel(), pd.date_range("2001-01-01", periods=hours.size, freq="1h"))


def test_no_name_shifts_a_long_run(client):
    plain = daily_peaks(split(client, STORMS.to_frame("rain"))).item()
    names = ["member_1", "member_7", "r1i1p1f1", "r10i1p1f1", "control"]
    named = pd.concat({("site", name): STORMS for name in names}, axis=1)
    np.testing.assert_allclose(daily_peaks(split(client, named)), plain, rtol=0.06)


def test_members_differ_for_good_only_as_far_as_the_climate_is_unknown(client, model):
    def spread(**options):
        return np.log(daily_peaks(split(client, STORMS, members=12, climate_from_totals=False, **options))).std()

    assert 4 * spread(model=model) < 1.4 * spread(temperature=[15, 15]) < spread()
    assert spread(model=load_model(OF_RELEASE_1_1)) < 0.12  # its record is short, and it holds 0.17


def test_named_members_spread_over_a_storm_as_widely_as_numbered_ones(client):
    day = totals([0, 40, 0])
    named = pd.concat({("site", f"m{number}"): day for number in range(3000)}, axis=1)
    numbered = np.log(split(client, day, members=3000).max()).std()
    assert np.log(split(client, named).max()).std() == pytest.approx(numbered, rel=0.05)


@pytest.mark.parametrize("size", [12, 25, 100])
def test_cells_keep_their_rain_at_midnight(client, shared, size):
    days = days_of(gauge(shared, "us_florida_s13"))
    hours = split(client, days, members=20, coordinates=MIAMI, cell_size=size, daily_cycle=False)
    assert by_hour(hours).between(0.88, 1.12).all()


def test_totals_that_are_seldom_dry_do_not_pile_up_at_midnight(client, shared):
    hours = gauge(shared, "de_braunschweig")
    drizzly = days_of(hours) + np.random.default_rng(1).gamma(0.7, 1, len(days_of(hours)))
    for options in ({"coordinates": BRAUNSCHWEIG}, {"model": client.fit(hours, method="learned", tuning=False)}):
        assert by_hour(split(client, drizzly, members=20, daily_cycle=False, **options)).between(0.93, 1.07).all()


def test_an_areas_peak_is_the_same_from_points_and_from_cells(client, shared):
    days = days_of(gauge(shared, "us_florida_s13")).nlargest(400).reset_index(drop=True)
    days = totals(np.column_stack([days, 0 * days]).ravel())

    def peak(count, size):
        offsets = ((np.arange(count) + 0.5) / count - 0.5) * 96 / 111.2
        places = {f"{y} {x}": (MIAMI[0] + y, MIAMI[1] - 0.6 + x / 0.9) for y in offsets for x in offsets}
        frame = pd.DataFrame(dict.fromkeys(places, days))
        options = {"coordinates": places, "cell_size": size, "climate_from_totals": False}
        return daily_peaks(split(client, frame, **options).mean(axis=1))

    np.testing.assert_allclose([peak(8, 12), peak(4, 24)], peak(8, 0), rtol=0.1)


def test_a_fit_to_daily_means_still_smooths_them(client, daily):
    place = {"coordinates": BRAUNSCHWEIG, "cell_size": 70}
    model, unfitted = client.fit(daily, **place), daily_peaks(split(client, daily, **place)).item()
    assert unfitted < 0.8 * daily_peaks(split(client, daily, coordinates=BRAUNSCHWEIG)).item()
    for again in (place, {}):
        assert daily_peaks(split(client, daily, model=model, **again)).item() == pytest.approx(unfitted, rel=0.06)


def test_a_model_of_release_1_1_still_smooths_cells_and_asks_for_a_new_fit(client, daily):
    model = load_model(OF_RELEASE_1_1)
    with pytest.warns(HyetalWarning, match="fit it again"):
        cell = split(client, daily[:999], model=model, cell_size=70)
    assert daily_peaks(cell).item() < 0.8 * daily_peaks(split(client, daily[:999], model=model)).item()


@pytest.mark.parametrize("total", [30, 30.0321])
def test_drizzle_beside_a_storm_and_before_it_is_dry(client, total):
    dry = split(client, totals([0, total, 0]), members=20)
    pd.testing.assert_frame_equal(split(client, totals([0.09, total, 0.09]), members=20)[24:48], dry[24:48])
    first, second = (split(client, totals([total]), members=20, initial_rate=rate) for rate in (0, 0.04))
    pd.testing.assert_frame_equal(first, second)


def test_one_total_in_tenths_of_a_millimetre_is_not_taken_for_inches(client):
    hours = split(client, totals([0, 12.7, 0]), members=50).to_numpy()
    assert hours[hours > 0].min() == pytest.approx(0.1)


@pytest.mark.parametrize(("record_zone", "totals_zone", "hour"), [("UTC", None, 16), (None, "UTC", 6)])
def test_the_place_sets_bare_dates_against_utc(client, afternoons, record_zone, totals_zone, hour):
    record = afternoons.tz_localize("+10:00").tz_convert("UTC") if record_zone else afternoons
    days = totals([0, 10] * 20, zone=totals_zone)
    placed, unplaced = (client.fit(record, method="learned", coordinates=place) for place in (SYDNEY, None))
    for options in ({"model": placed}, {"model": unplaced, "coordinates": SYDNEY}):
        assert by_hour(split(client, days, members=20, **options)).idxmax() == pytest.approx(hour, abs=1)
    with pytest.warns(HyetalWarning, match="time zone"):
        split(client, days, model=unplaced)


def test_a_models_gauges_are_found_by_their_places(client, daily):
    both = pd.DataFrame({"sharp": daily, "mild": daily})
    model = client.fit(both, coordinates={"sharp": MIAMI, "mild": PORTLAND})
    own = daily_peaks(split(client, both, model=model)).to_numpy()
    assert own[0] > 1.25 * own[1]
    swapped = daily_peaks(split(client, both, model=model, coordinates={"sharp": PORTLAND, "mild": MIAMI}))
    np.testing.assert_allclose(swapped, own[::-1], rtol=0.02)
    nearby = split(client, daily, model=model, coordinates=(MIAMI[0] + 0.3, MIAMI[1]))
    assert daily_peaks(nearby).item() == pytest.approx(own[0], rel=0.06)
    assert not any("km from" in warning for warning in nearby.attrs["warnings"])
    with pytest.warns(HyetalWarning, match="over 300 km from where it was fitted"):
        split(client, daily[:9], model=model, coordinates=SYDNEY)


def test_periods_can_be_treated_alike_while_each_place_keeps_its_climate(client, daily):
    both = pd.DataFrame({"sharp": daily, "mild": daily})
    options = {"coordinates": {"sharp": MIAMI, "mild": PORTLAND}, "climate_from_totals": False}
    whole, part = split(client, both[:2000], **options), split(client, both[:500], **options)
    pd.testing.assert_frame_equal(part[: 24 * 480], whole[: 24 * 480])
    assert daily_peaks(whole).iloc[0] > 1.4 * daily_peaks(whole).iloc[1]
    with pytest.raises(HyetalError, match="climate_from_totals"):
        client.fit(xr.DataArray(np.ones((3, 2, 2)), dims=("time", "lat", "lon")))


@pytest.mark.parametrize(("to", "minutes"), [("1h", 60), ("5min", 5)])
def test_no_sliding_window_breaks_the_ceiling(client, to, minutes):
    days = totals([700, 700, 0])
    frame = split(client, days, to, members=300, temperature=[28, 28])
    np.testing.assert_allclose(frame.resample("1D").sum().T, [days] * 300)
    for length in (60, 120, 180, 360):
        assert frame.rolling(length // minutes).sum().max(axis=None) <= 0.75 * world_record(length / 60) + 1e-6


def test_an_hour_beyond_the_training_is_counted(client):
    with pytest.warns(HyetalWarning, match="wettest hour was above any"):
        frame = split(client, totals([0, 300, 0]), members=200, temperature=[28, 28])
    (fallback,) = frame.attrs["fallbacks"]
    assert 0 < (frame.max() > 130).sum() <= fallback["count"] <= (frame.max() > 90).sum() < 200
