"""Evaluate's timing scores, against references and on ensembles whose timing is known."""

import importlib
import sys

import numpy as np
import pandas as pd
import pytest
import scoringrules
from scipy.signal import lfilter

from hyetal.client.report.verdict import answer

pytestmark = pytest.mark.filterwarnings("ignore::hyetal.client.HyetalWarning")


def bursts(doubt, members=20, minutes=60, years=4):
    """A record with one burst on each wet day, and members whose burst starts within `doubt` hours of the same time."""
    rng, days, per_day = np.random.default_rng(1), 365 * years, 1440 // minutes
    totals = rng.gamma(0.7, 9, days) * (rng.random(days) < 0.3)
    usual, reach = rng.integers(per_day, size=days), doubt * 60 // minutes
    depths = np.zeros((1 + members, days, per_day))
    for own in depths:
        own[np.arange(days), (usual + rng.integers(-reach, reach + 1, days)) % per_day] = totals
    index = pd.date_range("2001-01-01", periods=days * per_day, freq=f"{minutes}min")
    table = pd.DataFrame(depths.reshape(1 + members, -1).T, index).add_prefix("member_")
    return table.pop("member_0").rename(None), table


def words(found):
    return " ".join(answer(found))


def test_the_scores_are_those_of_the_shared_timing_tool(client, shared, monkeypatch):
    monkeypatch.syspath_prepend(shared / "tools")
    monkeypatch.delitem(sys.modules, "skill", raising=False)
    tool = importlib.import_module("timing")
    record = tool.skill.read(shared / "networks/nl_central.parquet")["Schiphol"]["2013":"2018"]
    members = client.disaggregate(record.resample("D").sum(), to="1h", members=20, seed=1)
    found = client.evaluate(members, observed=record).timing["value"]
    np.testing.assert_allclose(found, list(tool.score(record, members).values()), atol=0.06)


@pytest.mark.parametrize(("minutes", "coarse", "lag"), [(15, "1d", 6), (180, "1d", 6), (60, "12h", 2)])
def test_the_crps_at_any_step_is_that_of_a_scoring_library(client, minutes, coarse, lag):
    record, members = bursts(3, 12, minutes, years=1)
    found = client.evaluate(members, observed=record, coarse_step=coarse, response_times=[f"{lag}h", "1d"]).timing

    def flow(rain, hours):
        wetness = lfilter([1], [1, -np.exp(-hours / 72)], rain)
        routed, keep = rain * wetness / (wetness + 40), np.exp(-3 * hours / lag)
        return lfilter([(1 - keep) ** 3], np.poly([keep] * 3), routed)

    def crps(every, chosen):
        truth, *others = every[:, np.repeat(chosen, len(record) // chosen.size)]
        return 100 * scoringrules.crps_ensemble(truth, np.transpose(others), estimator="fair").mean() / truth.mean()

    length = pd.Timedelta(coarse.replace("d", "D"))
    rain, totals = np.vstack([record, members.T]), record.resample(length).sum().to_numpy()
    levels = flow(totals, length / pd.Timedelta("1h"))
    expected = crps(rain, totals >= 1), crps(flow(rain, minutes / 60), levels >= np.quantile(levels, 0.95))
    np.testing.assert_allclose(found["value"].iloc[:2], expected, rtol=1e-4)


def test_a_sample_of_the_steps_stands_for_all(client):
    record, _ = bursts(0, 1, minutes=1, years=2)
    steady = record.resample("D").transform("mean")
    found = client.evaluate(1.25 * steady, observed=steady, coarse_step="1d", scales=["1min"], durations=["1min"])
    assert (steady >= 1 / 1440).sum() > 2**17
    assert found.timing.loc["step_crps", "value"] == pytest.approx(25, rel=1e-4)


@pytest.mark.parametrize("minutes", [15, 60])
def test_a_late_series_is_late_by_its_delay(client, minutes):
    record, _ = bursts(0, 1, minutes)
    record = record.where(record.index.hour < 18, 0)
    found = client.evaluate(record.shift(120 // minutes, fill_value=0), observed=record, coarse_step="1d")
    assert found.timing.loc["peak_error_hours", "value"] == 2
    assert found.timing.loc["step_crps", "value"] == pytest.approx(200)
    assert np.isnan(found.timing.loc["flow_coverage", "value"])


def test_the_words_tell_what_the_timing_is_worth_and_blame_no_one_for_not_knowing(client):
    knowing, blind = (client.evaluate(members, observed=record) for record, members in (bursts(1), bursts(12)))
    assert knowing.timing.loc["flow_crps", "high"] < blind.timing.loc["flow_crps", "low"] / 2
    assert "The timing is good" in words(knowing)
    assert "That is no fault without guides" in words(blind)
    assert not blind.message.verdict.faults
    for found in (knowing, blind):
        assert found.timing.loc["flow_coverage", "value"] == pytest.approx(90, abs=5)
        assert "surer" not in words(found)


def test_members_that_agree_on_the_wrong_hour_are_too_sure(client):
    record, members = bursts(12, 10)
    members[:] = members[["member_1"] * 10].to_numpy()
    assert "surer of the timing than they should be" in words(client.evaluate(members, observed=record))


def test_a_day_with_a_gap_is_not_timed(client):
    record, members = bursts(0, 2, years=1)
    day = record.idxmax().floor("D")
    hours = slice(day, day + pd.Timedelta("23h"))
    members.loc[hours] = np.roll(members.loc[hours], 5, axis=0)
    assert client.evaluate(members, observed=record, coarse_step="1d").timing.loc["step_crps", "value"] > 1
    record[record[hours].idxmin()] = np.nan
    assert client.evaluate(members, observed=record, coarse_step="1d").timing.loc["step_crps", "value"] == 0


def test_timing_needs_observed_rain_and_steps_of_under_a_day(client):
    record, members = bursts(1, 2, years=1)
    assert client.evaluate(members).timing.empty
    assert client.evaluate(members, observed=0 * record).timing.empty
    assert client.evaluate(members.resample("D").sum(), observed=record.resample("D").sum()).timing.empty
    week = slice(record.idxmax().floor("D"), record.idxmax().floor("D") + pd.Timedelta("167h"))
    assert "storms (1) are too few to tell" in words(client.evaluate(members[week], observed=record[week]))
