"""Where the record has no daily cycle, no step of an interval is favoured."""

import numpy as np
import pandas as pd
import pytest

from plain_records import bursts, isolated, record_of, series, wet_intervals

pytestmark = pytest.mark.filterwarnings("ignore::hyetal.client.HyetalWarning")


@pytest.mark.parametrize("neighbours", [True, False])
def test_the_middle_step_of_an_odd_box_gets_its_share(client, hourly, daily, neighbours):
    model = client.fit(hourly, method="cascade", neighbours=neighbours)
    frame = client.disaggregate(daily, to="1h", model=model, members=20, seed=1)
    thirds = wet_intervals(frame, 3).mean(axis=0)
    assert thirds[1] / thirds.mean() == pytest.approx(1, abs=0.012)


def test_the_hyetos_scheme_is_as_wet_early_as_late(client, temperate):
    """The process itself shows how a day between dry ones leans."""
    days = client.simulate(temperate, start="2001-01-01", years=400, step="12h", seed=1).to_numpy().reshape(-1, 2)
    totals = days.sum(axis=1)
    alone = days[1:-1][(totals[:-2] == 0) & (totals[1:-1] > 0) & (totals[2:] == 0)]
    coarse = series(np.column_stack([alone.sum(axis=1), np.zeros(len(alone))]), "24h")
    frame = client.disaggregate(coarse, to="12h", model=temperate, scheme="hyetos", max_repetitions=200, seed=1)
    made, simulated = ((each[:, 0] > each[:, 1]).mean() for each in (wet_intervals(frame, 2), alone))
    assert made == pytest.approx(simulated, abs=0.02)


def test_ties_in_a_leader_go_neither_early_nor_late(client):
    """Two wet hours follow a gauge with one faint tip at noon. The lighter may go before it or after."""
    model = client.fit(record_of(np.tile([6.0, 4] + [0] * 22, (100, 1))), method="fragments")
    totals = isolated(10, 1000)
    faint = totals.to_numpy() * np.random.default_rng(1).uniform(0.01, 0.1, totals.size)
    gauge = series(bursts(faint, first=12), start=totals.index[0])
    hours = wet_intervals(client.disaggregate(totals, to="1h", model=model, seed=1, reference_record=gauge))
    np.testing.assert_allclose(hours.mean(axis=0)[11:14], [2, 6, 2], atol=0.2)


def test_a_site_is_its_own_first_donor(client):
    """Two gauges always catch the same total, at different hours."""
    totals = np.random.default_rng(1).uniform(8, 12, 200)
    model = client.fit(pd.DataFrame({"a": record_of(bursts(totals, 3)), "b": record_of(bursts(totals, 15))}))
    frame = client.disaggregate(pd.DataFrame(dict.fromkeys("ab", isolated(10))), to="1h", model=model, seed=1)
    assert wet_intervals(frame).argmax(axis=1).tolist() == [3, 15]
