"""The calendars of climate models, with cftime and xarray as the reference."""

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hyetal.client import HyetalError, load_model, read_file, write_file
from hyetal.client.data.calendars import TimeUnits, from_cftimes, iso_texts, to_cftimes
from hyetal.core.series.calendars import Calendar, month_numbers
from hyetal.core.series.timeaxis import DAY, format_time

CALENDARS = ["noleap", "360_day", "all_leap"]


def dates(first_year, years, step, calendar):
    ends = (f"{first_year:04d}-01-01", f"{first_year + years:04d}-01-01")
    return xr.date_range(*ends, freq=step, calendar=calendar, inclusive="left")


def showery_days(first_year, years, calendar):
    index = dates(first_year, years, "D", calendar)
    random = np.random.default_rng(1)
    return pd.Series(np.round(random.uniform(6, 18, len(index)), 1) * (random.random(len(index)) < 0.4), index)


def bursts_in_summer(first_year, years, calendar):
    """A day's rain falls in one hour from June to August, and otherwise in twelve."""
    days = showery_days(first_year, years, calendar)
    summer = np.isin(days.index.month, (6, 7, 8))[:, np.newaxis]
    hours = np.arange(24)
    shares = np.where(summer, hours == 15, (abs(hours - 11.5) < 6) / 12)
    return pd.Series((days.to_numpy()[:, np.newaxis] * shares).ravel(), dates(first_year, years, "h", calendar))


def summed(series, step):
    return xr.DataArray(series.to_numpy().ravel(), {"time": series.index}).resample(time=step).sum().to_numpy()


@pytest.mark.parametrize("name", [*CALENDARS, "365_day", "proleptic_gregorian"])
def test_times_agree_with_cftime(name):
    units, values = "days since 1850-02-28 06:00", np.random.default_rng(0).integers(-(10**6), 10**6, 500) / 4
    expected = cftime.num2date(values, units, name)
    parsed = TimeUnits.parse(units, name)
    instants = parsed.decode(values)
    assert (to_cftimes(instants, parsed.calendar) == expected).all()
    assert (from_cftimes(expected)[0] == instants).all()
    assert month_numbers(instants, parsed.calendar).tolist() == [12 * (t.year - 1970) + t.month - 1 for t in expected]
    texts = [time.isoformat()[:16] for time in expected]
    assert iso_texts(instants, parsed.calendar, "m").tolist() == texts
    assert [format_time(instant, 0, parsed.calendar) for instant in instants] == texts


@pytest.mark.parametrize("record_calendar", ["standard", "360_day"])
@pytest.mark.parametrize("method", ["fragments", "learned"])
def test_july_is_still_july_after_a_century_of_360_days(client, tmp_path, method, record_calendar):
    """Counted in real days, these Julys would fall in April, and those of the 360-day record in November."""
    client.fit(bursts_in_summer(2015, 4, record_calendar), method=method).save(tmp_path / "model.json")
    days = showery_days(2001, 100, "360_day")
    stream = client.disaggregate_stream(days, to="1h", model=load_model(tmp_path / "model.json"), seed=1)
    hours = np.concatenate([chunk.depths for chunk in stream]).reshape(100, 12, 30, 24)[-10:]
    peak_shares = hours.max(axis=3).sum(axis=(0, 2)) / hours.sum(axis=(0, 2, 3))
    assert peak_shares[6] > 0.6
    assert peak_shares[[0, 1, 2, 3, 9, 10, 11]].max() < 0.4


@pytest.mark.parametrize("options", [{}, {"method": "learned", "temperature": (0, 25)}])
def test_without_a_model_the_seasons_follow_the_calendar(client, options):
    """Years a century apart have the same totals, so their peaks must rise and fall in the same months."""
    shares = []
    for first_year in (1970, 2074):  # the second is half a year out, counted in real days
        days = showery_days(first_year, 10, "360_day")
        stream = client.disaggregate_stream(days, to="1h", seed=1, coordinates=(40, -95), **options)
        hours = np.concatenate([chunk.depths for chunk in stream]).reshape(10, 12, 30, 24)
        shares.append(hours.max(axis=3).sum(axis=(0, 2)) / hours.sum(axis=(0, 2, 3)))
    assert np.corrcoef(shares)[0, 1] > 0.7


@pytest.mark.parametrize("calendar", ["noleap", "360_day"])
def test_years_go_to_days_through_the_calendars_own_months(client, calendar):
    record = showery_days(2015, 15, calendar)
    record[record.index.month == 7] *= 4
    model = client.fit(record, from_="1y", to="1d")
    years = pd.Series(2000.0, dates(2095, 3, "YS", calendar))
    days = client.disaggregate(years, to="1d", model=model, seed=1)
    assert days.index.equals(dates(2095, 3, "D", calendar))
    assert summed(days, "YS") == pytest.approx(2000)
    assert (summed(days, "MS").reshape(3, 12).argmax(axis=1) == 6).all()


def test_bartlett_lewis_takes_the_season_of_the_calendars_month(client):
    model = client.fit(showery_days(2015, 10, "360_day"), method="bartlett-lewis", seasons=[[7]])
    days = showery_days(2095, 1, "360_day")
    july = days.where(days.index.month == 7, 0)
    assert summed(client.disaggregate(july, to="1h", model=model), "D") == pytest.approx(july.to_numpy())
    july.iloc[59] = 5
    with pytest.raises(HyetalError, match="at 2095-02-30T00:00 falls in a month for which the model has no season"):
        client.disaggregate(july, to="1h", model=model)


def test_evaluation_counts_the_calendars_months_and_years(client):
    days = showery_days(2091, 10, "360_day")
    found = client.evaluate(days, observed=days, min_coverage=1)
    means = found.statistics.loc["mean", "1d"]["observed"].to_numpy()
    assert means[1:] == pytest.approx(days.groupby(days.index.month).mean().to_numpy())
    assert "from 2091-01-01T00:00 to 2101-01-01T00:00" in found.period
    assert "Months: 120 used, 0 left out for gaps. Years: 10 used, 0 left out" in found.period


@pytest.mark.parametrize("calendar", CALENDARS)
def test_a_models_netcdf_comes_back_in_its_calendar(client, tmp_path, calendar):
    days = showery_days(2096, 1, calendar)
    starts = cftime.date2num(days.index.to_numpy(), "days since 1850-01-01", calendar)
    clock = {"units": "days since 1850-01-01", "calendar": calendar, "bounds": "time_bnds"}
    variables = {
        "pr": ("time", days.to_numpy() / 86400, {"units": "kg m-2 s-1", "standard_name": "precipitation_flux"}),
        "time_bnds": (("time", "bnds"), np.stack([starts, starts + 1], axis=1)),
    }
    xr.Dataset(variables, {"time": ("time", starts + 0.5, clock)}).to_netcdf(tmp_path / "days.nc")
    hours = client.disaggregate(read_file(tmp_path / "days.nc"), to="6h", seed=1)
    assert hours.index.equals(dates(2096, 1, "6h", calendar))
    assert summed(hours, "D") == pytest.approx(days.to_numpy())

    write_file(tmp_path / "hours.nc", hours)
    with xr.open_dataset(tmp_path / "hours.nc") as written:
        assert (written.time_bounds[:, 0].to_numpy() == hours.index.to_numpy()).all()
    write_file(tmp_path / "hours.csv", hours)
    assert pd.read_csv(tmp_path / "hours.csv").time.tolist() == [time.isoformat()[:16] for time in hours.index]
    assert read_file(tmp_path / "hours.csv", calendar=calendar).index.equals(hours.index)


def test_a_table_does_not_say_its_calendar(tmp_path):
    path = tmp_path / "days.csv"
    write_file(path, showery_days(2096, 1, "360_day"))
    with pytest.raises(HyetalError, match=r"line 61.*day 30 is not a date.*--calendar 360_day"):
        read_file(path)
    write_file(path, showery_days(2096, 1, "noleap"))
    days = read_file(path)
    assert days.index[days.isna()].tolist() == [pd.Timestamp("2096-02-29")]
    with pytest.raises(HyetalError, match="day 31 is not a date in the 360_day calendar"):
        read_file(path, calendar="360_day")
    with pytest.raises(HyetalError, match="noleap calendar needs a fixed offset"):
        read_file(path, calendar="noleap", timezone="Europe/Berlin")


@pytest.mark.parametrize(
    "text", ["date,rain\n30/02/2096,1\n01/03/2096,2\n", "year,month,day,rain\n2096,2,30,1\n2096,3,1,2\n"]
)
def test_other_spellings_of_30_february(tmp_path, text):
    (tmp_path / "days.csv").write_text(text)
    days = read_file(tmp_path / "days.csv", calendar="360_day")
    assert days.to_dict() == {cftime.Datetime360Day(2096, 2, 30): 1, cftime.Datetime360Day(2096, 3, 1): 2}


@pytest.mark.parametrize("extension", [".xml", ".json", ".dat", ".txt", ".parquet"])
def test_formats_of_real_dates_are_refused(tmp_path, extension):
    with pytest.raises(HyetalError, match="cannot hold the noleap calendar"):
        write_file(tmp_path / f"days{extension}", showery_days(2096, 1, "noleap"))
    assert not list(tmp_path.iterdir())


def test_calendars_are_never_mixed(client, temperate):
    days, real = showery_days(2001, 1, "noleap"), bursts_in_summer(2001, 1, "standard")
    with pytest.raises(HyetalError, match=r"reference_record.*proleptic_gregorian, but that of the totals is noleap"):
        client.disaggregate(days, to="1h", model=temperate, reference_record=real)
    with pytest.raises(HyetalError, match=r"observed.*proleptic_gregorian, but that of the series is noleap"):
        client.evaluate(days, observed=real)
    with pytest.raises(HyetalError, match="noleap calendar"):
        client.simulate(temperate, start=days.index[0], years=1, step="1h")
    with pytest.raises(HyetalError, match="360_day calendar is too short for 52 standard weeks"):
        client.fit(showery_days(2001, 15, "360_day"), method="lane", from_="1y", to="1w")


def test_stamps_in_the_middle_do_not_pass_for_starts(client):
    middles = to_cftimes(DAY * (15 + 30 * np.arange(12)), Calendar.DAYS_360)
    with pytest.raises(HyetalError, match="whole months apart, but not on the first"):
        client.disaggregate(pd.Series(50.0, pd.Index(middles)), to="1d")
    noons = to_cftimes(DAY * np.arange(12) + DAY // 2, Calendar.NOLEAP)
    with pytest.warns(UserWarning, match="at noon"):
        client.disaggregate(pd.Series(5.0, pd.Index(noons)), to="1h")
