"""How `auto` judges and chooses. Nothing here depends on which methods take part."""

import numpy as np
import pandas as pd
import pytest

from hyetal.client.data.frames import to_table
from hyetal.core.fitting import selection
from hyetal.core.fitting.skill import peak_score
from hyetal.core.fitting.stages import fit_stages
from plain_records import bursts, series

pytestmark = pytest.mark.filterwarnings("ignore::hyetal.client.HyetalWarning")


def four_unlike_years(shuffled):
    """Each year has its own size of total and length of storm, so the other three say nothing true about it.

    With the wet days shuffled, every year holds all four kinds.
    """
    days = pd.date_range("2001-01-01", "2004-12-31")
    wet = (days.day_of_year % 3 == 0) & (days.day_of_year < 360)
    rng = np.random.default_rng(1)
    kinds = days.year.to_numpy()[wet] - 2001
    if shuffled:
        kinds = rng.permutation(kinds)
    totals = np.array([3, 8, 20, 50])[kinds] * rng.uniform(0.95, 1.05, kinds.size)
    patterns = np.zeros((days.size, 8))
    patterns[wet] = bursts(totals, first=1, length=np.array([1, 6, 6, 1])[kinds], steps=8)
    return series(patterns, "3h")


def candidates_of(model):
    return model.to_dict()["selections"][0]["candidates"]


def best_score(model):
    return np.nanmin([each.get("score", np.nan) for each in candidates_of(model)])


@pytest.fixture(scope="module")
def unlike(client):
    return client.fit(four_unlike_years(shuffled=False), method="auto")


@pytest.fixture(scope="module")
def alike(client):
    return client.fit(four_unlike_years(shuffled=True), method="auto")


def test_each_year_is_split_by_a_model_that_has_not_seen_it(alike, unlike):
    assert best_score(alike) < 5
    assert best_score(unlike) > 20


def test_a_later_candidate_must_clearly_beat_the_leader(alike, unlike):
    """By a tenth, and by another tenth in a record of four years."""
    for model in (alike, unlike):
        scored = [each for each in candidates_of(model) if np.isfinite(each.get("score", np.nan))]
        leader = scored[0]
        assert leader["method"] == "learned"
        for later in scored[1:]:
            if later["score"] < 0.8 * leader["score"]:
                leader = later
        assert [each for each in scored if each["chosen"]] == [leader]
        assert model.methods[0] == leader["method"]
    assert alike.methods[0] == "fragments"  # every storm of a size is the same, which only a copy gets exactly


def test_too_little_spread_counts_against_a_method():
    rng = np.random.default_rng(1)
    observed, members = rng.gamma(4, 1, (2, 500)), rng.gamma(4, 1, (12, 2, 500))
    assert peak_score(observed, members) < 0.75 * peak_score(observed, members[[0] * 12])


def test_members_that_repeat_each_other_count_against_a_method(hourly, monkeypatch):
    record = {"": to_table(hourly[: 24 * 1500]).series()[0]}
    monkeypatch.setattr(selection, "_ENTRIES", selection._ENTRIES[:2])
    counted = fit_stages(record).selections[0].candidates
    monkeypatch.setattr(selection, "distinct_share", lambda patterns: 1.0)
    uncounted = fit_stages(record).selections[0].candidates
    learned, fragments = (one.score / other.score for one, other in zip(counted, uncounted, strict=True))
    assert learned < 1.05
    assert fragments > 1.5


def test_the_model_gets_a_spare_stage_that_simulates(client, alike):
    assert alike.methods[1:] == ["bartlett-lewis"]
    rain = client.simulate(alike, start="2001-01-01", years=100, step="3h", seed=1)
    assert rain.mean().item() == pytest.approx(four_unlike_years(shuffled=True).mean(), rel=0.3)


@pytest.mark.parametrize("hours", [5, 30, 100])
def test_a_record_of_a_few_days_gets_the_learned_method_and_a_warning(client, hours):
    model = client.fit(series(np.arange(hours) % 3))
    assert model.methods == ["learned"]
    assert "less than a year" in " ".join(model.warnings)
