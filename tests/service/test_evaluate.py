"""Evaluate against pandas, scipy, lmoments3 and the shared scorer, on series with gaps."""

import json
import runpy
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lmoments3 import distr
from scipy import signal, stats

from hyetal.client import HyetalError, write_report
from random_runs import random_requests
from support import EXAMPLES, run_hyetal

pytestmark = pytest.mark.filterwarnings("ignore::hyetal.client.HyetalWarning")


@pytest.fixture(scope="module", params=["synthetic", "braunschweig_1h.csv.gz", "sydney_6min.parquet"])
def record(request, hourly):
    if request.param == "synthetic":
        return hourly.mask((np.random.default_rng(1).random(hourly.size) < 2e-4) | (hourly.index.year == 2005))
    path = request.getfixturevalue("shared") / "data" / request.param
    table = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path, parse_dates=["time"])
    series = table.set_index("time").iloc[:, 0]
    return series if path.suffix == ".gz" else series["1980":].resample("1h").sum(min_count=10)


@pytest.fixture(scope="module")
def found(client, record):
    return client.evaluate(record, min_coverage=0)


def value(evaluation, name, scale="1h", month=0, column="mean"):
    return evaluation.statistics.loc[(name, scale, month), column]


def lagged(series, lag):
    anomalies = series - series.mean()
    return (anomalies * anomalies.shift(lag)).mean() / series.var(ddof=0)


@pytest.mark.parametrize("hours", [1, 6, 24])
def test_moments_by_month_and_scale(found, record, hours):
    series, scale = record.resample(f"{hours}h").sum(min_count=hours), "1d" if hours == 24 else f"{hours}h"
    for month in (0, 2, 7):
        part = series[series.index.month == month].dropna() if month else series.dropna()
        pairs = (part - part.mean()) * (series.shift(-1) - part.mean())
        expected = {"mean": part.mean(), "variance": part.var(ddof=0), "skewness": stats.skew(part)}
        expected |= {"dry_probability": (part < 0.095).mean(), "autocorrelation": pairs.mean() / part.var(ddof=0)}
        assert {name: value(found, name, scale, month) for name in expected} == pytest.approx(expected)
    np.testing.assert_allclose(found.curve("autocorrelation", scale)["mean"], [lagged(series, k) for k in range(1, 13)])
    wet = series[series >= 0.095]
    np.testing.assert_allclose((curve := found.curve("quantiles", scale))["mean"], wet.quantile(curve.index))
    threshold = series[series >= 0.3 - 1e-9].quantile(0.99)
    peaks = series[series > threshold + 1e-7]
    assert [value(found, f"peak_{name}", scale) for name in ("count", "mean")] == pytest.approx(
        [peaks.size, peaks.mean()]
    )


def test_spells_indicator_cycle_and_scaling(found, record):
    state = (record >= 0.095).astype(float).where(record.notna(), -1)
    runs = state.groupby((state != state.shift()).cumsum()).agg(["first", "size"])
    whole = runs[(runs["first"].shift(1) >= 0) & (runs["first"].shift(-1) >= 0)]
    for kind, name in enumerate(("dry_spell", "wet_spell")):
        lengths = whole.loc[whole["first"] == kind, "size"]
        assert value(found, name) == pytest.approx(lengths.mean())
        assert found.curve(name).loc[4, "mean"] == pytest.approx((lengths >= 4).mean())
    indicator = (record > 0.095).astype(float).where(record.notna())
    assert found.curve("indicator_autocorrelation").loc[3, "mean"] == pytest.approx(lagged(indicator, 3))
    np.testing.assert_allclose(found.curve("daily_cycle")["mean"], record.groupby(record.index.hour).mean())
    cubes = [(record.resample(f"{n}h").sum(min_count=n) ** 3).mean() for n in (1, 6, 24)]
    assert found.curve("moment_scaling").loc[3, "mean"] == pytest.approx(
        np.polyfit(np.log([1, 6, 24]), np.log(cubes), 1)[0]
    )


def test_extremes(client, found, record):
    maxima = record.rolling(6).sum().resample("YS").max().dropna()
    np.testing.assert_allclose(found.curve("annual_maxima", "6h")["mean"], np.sort(maxima))
    periods = np.array([2, 5, 10, 20, 50, 100])
    for law, reference in (("gumbel", distr.gum), ("gev", distr.gev)):
        expected = reference(**reference.lmom_fit(maxima.to_numpy())).ppf(1 - 1 / periods)
        np.testing.assert_allclose(found.depth_duration_frequency(law).loc["6h", "mean"], expected, rtol=1e-5)
    fixed = client.evaluate(record, min_coverage=0, gev_shape=0.15)
    law = stats.genextreme(-0.15, value(fixed, "gev_location", "6h"), value(fixed, "gev_scale", "6h"))
    assert law.mean() == pytest.approx(maxima.mean())
    np.testing.assert_allclose(fixed.curve("gev", "6h")["mean"], law.ppf(1 - 1 / periods))


@random_requests(40)
@given(st.lists(st.sampled_from([0, 0, np.nan]) | st.floats(0, 50), min_size=8, max_size=60))
def test_sliding_maxima_around_gaps_and_the_new_year(client, values):
    series = pd.Series([*values, 1, 1, 1], pd.date_range("2000-12-20", periods=len(values) + 3), dtype=float)
    expected = series.rolling(3).sum().resample("YS").max()[series.resample("YS").count() > 0].fillna(0)
    curve = client.evaluate(series, min_coverage=0, durations=["3d"]).curve("annual_maxima")
    np.testing.assert_allclose(curve["mean"], np.sort(expected), atol=1e-9)


def test_the_shared_scorer_agrees(shared, found, record):
    theirs = runpy.run_path(str(shared / "tools/skill.py"))["statistics"](record, 24)
    ours = {"std": value(found, "variance") ** 0.5, "wet fraction": 1 - value(found, "dry_probability")}
    ours |= {"skewness": value(found, "skewness"), "autocorrelation 1": value(found, "autocorrelation")}
    ours |= {f"annual maximum of {n} steps": value(found, "annual_maximum", f"{n}h") for n in (1, 3, 12)}
    assert ours == pytest.approx({name: theirs[name] for name in ours})


def test_the_spectrum_is_welchs(client, hourly):
    frequencies, density = signal.welch(hourly.to_numpy(), nperseg=1024, noverlap=0)
    curve = client.evaluate(hourly).curve("spectrum")["mean"]
    np.testing.assert_allclose(curve.index[:4], frequencies[2:6])
    np.testing.assert_allclose(curve.iloc[:4], density[2:6], rtol=1e-4)
    half_band = frequencies[-1] - curve.index[-1]
    last = (frequencies > curve.index[-1] - half_band + 1e-9) & (frequencies < 0.5)
    assert curve.iloc[-1] == pytest.approx(density[last].mean(), rel=1e-4)


def test_only_shared_and_well_covered_periods_count(client, temperate, hourly, daily):
    members = client.disaggregate(daily["2003":"2012"], to="1h", model=temperate, members=30, seed=1)
    members.loc["2004-03-01":"2004-07-20", "member_2"] = np.nan
    found = client.evaluate(members, observed=hourly[:"2010"], parameter_count=6)
    used = found.message.coverage
    assert (used.years_used, used.years_left_out, used.months_used, used.months_left_out) == (7, 1, 91, 1)
    kept = members[:"2010"].drop(members.loc["2004-03":"2004-07"].index)
    row = found.statistics.loc["variance", "1h", 0]
    variances = kept.var(ddof=0)
    expected = [hourly[kept.index].var(ddof=0), variances.mean(), *variances.quantile([0, 1, 0.05, 0.95])]
    np.testing.assert_allclose(row, expected)
    rmse = (kept.sub(hourly[kept.index], axis=0) ** 2).mean() ** 0.5
    assert value(found, "rmse") == pytest.approx(rmse.mean())
    assert value(found, "bic") == pytest.approx(np.log(rmse).mean() + 6 * np.log(len(kept)) / len(kept))
    assert value(found, "largest_difference", "1d", column="maximum") < 1e-9


def test_observations_are_summed_to_gauge_days(client, hourly):
    days = hourly.resample("24h", offset="9h").sum()[1:-1]
    assert value(client.evaluate(days, observed=hourly), "largest_difference", "1d") < 1e-9
    with pytest.raises(HyetalError, match="do not line up"):
        client.evaluate(days, observed=hourly.resample("1D").sum())
    with pytest.raises(HyetalError, match="shares no period"):
        client.evaluate(days[:"2003"], observed=hourly["2010":])


def test_a_trial_equals_the_steps_done_by_hand(client, hourly, daily, temperate):
    contenders = {"a": {"method": "cascade", "neighbours": False}, "b": temperate, "c": {"model": "temperate"}}
    first, second, third = client.trial(hourly, contenders, split_sample=True, members=3, seed=4)
    model = client.fit(hourly.where(hourly.index.year % 2 == 0), method="cascade", neighbours=False)
    members = client.disaggregate(daily.where(daily.index.year % 2 == 1), to="1h", model=model, members=3, seed=4)
    by_hand = client.evaluate(members, observed=hourly)
    pd.testing.assert_frame_equal(first.summary, by_hand.summary)
    assert (first.name, first.message.methods, first.message.coverage.years_used) == ("a", ["cascade"], 10)
    assert second.score == third.score < first.score


@pytest.mark.parametrize("case", ["dry", "two values", "months", "days", "minutes"])
def test_any_series_gives_valid_json_and_a_report(client, temperate, hourly, daily, tmp_path, case):
    series = {
        "dry": 0 * hourly[:"2006"],
        "two values": hourly[:2],
        "months": daily.resample("MS").sum(),
        "days": daily,
        "minutes": client.simulate(temperate, start="2000-01-01", end="2000-01-20", step="1min", seed=1),
    }[case]
    evaluations = [client.evaluate(series, observed=series if case in ("dry", "months") else None)]
    assert json.loads(json.dumps(evaluations[0].to_dict(), allow_nan=False))["members"] == 1
    write_report(tmp_path / "report.html", *evaluations)
    assert "nan" not in "".join(part.split("<")[0] for part in (tmp_path / "report.html").read_text().split(">"))


def test_the_command_prints_a_table_and_writes_a_page_that_escapes_names(server, tmp_path, monkeypatch):
    monkeypatch.setenv("HYETAL_SERVER", server.address)
    monkeypatch.chdir(tmp_path)
    site = "<script>$x^$&"
    common = ("simulate", "--model", EXAMPLES / "temperate.json", "--start", "2001-01-01", "--years", 6, "--step", "1h")
    run_hyetal(*common, "--site", site, "--members", 3, "--seed", 1, "-o", "members.parquet")
    run_hyetal(*common, "--seed", 2, "-o", "observed.parquet")
    table = run_hyetal("evaluate", "members.parquet", "--observed", "observed.parquet", "--report", "page.html").stdout
    assert "* the observed value lies outside the ensemble" in table

    tags, texts = [], []
    parser = HTMLParser()
    parser.handle_starttag, parser.handle_data = (
        lambda tag, attributes: tags.append((tag, dict(attributes))),
        texts.append,
    )
    parser.feed((tmp_path / "page.html").read_text())
    assert f"Rainfall evaluation: {site}" in texts
    assert not {"script", "link", "a"} & {tag for tag, _ in tags}
    assert [attributes["src"][:5] for tag, attributes in tags if tag == "img"] == ["data:"] * 12
    assert "spread cannot be judged" in table  # so the page has no rank histogram

    trial = run_hyetal(
        "evaluate",
        "observed.parquet",
        "--method",
        "cascade",
        "--model",
        "temperate",
        "--json",
        "--set",
        "cascade.neighbours=no",
    ).stdout
    assert [each["name"] for each in json.loads(trial)] == ["cascade", "temperate"]
