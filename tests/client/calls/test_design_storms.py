import asyncio
import re

import numpy as np
import pandas as pd
import pytest

from hyetal.client import AsyncClient, HyetalError, HyetalWarning, read_file
from hyetal.client.calls import requests
from hyetal.client.calls.design_storms import wettest
from hyetal.v1.rainfall_service_pb2 import FitRequest
from support import EXAMPLES, run_hyetal

pytestmark = pytest.mark.filterwarnings("ignore::hyetal.client.HyetalWarning")
FILE = EXAMPLES / "synthetic_design_table.csv"
TABLE = pd.read_csv(FILE, skiprows=3, index_col=0).rename(columns=lambda name: int(name.split()[0]))


@pytest.fixture(scope="module")
def model(client):
    return client.fit(design_table=FILE)


def assert_within(storms, depths):
    for burst, limit in depths.items():
        assert storms.rolling(burst).sum().max().max() <= limit + 1e-9, burst


def test_a_file_and_a_frame_give_one_fit_and_the_users_place_comes_first(client, model):
    assert client.fit(design_table=TABLE, coordinates=(47.6, 7.6)).message == model.message
    request = FitRequest.FromString(
        requests.fit_request(None, "auto", {}, {"design_table": FILE, "coordinates": (1, 2)})
    )
    assert request.records[0].place.coordinates.latitude == 1


@pytest.mark.parametrize("has_record", [True, False])
def test_a_server_that_ignores_the_table_is_found_out(client, daily, monkeypatch, has_record):
    def as_an_old_server_sees_it(*arguments, make=requests.fit_request):
        (request := FitRequest.FromString(make(*arguments))).ClearField("design_table")
        return request.SerializeToString()

    monkeypatch.setattr(requests, "fit_request", as_an_old_server_sees_it)
    with pytest.raises(HyetalError, match="ignored the design table"):
        client.fit(daily if has_record else None, design_table=FILE)


def test_storms_hold_the_depth_keep_to_the_table_and_are_ranked(client, server, model):
    arguments = {"model": model, "response_time": "30min", "seed": 1}
    storms = client.design_storms(FILE, 100, "6h", **arguments)
    assert (storms.shape, storms.attrs["flattened"], storms.index[0].month in (6, 7, 8)) == ((72, 10), 0, True)
    np.testing.assert_allclose(storms.sum(), TABLE.loc["6h", 100])
    assert_within(storms, TABLE[100][:"3h"])
    peaks = storms.rolling("30min").sum().max()
    assert storms.attrs["trimmed"]
    assert peaks.is_monotonic_increasing
    assert peaks.iloc[-1] > 1.5 * peaks.iloc[0]

    async def again():
        async with AsyncClient(server.address) as other:
            return await other.design_storms(FILE, 100, "6h", **arguments)

    pd.testing.assert_frame_equal(asyncio.run(again()), storms)


def test_depths_are_interpolated_on_log_axes_and_years_count_as_the_table_does(client, model):
    table = pd.DataFrame({1: [10, 20, 40], 100: [40, 80, 160]}, ["15min", "1h", "4h"])
    with pytest.warns(HyetalWarning, match="middling climate"):
        assert client.design_storms(table, 10, "2h", "15min").attrs["depth"] == pytest.approx(40 * 2**0.5)
    table.columns = ["10%", "1%"]
    for years, depth in ((10, 20), (100, 80)):
        assert client.design_storms(table, years, "1h", "15min", model=model).attrs["depth"] == pytest.approx(depth)


def test_a_table_that_no_pattern_meets_gets_flattened_ones_and_a_warning(client, model):
    table = pd.DataFrame({10: [5.01, 15.02, 60]}, ["5min", "15min", "1h"])
    with pytest.warns(HyetalWarning, match="of 2000 patterns kept to the table.*steady rain"):
        storms = client.design_storms(table, 10, "1h", model=model, seed=1)
    np.testing.assert_allclose(storms.sum(), [60] * 10)
    assert_within(storms, table[10])


def test_the_season_is_that_of_the_records_largest_storms_unless_one_is_given(client, model, daily):
    record = daily * np.where(daily.index.month == 11, 5, 0.5)
    for month, expected in ((None, 11), (2, 2)):
        storms = client.design_storms(FILE, 2, "3h", "1h", model=model, record=record, month=month, seed=1)
        assert storms.index[0].month == expected


def test_a_burst_may_end_within_a_step():
    np.testing.assert_allclose(wettest(np.array([[6.0, 2, 0, 0], [0, 1, 4, 6]]), 1.5), [7, 8])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"years": 200}, "years: 200 is outside the table"),
        ({"duration": "3d"}, "duration: 3d is outside the table"),
        ({"to": "7min"}, "to: must divide"),
        ({"response_time": "6h"}, "response_time: must be shorter"),
        ({"count": 0}, "count"),
        ({"month": 13}, "month"),
    ],
)
def test_refusals(client, arguments, cause):
    with pytest.raises(HyetalError, match=cause):
        client.design_storms(FILE, **arguments)


def test_from_the_command_line_into_swmm(server, tmp_path, monkeypatch):
    from swmm.toolkit import solver

    monkeypatch.setenv("HYETAL_SERVER", server.address)
    monkeypatch.chdir(tmp_path)
    said = run_hyetal("fit", "--design-table", FILE, "--design-option", "units=mm", "-o", "model.json").stderr
    assert "depths in mm; 5min to 2d" in said
    assert re.search(r"\n1h +[\d.]+/17\.2 .*/33\.8 .*fitted", run_hyetal("describe", "model.json").stdout)
    line = "--years 10 --duration 1h --count 3 --month 6 --seed 1 --model model.json -o rain.dat --picture storms.png"
    run_hyetal("design-storms", FILE, *line.split())
    assert (tmp_path / "storms.png").read_bytes().startswith(b"\x89PNG")
    assert read_file("rain.dat").shape == (12, 3)
    (tmp_path / "model.inp").write_text(
        "[OPTIONS]\nFLOW_UNITS CMS\nSTART_DATE 06/15/2030\nEND_DATE 06/16/2030\nIGNORE_ROUTING YES\n"
        f'[RAINGAGES]\nG VOLUME 0:05 1.0 FILE "{tmp_path / "rain.dat"}" storm_2 MM\n'
        "[SUBCATCHMENTS]\nS G O 1 100 100 1 0\n[SUBAREAS]\nS 0.01 0.1 0 0 100 OUTLET\n"
        "[INFILTRATION]\nS 3 0.5 4 7 0\n[OUTFALLS]\nO 0 FREE\n"
    )
    solver.swmm_run("model.inp", "model.rpt", "model.out")
    total = re.search(r"Total Precipitation \.+ +\S+ +(\S+)", (tmp_path / "model.rpt").read_text())[1]
    assert float(total) == pytest.approx(TABLE.loc["1h", 10], abs=0.002)
