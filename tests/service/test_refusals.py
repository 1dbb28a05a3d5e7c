import grpc
import numpy as np
import pandas as pd
import pytest

from hyetal.client import HyetalError, define_model

SEASON = {
    "storm_rate": 0.02,
    "cell_arrival_ratio": 0.5,
    "storm_end_ratio": 0.08,
    "duration_shape": 3.2,
    "duration_scale": 0.5,
    "cell_intensity": 2.1,
}


@pytest.fixture
def refused(client, temperate, daily):
    def check(call, field, cause, code=grpc.StatusCode.INVALID_ARGUMENT):
        with pytest.raises(HyetalError, match=cause) as caught:
            call()
        assert (caught.value.code, caught.value.field) == (code, field)
        assert client.disaggregate(daily[:2], to="1h", model=temperate).shape == (48, 1)  # the server carries on

    return check


@pytest.mark.parametrize(("value", "cause"), [(-0.1, "negative"), (np.inf, "infinite"), (1e300, "above")])
def test_bad_depths(client, refused, temperate, daily, value, cause):
    record = daily.copy()
    record.iloc[40] = value
    sites = pd.DataFrame({"a": daily, "b": record})
    cause = f"at 2001-02-10T00:00 is {cause}"
    refused(lambda: client.disaggregate(sites, to="1h", model=temperate), "inputs[1].series[0].depths[40]", cause)
    refused(lambda: client.fit(record), "records[0].series.depths[40]", cause)
    refused(lambda: client.evaluate(daily, observed=record), "observed.depths[40]", cause)


@pytest.mark.parametrize(("step", "cause"), [("7h", "does not divide"), ("1d", "not finer"), ("1mo", "not finer")])
def test_bad_steps(client, refused, temperate, daily, step, cause):
    refused(lambda: client.disaggregate(daily, to=step, model=temperate), "to_step", cause)


def test_records_too_thin_to_fit(client, refused, daily):
    refused(lambda: client.fit(daily[:100]), "records[0].series", "too short to fit: 100 whole days")
    refused(lambda: client.fit(daily * 0), "records[0].series", "too dry to fit")
    refused(lambda: client.fit(daily * np.nan), "records[0].series", "too short to fit: 0 whole days")


@pytest.mark.parametrize(
    ("change", "field", "cause"),
    [
        ({"storm_rate": -1}, "storm_rate", "must be from 0"),
        ({"storm_end_ratio": 0}, "storm_end_ratio", "must be from"),
        ({"duration_shape": 0.9}, "duration_shape", "mean depth is infinite"),
        ({"duration_scale": "nan"}, "duration_scale", "not nan"),
        ({"cell_intensity": None}, "cell_intensity", "is required"),
        ({"cell_depth": 1}, "cell_depth", "no parameter of the random_eta variant"),
        ({"intensity_cv": 2}, "intensity_cv", "exponential cells"),
        ({"months": [13]}, "months", "from 1 to 12"),
    ],
)
def test_impossible_parameters(client, refused, change, field, cause):
    model = define_model("bartlett-lewis", variant="random-eta", time_unit="hours", seasons=[SEASON | change])
    field = f"model.stages[0].bartlett_lewis.seasons[0].{field}"
    refused(lambda: client.simulate(model, start="2000-01-01", years=1, step="1h"), field, cause)


def test_the_time_unit_is_never_assumed(client, refused, daily):
    model = define_model("bartlett-lewis", variant="random-eta", seasons=[SEASON])
    field = "model.stages[0].bartlett_lewis.time_unit"
    refused(lambda: client.disaggregate(daily, to="1h", model=model), field, "is required")


def test_rain_in_a_month_without_a_season(client, refused, daily):
    model = define_model("bartlett-lewis", variant="random-eta", time_unit="hours", seasons=[SEASON | {"months": 1}])
    rain = pd.Series([1.0, 2.0], pd.to_datetime(["2001-01-31", "2001-02-01"]))
    refused(lambda: client.disaggregate(rain, to="1h", model=model), "inputs[0].series[0].depths[1]", "no season")
    refused(lambda: client.simulate(model, start="2001-01-01", years=1, step="1h"), "model.seasons", "February")


def test_a_token_of_another_request(client, refused, temperate, daily):
    first = client.disaggregate_stream(daily[:50], to="1h", model=temperate, seed=1)
    other = client.disaggregate_stream(daily[:50] + 1, to="1h", model=temperate, seed=1)
    other._resume_token = next(first._batches()).resume_token
    refused(other.frame, "resume_token", "another request")
