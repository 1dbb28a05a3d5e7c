"""Years to months and weeks, months to days, and the whole chain."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats

from hyetal.client import HyetalError, HyetalWarning, join_models
from random_runs import random_requests
from support import run_hyetal

pytestmark = pytest.mark.filterwarnings("ignore::hyetal.client.HyetalWarning")


def totals_of(values, start="2000-01-01", freq="YS"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=freq, unit="us"), dtype=float)


@pytest.fixture(scope="module")
def long_daily(client, temperate):
    days = client.simulate(temperate, start="1901-01-01", years=100, step="1d", seed=3).iloc[:, 0].round(1)
    return (days * (1 + 0.6 * np.sin(2 * np.pi * days.index.month / 12))).round(1)


@pytest.fixture(scope="module")
def chain(client, hourly):
    return client.fit(hourly[:"2010"], from_="1y", to="1h")


@random_requests(40)
@given(values=st.lists(st.sampled_from([0, np.nan, 0.01, 5e-324]) | st.floats(0, 3000), min_size=1, max_size=4))
@example(values=[700.0, 0.0, np.nan, 650.0])
def test_a_ten_year_record_takes_years_to_hours(client, chain, values):
    years = totals_of(values, "2096-01-01 09:00+10:00")
    frame = client.disaggregate(years, to="1h", model=chain, members=2, seed=1)
    assert frame.attrs["methods"][:2] == ["lane", "spg"]
    assert not (frame < 0).any().any()
    sums = frame.groupby((frame.index - pd.Timedelta(hours=9)).year).sum(min_count=8760)
    np.testing.assert_allclose(sums, np.transpose([values, values]), rtol=1e-9, atol=0)
    cut = client.disaggregate(years, to="1h", model=chain, members=2, seed=1, chunk_values=2000)
    pd.testing.assert_frame_equal(cut, frame, check_exact=True)
    assert cut.attrs == frame.attrs


def test_each_step_of_a_chain_adds_up_to_the_one_before(client, chain):
    years = totals_of([600, 800])
    months, days, hours = (client.disaggregate(years, to=to, model=chain, seed=1) for to in ("1mo", "1d", "1h"))
    np.testing.assert_allclose(hours.resample("1D").sum(), days, rtol=1e-9)
    np.testing.assert_allclose(days.resample("MS").sum(), months, rtol=1e-9)


@pytest.mark.parametrize("method", ["spg", "annealing"])
def test_days_keep_the_statistics_of_other_years(client, long_daily, method):
    model, truth = client.fit(long_daily[:"1950"], method=method), long_daily["1951":]
    frame = client.disaggregate(truth.resample("MS").sum(), to="1d", model=model, seed=1)
    days, solver = frame.iloc[:, 0], frame.attrs["solver"]
    assert (days == 0).mean() == pytest.approx((truth == 0).mean(), rel=0.05)
    assert days.std() == pytest.approx(truth.std(), rel=0.1)
    assert days.autocorr() == pytest.approx(truth.autocorr(), abs=0.05)
    assert days[days > 0].min() >= 0.1 - 1e-6
    assert solver["months"] == 600
    assert (solver["mean_evaluations"] < 200 and solver["mean_optimality"] < 1e-5) == (method == "spg")


@pytest.mark.parametrize(
    "options", [{}, {"objective": "original"}, {"targets": "climatology"}, {"method": "annealing"}]
)
def test_bounds_leap_years_and_zero_totals(client, long_daily, options):
    model = client.fit(long_daily[:"1910"], **{"method": "spg", "upper_bound": 10} | options)
    months = totals_of([0, 290, 250], "2024-01-01", "MS")
    days = client.disaggregate(months, to="1d", model=model, members=5, seed=1)
    assert days.loc["2024-02"].to_numpy() == pytest.approx(np.full((29, 5), 10.0))
    assert (days.loc["2024-01"].max().max(), days.max().max()) == (0, 10)
    with pytest.raises(HyetalError, match="290 mm at 2023-02-01T00:00 does not fit under the upper_bound of 10"):
        client.disaggregate(totals_of([0, 290, 250], "2023-01-01", "MS"), to="1d", model=model)


def test_a_lower_bound(client, long_daily):
    model = client.fit(long_daily, method="spg", lower_bound=0.5)
    assert client.disaggregate(totals_of([60, 20], freq="MS"), to="1d", model=model).min().min() == 0.5
    with pytest.raises(HyetalError, match="too small for the lower_bound"):
        client.disaggregate(totals_of([60, 2], freq="MS"), to="1d", model=model)


def test_lanes_coefficients_are_a_least_squares_regression(client, long_daily):
    months = long_daily.resample("MS").sum()
    model = client.fit(months, method="lane", exponent_rule="likelihood").to_dict()["stages"][0]["lane"]
    table = months.to_numpy().reshape(-1, 12)
    (total, _), (june, _), (july, exponent) = map(stats.boxcox, (table.sum(axis=1), table[:, 5], table[:, 6]))
    (a, c, _), squares, *_ = np.linalg.lstsq(np.transpose([total, june, np.ones(100)]), july)
    found = [model["seasons"][6][f"{name}_coefficient"] for name in ("total", "noise", "lag")]
    assert model["seasons"][6]["exponent"] == pytest.approx(exponent, abs=1e-3)
    np.testing.assert_allclose(found, [a, np.sqrt(squares[0] / 99), c], rtol=2e-3)
    row = model["diagnostics"][6]
    assert (row["aic"], row["bic"]) == pytest.approx(np.log(row["rmse"]) + np.array([6, 3 * np.log(100)]) / 100)


@pytest.mark.parametrize("adjusting", ["proportional", "absolute-difference", "linear", "power"])
def test_lane_keeps_monthly_means_and_spreads(client, long_daily, adjusting):
    truth, model = long_daily.resample("MS").sum(), client.fit(long_daily, method="lane")
    frame = client.disaggregate(
        truth.resample("YS").sum(), to="1mo", model=model, members=20, seed=1, adjusting=adjusting
    )
    ours, theirs = frame.groupby(frame.index.month), truth.groupby(truth.index.month)
    np.testing.assert_allclose(ours.mean().mean(axis=1), theirs.mean(), rtol=0.06)
    np.testing.assert_allclose(ours.std().mean(axis=1), theirs.std(), rtol=0.2)


def test_always_dry_and_mostly_dry_months(client, long_daily):
    index = long_daily.index
    record = long_daily.where((index.month != 1) & ((index.month != 2) | (index.year % 5 == 0)), 0.0)
    with pytest.warns(HyetalWarning, match="too often dry for Box-Cox.*: February"):
        model = client.fit(record, from_="1y", to="1d")
    months = client.disaggregate(record.resample("YS").sum(), to="1mo", model=model, members=10, seed=1)
    assert not months[months.index.month == 1].any().any()
    assert (months[months.index.month == 2] == 0).mean().mean() == pytest.approx(0.8, abs=0.05)
    assert client.disaggregate(totals_of([30, 0], freq="MS"), to="1d", model=model).sum().item() == pytest.approx(30)


def test_a_wet_season_over_the_new_year(client, long_daily):
    model = client.fit(long_daily, method="lane", months=[11, 12, 1, 2])
    months = client.disaggregate(totals_of([300, 200], "2000-11-01", "YS-NOV"), to="1mo", model=model, seed=1).iloc[
        :, 0
    ]
    assert set(months[months > 0].index.month) == {11, 12, 1, 2}
    with pytest.raises(HyetalError, match="years start in November and the totals in January"):
        client.disaggregate(totals_of([300, 200]), to="1mo", model=model)


def test_a_season_that_is_its_own_total(client, long_daily):
    with pytest.warns(HyetalWarning, match="July follows from its total"):
        model = client.fit(long_daily, method="lane", months=[7])
    assert client.disaggregate(totals_of([30, 20]), to="1mo", model=model).loc["2000-07-01"].item() == 30


def test_standard_weeks_and_quarters(client, long_daily):
    weeks = client.disaggregate(totals_of([700, 500]), to="1w", model=client.fit(long_daily, method="lane", to="1w"))
    assert list(weeks.index[[0, 1, 51, 52]].strftime("%Y-%m-%d")) == [
        "2000-01-01",
        "2000-01-08",
        "2000-12-23",
        "2001-01-01",
    ]
    np.testing.assert_allclose(weeks.groupby(weeks.index.year).sum().iloc[:, 0], [700, 500])
    quarters = totals_of([100, 200, 0], "2000-04-01", "QS")
    days = client.disaggregate(quarters, to="1d", model=client.fit(long_daily, from_="3mo", to="1d"))
    np.testing.assert_allclose(days.resample("QS").sum().iloc[:, 0], quarters)


def test_stages_from_different_records_join(client, long_daily, hourly, server, tmp_path):
    upper, lower = client.fit(long_daily, from_="1y"), client.fit(hourly[:"2004"], method="cascade")
    upper.save(tmp_path / "upper.json")
    lower.save(tmp_path / "lower.json")
    (tmp_path / "years.csv").write_text("time,rain\n2001-01-01,700\n2002-01-01,650\n")
    run_hyetal("join", "upper.json", "lower.json", "-o", "all.json", cwd=tmp_path)
    split = ("disaggregate", "years.csv", "--to", "1h", "--model", "all.json", "-o", "out.csv")
    assert "(lane, spg, cascade, seed" in run_hyetal(*split, "--server", server.address, cwd=tmp_path).stderr
    assert pd.read_csv(tmp_path / "out.csv")["member_1"].sum() == pytest.approx(1350)
    assert "total_coefficient" in run_hyetal("describe", "all.json", cwd=tmp_path).stdout
    with pytest.raises(HyetalError, match="can only split given totals"):
        client.simulate(join_models(upper, lower), start="2000-01-01", years=1, step="1h")


def test_what_cannot_be_fitted_says_why(client, long_daily):
    months = long_daily.resample("MS").sum()
    with pytest.raises(HyetalError, match="spg needs a record whose step divides 1d"):
        client.fit(months, to="1d")
    with pytest.raises(HyetalError, match="totals of 1mo say nothing of their days"):
        client.disaggregate(months, to="1h")
    with pytest.raises(HyetalError, match="too short to fit: 3 years"):
        client.fit(months[:36], method="lane")
    with pytest.raises(HyetalError, match="lane has no part in the way from 1mo to 1d"):
        client.fit(long_daily, method="lane", from_="1mo", to="1d")
