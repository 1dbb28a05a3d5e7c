"""How often the verdict blames an ensemble that is right, and whether it finds one that is wrong."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hyetal.client.report import score_tables
from hyetal.client.report.verdict import verdict
from hyetal.core.evaluation.faults import Check, Evidence, Fault, verdicts

pytestmark = pytest.mark.filterwarnings("ignore::hyetal.client.HyetalWarning")
SITES = [f"gauge {number}" for number in range(15)]


class Gauge:
    """Splits each total as one of the record's 200 days of the nearest totals, so that every series has one law."""

    def __init__(self, hours, seed=1):
        days = hours.to_numpy()[: len(hours) // 24 * 24].reshape(-1, 24)
        self.totals = days.sum(axis=1)[np.isfinite(days).all(axis=1)]
        wet = days[days.sum(axis=1) > 0]
        self.wet = wet[np.argsort(wet.sum(axis=1))]
        self.rng = np.random.default_rng(seed)

    def days(self, years):
        return self.rng.choice(self.totals, round(365.25 * years))

    def split(self, totals, candidates=1):
        """Of several `candidates`, the one with the middle peak is taken, which narrows the ensemble."""
        sums = self.wet.sum(axis=1)
        shares, wet = self.wet / sums[:, np.newaxis], totals > 0
        first = np.clip(np.searchsorted(sums, totals[wet]) - 100, 0, sums.size - 200)
        drawn = first + self.rng.integers(200, size=(candidates, first.size))
        chosen = np.take_along_axis(drawn, np.argsort(shares.max(axis=1)[drawn], axis=0), axis=0)[candidates // 2]
        depths = np.zeros((totals.size, 24))
        depths[wet] = shares[chosen] * totals[wet, np.newaxis]
        return pd.Series(depths.ravel(), pd.date_range("2001-01-01", periods=depths.size, freq="h"))

    def perfect(self, years, members, candidates=1):
        totals = self.days(years)
        return self.split(totals), ensemble(self.split(totals, candidates) for _ in range(members))


def ensemble(members):
    return pd.DataFrame({f"member_{number}": each for number, each in enumerate(members, 1)})


def evenly(hours):
    return hours.groupby(hours.index.floor("D")).transform("mean")


def faults(found):
    return set(found.to_dict()["verdict"]["faults"])


@pytest.fixture
def gauge(hourly):
    return Gauge(hourly)


@pytest.fixture(scope="module")
def braunschweig(shared):
    return pd.read_csv(shared / "data/braunschweig_1h.csv.gz", index_col=0).iloc[:, 0]


@pytest.mark.parametrize(("years", "members"), [(1, 20), (3, 10), (3, 1)])
def test_perfect_ensembles_of_real_days_are_seldom_blamed(client, braunschweig, years, members):
    gauge = Gauge(braunschweig)
    cases = (gauge.perfect(years, members) for _ in range(20))
    assert sum(bool(faults(client.evaluate(series, observed=record))) for record, series in cases) <= 2


@pytest.mark.parametrize("members", [5, 10, 20, 50])
@pytest.mark.parametrize("parts", [1, 15])
def test_the_risk_holds_for_any_number_of_checks_with_heavy_tails(members, parts):
    rng = np.random.default_rng(1)

    def is_blamed():
        values = rng.standard_t(10 if members < 10 else 5, (parts, 6, members + 1))
        evidence = [Evidence([Check(Fault.STATISTICS, each, size=2) for each in part], years=5) for part in values]
        return any(each.faults for each in verdicts(evidence, members))

    assert np.mean([is_blamed() for _ in range(400)]) <= 0.1


@pytest.mark.parametrize(("beyond", "size", "is_blamed"), [(1.01, 2, True), (0.99, 2, False), (5, 0.9, False)])
def test_a_fault_lies_beyond_students_prediction_limit_and_matters(beyond, size, is_blamed):
    members = np.linspace(-1, 1, 8)
    limit = stats.t.ppf(0.95, 7) * members.std(ddof=1) * np.sqrt(1 + 1 / 8)
    check = Check(Fault.STATISTICS, np.append(beyond * limit, members), size)
    assert bool(verdicts([Evidence([check], years=5)], 8)[0].faults) == is_blamed


@pytest.mark.parametrize("members", [1, 20])
def test_even_spreading_is_found_in_one_year(client, gauge, members):
    record, series = gauge.perfect(1, members)
    assert {"peaks-too-low", "statistics"} <= faults(client.evaluate(evenly(series), observed=record))


def test_peaks_that_are_a_quarter_off_are_found(client, gauge):
    record, members = gauge.perfect(5, 20)
    assert "peaks-too-low" in faults(client.evaluate(0.75 * members + 0.25 * evenly(members), observed=record))
    assert "peaks-too-high" in faults(client.evaluate(members, observed=0.75 * record + 0.25 * evenly(record)))
    assert "floods-too-low" in faults(client.evaluate(0.75 * members, observed=record))


def test_a_narrow_ensemble_is_found_and_a_wide_one(client, gauge):
    totals = gauge.days(10)
    narrow, wide = (ensemble(gauge.split(totals, candidates) for _ in range(20)) for candidates in (15, 1))
    assert "spread-too-narrow" in faults(client.evaluate(narrow, observed=wide["member_1"]))
    assert "spread-too-wide" in faults(client.evaluate(wide, observed=narrow["member_1"]))


@pytest.mark.parametrize(("observed", "is_blamed"), [(2, False), (8, True)])
def test_a_wild_member_raises_the_limit_but_hides_no_gross_fault(observed, is_blamed):
    members = np.linspace(-1, 1, 20)
    checks = [
        Check(Fault.STATISTICS, np.append(observed, members), size=2),
        Check(Fault.DAILY_CYCLE, np.append(members, 1000), size=2),
    ]
    assert bool(verdicts([Evidence(checks, years=5)], 20)[0].faults) == is_blamed


def test_the_one_bad_site_of_fifteen_is_named(client, gauge):
    cases = {site: gauge.perfect(3, 10) for site in SITES}
    records = pd.DataFrame({site: record for site, (record, _) in cases.items()})
    members = {site: each for site, (_, each) in cases.items()}

    def judged(changed):
        table = pd.concat(members | changed, axis=1, names=["site", "member"])
        return verdict(client.evaluate(table, observed=records))

    assert "can be trusted" in judged({})[0]
    sentences = judged({"gauge 7": evenly(members["gauge 7"])})
    assert sentences[0].endswith("it fails at the site 'gauge 7'.")
    assert any(each.startswith("At the site 'gauge 7'") and "peaks lie too low" in each for each in sentences)


@pytest.mark.parametrize("alike", [True, False])
def test_the_spread_of_members_with_other_totals_is_not_judged(client, gauge, alike):
    record, totals = gauge.split(gauge.days(8)), gauge.days(8)
    members = ensemble(gauge.split(totals if alike else gauge.days(8)) for _ in range(20))
    found = client.evaluate(members, observed=record)
    assert found.spread.loc["all", "coverage"] < 50
    assert verdict(found)[0].startswith("No fault shows, but the spread cannot be judged")
    assert not score_tables.spread(found)[1]


def test_rounded_totals_are_no_other_totals(client, gauge):
    record, members = gauge.perfect(3, 10)
    assert not client.evaluate(members.round(1), observed=record).message.spread.other_totals


def test_an_older_servers_silence_is_no_praise(client, gauge):
    record, members = gauge.perfect(3, 10)
    found = client.evaluate(members, observed=record)
    found.message.ClearField("verdict")
    assert "too old" in verdict(found)[0]


@pytest.mark.parametrize("other_totals", [False, True])
def test_a_single_series_with_other_totals_is_allowed_more_luck(other_totals):
    check = Check(Fault.FLOODS_TOO_LOW, np.ones(2), size=2.8)
    (found,) = verdicts([Evidence([check], 25, other_totals)], 1)
    assert bool(found.faults) != other_totals
