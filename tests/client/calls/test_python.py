import asyncio
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hyetal.client import AsyncClient, Client, HyetalError, HyetalWarning, load_model
from hyetal.client.data.tables import Label, Table
from hyetal.client.files.rounding import Rounder


def test_the_client_does_not_import_numba():
    code = "import sys, hyetal.client.cli.main; from hyetal.client import *; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_an_embedded_server_and_a_saved_model(client, hourly, daily, tmp_path):
    model = client.fit(hourly, method="bartlett-lewis")
    model.save(tmp_path / "model.json")
    assert load_model(tmp_path / "model.json") == model
    with Client() as embedded:
        frame = embedded.disaggregate(daily[:50], to="1h", model=load_model(tmp_path / "model.json"), seed=1)
    pd.testing.assert_frame_equal(frame, client.disaggregate(daily[:50], to="1h", model=model, seed=1))


def test_chunks_frames_and_the_whole_agree(client, temperate, daily):
    def stream():
        return client.disaggregate_stream(daily[:90], to="1h", model=temperate, members=3, seed=1, chunk_values=500)

    whole, frames = stream().frame(), list(stream().frames())
    assert len(frames) > 3
    pd.testing.assert_frame_equal(pd.concat(frames), whole)
    second = pd.concat(pd.Series(chunk.depths, chunk.times) for chunk in stream() if chunk.member == 2)
    pd.testing.assert_series_equal(second, whole["member_2"], check_names=False)


@pytest.mark.filterwarnings("ignore::hyetal.client.HyetalWarning")
def test_the_asyncio_client_gets_the_same(server, client, temperate, daily):
    period = {"start": "2000-01-01", "years": 1, "step": "1h", "seed": 2}

    async def work():
        async with AsyncClient(server.address) as other:
            with pytest.raises(HyetalError, match="does not divide"):
                await other.disaggregate(daily, to="7h", model=temperate)
            calls = other.disaggregate(daily[:800], to="1h", seed=2), other.simulate(temperate, **period)
            return await asyncio.gather(*calls, other.evaluate(daily))

    split, simulated, evaluation = asyncio.run(work())
    with pytest.warns(HyetalWarning, match="no model was given"):
        pd.testing.assert_frame_equal(split, client.disaggregate(daily[:800], to="1h", seed=2))
    pd.testing.assert_frame_equal(simulated, client.simulate(temperate, **period))
    assert evaluation == client.evaluate(daily)


def test_days_by_a_daylight_saving_clock_keep_their_totals(client, temperate):
    totals = pd.Series(np.arange(1.0, 301), pd.date_range("2021-03-01", periods=300, freq="D", tz="Europe/Berlin"))
    frame = client.disaggregate(totals, to="1h", model=temperate, seed=1)["member_1"]
    np.testing.assert_allclose(frame.groupby(frame.index.date).sum(), totals)
    assert (len(frame["2021-03-28":"2021-03-28"]), len(frame["2021-10-31":"2021-10-31"])) == (23, 25)


def test_absent_rows_are_missing_and_order_does_not_matter(client, temperate, daily):
    frame = client.disaggregate(daily[:10].drop(daily.index[4])[::-1], to="1h", model=temperate)
    np.testing.assert_allclose(frame.resample("1D").sum(min_count=1).iloc[:, 0], daily[:10].mask(np.arange(10) == 4))


def test_a_changing_step_is_not_taken_for_gaps(client, temperate):
    times = pd.Timestamp("2020-01-01") + pd.to_timedelta([0, 3, 6, 12, 18, 24], "h")
    with pytest.raises(HyetalError, match="varying"):
        client.disaggregate(pd.Series(1.0, times), to="1h", model=temperate)
    assert (
        client.disaggregate(pd.Series(1.0, times), to="1h", model=temperate, step="varying").notna().sum().item() == 30
    )


@given(st.lists(st.floats(0, 50), min_size=24, max_size=24), st.integers(0, 4), st.integers(1, 23))
def test_rounded_output_adds_up_to_the_rounded_total(values, decimals, cut):
    depths, edges = np.array([values]), np.arange(25)
    whole = [Table([Label()], edges, depths)]
    parts = [Table([Label()], edges[: cut + 1], depths[:, :cut]), Table([Label()], edges[cut:], depths[:, cut:])]
    once, pieced = (
        np.hstack([t.depths for t in map(Rounder(decimals, edges[[0, 5, 10, 24]]), tables)])
        for tables in (whole, parts)
    )
    np.testing.assert_array_equal(once, pieced)
    assert once.min() >= 0
    assert not once[depths == 0].any()
    sums, totals = (np.add.reduceat(each[0], [0, 5, 10]) * 10**decimals for each in (once, depths))
    np.testing.assert_allclose(sums, np.round(sums), atol=1e-6)
    assert np.abs(sums - totals).max() <= 0.5001


def test_a_warning_points_at_the_callers_line(client, hourly):
    with pytest.warns(HyetalWarning) as caught:
        client.fit(hourly[: 24 * 400], method="fragments")
    assert {each.filename for each in caught} == {__file__}
