import eccodes
import numpy as np
import pytest
import xarray as xr

from hyetal.client.files.grids import open_grid
from hyetal.client.meaning.options import ReadOptions
from hyetal.core.errors import InvalidInput
from plain_grids import summed
from support import run_hyetal

GEOMETRY = {
    "Ni": 3,
    "Nj": 2,
    "latitudeOfFirstGridPointInDegrees": 51.0,
    "latitudeOfLastGridPointInDegrees": 50.5,
    "longitudeOfFirstGridPointInDegrees": 359.5,
    "longitudeOfLastGridPointInDegrees": 0.5,
    "iDirectionIncrementInDegrees": 0.5,
    "jDirectionIncrementInDegrees": 0.5,
}
RAIN = np.random.default_rng(1).gamma(1, 3, (2, 4, 2, 3)) * np.array([1, 0, 1, 1])[:, None, None]  # of 3 hours each


def forecast(path, windows, members=(0,), bits=24, in_minutes=False, times=1, **keys):
    with path.open("ab") as file:
        for member in members:
            for start, end in windows:
                message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
                head = {"centre": 7, "productDefinitionTemplateNumber": 11, "dataDate": 20260501, "dataTime": 600}
                head |= {"parameterCategory": 1, "parameterNumber": 8, "typeOfStatisticalProcessing": 1}
                unit, scale = (0, 60) if in_minutes else (1, 1)
                head |= {"indicatorOfUnitOfTimeRange": unit, "forecastTime": start * scale}
                head |= {"indicatorOfUnitForTimeRange": unit, "lengthOfTimeRange": (end - start) * scale}
                head |= {"bitsPerValue": bits, "bitmapPresent": 1}
                head |= {} if "productDefinitionTemplateNumber" in keys else {"perturbationNumber": member}
                for key, value in (GEOMETRY | head | keys).items():
                    eccodes.codes_set(message, key, value)
                values = times * RAIN[member, start // 3 : end // 3].sum(axis=0).ravel()
                values[-1] = eccodes.codes_get(message, "missingValue")
                eccodes.codes_set_values(message, values)
                eccodes.codes_write(message, file)
                eccodes.codes_release(message)
    return path


def expected():
    rain = RAIN.copy()
    rain[..., -1, -1] = np.nan
    return rain


@pytest.mark.parametrize(
    ("windows", "keys"),
    [
        ([(0, 3), (0, 6), (6, 9), (6, 12)], {}),
        ([(0, 3), (0, 3), (0, 6), (0, 9), (6, 9), (0, 12), (6, 12)], {}),
        ([(0, 3), (3, 6), (6, 9), (9, 12)], {"in_minutes": True}),
        ([(0, 0), (0, 3), (0, 6), (0, 9), (0, 12)], {"parameterNumber": 52}),
    ],
    ids=["buckets", "buckets and running", "minutes", "summed rate"],
)
def test_step_ranges_come_from_the_messages(tmp_path, windows, keys):
    with open_grid(forecast(tmp_path / "rain.grib2", windows, **keys), ReadOptions()) as grid:
        depths = grid.depths((slice(0, 2), slice(0, 3)))
    assert grid.edges.view("M8[us]")[[0, -1]].astype("M8[h]").astype(str).tolist() == ["2026-05-01T06", "2026-05-01T18"]
    np.testing.assert_allclose(depths[:, :, 0].transpose(2, 0, 1), expected()[0], atol=1e-4)


def test_a_packed_ensemble_whose_step_widens(tmp_path, server):
    source = forecast(tmp_path / "rain.grib2", [(0, 0), (0, 3), (0, 6), (0, 12)], members=(0, 1), bits=10)
    run_hyetal("disaggregate", source, "--to", "1h", "-o", tmp_path / "hours.nc", "--server", server.address)
    fine = xr.load_dataset(tmp_path / "hours.nc")["tp"]
    assert fine.dims == ("member", "time", "latitude", "longitude")
    assert (fine["longitude"] % 360).values.tolist() == [359.5, 0, 0.5]
    assert fine["latitude"].values.tolist() == [51, 50.5]
    assert fine["time"][0] == fine["forecast_reference_time"] == np.datetime64("2026-05-01T06")
    np.testing.assert_allclose(summed(fine, 6), expected().reshape(2, 2, 2, 2, 3).sum(axis=2), atol=0.03)
    assert fine.min() == 0


def read(path, **options):
    with open_grid(path, ReadOptions.of(options)) as grid:
        return grid.depths((slice(0, 2), slice(0, 3)))[:, :, 0].transpose(2, 0, 1), grid.understood.summary


STEPS = [(0, 3), (3, 6), (6, 9), (9, 12)]


@pytest.mark.parametrize(
    ("statistic", "template", "keys"),
    [("probability", 9, {}), ("percentile", 10, {"percentileValue": 90}), ("spread", 12, {"derivedForecast": 4})],
)
def test_statistics_are_no_amounts(tmp_path, statistic, template, keys):
    path = forecast(tmp_path / "rain.grib2", STEPS, times=3, productDefinitionTemplateNumber=template, **keys)
    with pytest.raises(InvalidInput, match=f"only a {statistic}"):
        read(path)
    depths, summary = read(forecast(path, STEPS, productDefinitionTemplateNumber=12, derivedForecast=0))
    np.testing.assert_allclose(depths, expected()[0], atol=1e-4)
    assert f"4 of a {statistic}" in summary


def test_a_second_message_of_a_step_must_agree(tmp_path):
    path = forecast(forecast(tmp_path / "rain.grib2", STEPS), STEPS, bits=8)
    np.testing.assert_allclose(read(path)[0], expected()[0], atol=1e-4)
    with pytest.raises(InvalidInput, match="two messages from 2026-05-01T12:00 to 2026-05-01T15:00 differ"):
        read(forecast(path, [(6, 9)], times=2))


def test_parts_are_added_up_and_several_wholes_are_not_chosen_from(tmp_path):
    path = forecast(forecast(tmp_path / "parts.grib2", STEPS, parameterNumber=9), STEPS, times=2, parameterNumber=10)
    with pytest.raises(InvalidInput, match=r"--column ncpcp\+acpcp"):
        read(path)
    np.testing.assert_allclose(read(path, column="ncpcp+acpcp")[0], 3 * expected()[0], atol=1e-4)
    for number in (7, 52):
        path = forecast(
            tmp_path / "rates.grib2", STEPS, times=1 / 10800, parameterNumber=number, typeOfStatisticalProcessing=0
        )
    with pytest.raises(InvalidInput, match="several parameters") as refusal:
        read(path)
    np.testing.assert_allclose(read(path, column=str(refusal.value).split("'")[1])[0], expected()[0], atol=1e-4)


def test_an_unstructured_grid_is_refused_by_its_name(tmp_path):
    message = eccodes.codes_new_from_message(forecast(tmp_path / "rain.grib2", [(0, 3)]).read_bytes())
    eccodes.codes_set(message, "gridDefinitionTemplateNumber", 101)
    (tmp_path / "rain.grib2").write_bytes(eccodes.codes_get_message(message))
    with pytest.raises(InvalidInput, match="unstructured grid"):
        read(tmp_path / "rain.grib2")


def test_era5s_monthly_means_in_grib_1(tmp_path):
    message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
    for key, value in (GEOMETRY | {"paramId": 228, "dataDate": 20200201, "dataTime": 0, "stepType": "avgad"}).items():
        eccodes.codes_set(message, key, value)
    eccodes.codes_set_values(message, np.full(6, 0.002))
    (tmp_path / "month.grib").write_bytes(eccodes.codes_get_message(message))
    np.testing.assert_allclose(read(tmp_path / "month.grib")[0], np.full((1, 2, 3), 58), rtol=1e-5)


def test_two_forecasts_of_one_time_and_a_broken_file_are_refused(tmp_path):
    path = forecast(tmp_path / "rain.grib2", [(0, 6), (0, 12)])
    forecast(path, [(0, 6)], dataTime=1200)
    with pytest.raises(InvalidInput, match="several forecasts"), open_grid(path, ReadOptions()):
        pass
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InvalidInput, match="cannot be read"), open_grid(path, ReadOptions()):
        pass


def test_a_file_for_each_step_and_member(tmp_path):
    for member in (0, 1):
        for window in [(0, 0), (0, 3), (0, 6), (6, 9), (6, 12)]:
            forecast(tmp_path / f"m{1 - member}_f{window[1]}.grib2", [window], [member])
    with open_grid(tmp_path / "*.grib2", ReadOptions()) as grid:
        np.testing.assert_allclose(grid.depths((slice(0, 2), slice(0, 3))).transpose(2, 3, 0, 1), expected(), atol=1e-4)
    assert "2 of the files hold no total" in grid.understood.summary
