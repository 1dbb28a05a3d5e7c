"""Parts, named durations and changes of step are judged alike in tables, NetCDF stations and grids."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hyetal.client.files.readers import read_table
from hyetal.client.meaning.options import ReadOptions
from hyetal.core.errors import InvalidInput

RAIN = [0, 1.5, 0, 0, 2, 0, 1, 0, 0, 0, 3, 0]
HOURS = range(0, 720, 60)


@pytest.fixture(params=["table", "station", "grid"])
def read(request, tmp_path):
    def read(units, minutes=HOURS, **options):
        times = pd.Timestamp("2021-03-13") + pd.to_timedelta(list(minutes), "min")
        values = np.resize(RAIN, len(times))
        if request.param == "table":
            rows = [f"{time}" + f",{value}" * len(units) for time, value in zip(times, values, strict=True)]
            head = [",".join(["time", *units]), ",".join(["", *units.values()])]
            (path := tmp_path / "rain.csv").write_text("\n".join(head + rows))
        else:
            data = xr.Dataset(
                {name: ("time", values, {"units": unit}) for name, unit in units.items()}, {"time": times}
            )
            data = data.expand_dims(lat=[50.0], lon=[8.0]) if request.param == "grid" else data
            data.to_netcdf(path := tmp_path / "rain.nc")
        table, _, warnings = read_table(path, ReadOptions.of({"stamp": "start"} | options))
        return table.depths[0], " ".join(warnings)

    return read


@pytest.mark.parametrize(
    ("units", "cause"),
    [
        ({"tp": "mm", "cp": "mm"}, "'tp.* holds 'cp"),
        ({"Schnee": "mm", "Niederschlag": "mm"}, "'Niederschlag.* holds 'Schnee"),
        ({"convective_precip": "mm", "snowfall": "mm"}, "holds 'snowfall"),
        ({"pluie": "mm", "neige": "cm"}, "'neige.* is in cm"),
    ],
)
def test_a_sum_that_is_not_the_water_that_fell_is_refused(read, units, cause):
    with pytest.raises(InvalidInput, match=cause):
        read(units, column="+".join(units))


@pytest.mark.parametrize("names", ["lsp+cp", "Regen+Schnee", "liquid_precip+solid_precip"])
def test_parts_add_up(read, names):
    depths, _ = read(dict.fromkeys(names.split("+"), "mm"), column=names)
    np.testing.assert_allclose(depths, 2 * np.array(RAIN))


@pytest.mark.parametrize("name", ["rain_Snowdon", "precip_liquid_equivalent", "precip_rain_snow", "rain_9h", "rain_1h"])
def test_a_plain_name_raises_no_doubt(read, name):
    assert read({name: "mm"})[1] == ""


@pytest.mark.parametrize("name", ["daily_rainfall", "rain_gauge_2D", "Regen_letzte_3_Stunden", "rain_3時間"])
def test_spells_too_brief_for_the_named_time_are_read_with_a_warning(read, name):
    depths, said = read({name: "mm"})
    assert depths.tolist() == RAIN
    assert "--units mm/" in said


def test_a_few_longer_steps_in_the_middle_are_doubted(read):
    minutes = [0, 15, 30, 45, 60, 120, 180, 240, 255, 270, 285, 300]
    assert "--step varying" in read({"rain": "mm"}, minutes)[1]
    depths, said = read({"rain": "mm"}, minutes, step="varying")
    assert (depths.tolist(), said) == (RAIN, "")
    assert read({"rain": "mm"}, minutes, step="15min")[1] == ""


def test_rows_that_are_absent_by_chance_are_no_change_of_step(read):
    hours = np.flatnonzero(np.random.default_rng(1).random(2000) < 0.6)
    assert "--step" not in read({"rain": "mm"}, 60 * hours)[1]


def test_joined_files_say_which_century_was_taken(tmp_path):
    for day in (1, 3):
        (tmp_path / f"{day}.csv").write_text(f"yy,mm,dd,rain\n45,1,{day},1\n45,1,{day + 1},0\n")
    assert "two-digit years taken as 1945" in read_table(tmp_path / "*.csv", ReadOptions()).summary
