"""Sites and gauges whose times are on different clocks."""

import grpc
import numpy as np
import pandas as pd
import pytest

from hyetal.client import HyetalWarning
from hyetal.core.series.series import Series
from hyetal.core.series.timeaxis import DAY, HOUR, Axis, Step
from hyetal.v1 import rainfall_service_pb2 as pb
from hyetal.v1.rainfall_service_pb2_grpc import RainfallServiceStub
from hyetal.wire.series import series_message

pytestmark = pytest.mark.filterwarnings("ignore::hyetal.client.HyetalWarning")
START, DAYS = 18_000 * DAY, 400


def two_sites(server, daily, first_day=0, hours_later=0, offset=0, step="1d", coupling="COUPLING_DISTANCE"):
    """The correlation of the hours of two sites 1 km apart, and the warnings about their times."""
    request = pb.DisaggregateRequest(seed=1, members=1, options={"coupling": coupling, "daily_cycle": False})
    request.to_step.duration.FromSeconds(3600)
    totals = daily.to_numpy()[:DAYS]
    parts = DAY // Step.parse(step).microseconds
    other = Axis(START + first_day * DAY + hours_later * HOUR, Step.parse(step), offset)
    series = Series(Axis(START, Step(DAY)), totals), Series(other, totals[first_day:].repeat(parts) / parts)
    for site, latitude, each in zip("ab", (50, 50.009), series, strict=True):
        place = {"coordinates": {"latitude": latitude, "longitude": 10}}
        request.inputs.add(site=site, series=[series_message(each)], place=place)
    hours, warnings = {"a": [], "b": []}, []
    with grpc.insecure_channel(server.address) as channel:
        for response in RainfallServiceStub(channel).Disaggregate(request):
            warnings += [each for each in response.summary.warnings if "line up" in each]
            for chunk in response.batch.chunks:
                hours[chunk.site] += chunk.series.depths
    shared = hours["a"][24 * first_day + hours_later :]
    return np.corrcoef(shared, hours["b"][: len(shared)])[0, 1], warnings


@pytest.mark.parametrize("times", [{}, {"offset": 600}, {"offset": -420}, {"first_day": 37}])
def test_sites_with_the_same_instants_are_coupled_whatever_their_zones_and_periods(server, daily, times):
    correlation, warnings = two_sites(server, daily, **times)
    assert correlation > 0.75  # independent sites have 0.16
    assert not warnings


@pytest.mark.parametrize(
    ("times", "named"),
    [
        ({"hours_later": 7}, "1d from 2019-04-14T07:00Z"),
        ({"hours_later": 7, "offset": -420}, "1d from 2019-04-14T00:00-07:00"),
        ({"step": "6h"}, "6h from 2019-04-14T00:00Z"),
    ],
)
def test_sites_whose_intervals_do_not_line_up_are_named(server, daily, times, named):
    _, (warning,) = two_sites(server, daily, **times)
    assert f"'a' (1d from 2019-04-14T00:00Z) and of 'b' ({named})" in warning
    assert not two_sites(server, daily, **times, coupling="COUPLING_INDEPENDENT")[1]


def test_sites_that_go_together_need_the_same_times(server, daily):
    with pytest.raises(grpc.RpcError, match="must have the same times"):
        two_sites(server, daily, hours_later=7, coupling="COUPLING_TOGETHER")


@pytest.mark.parametrize(("gauge_zone", "totals_zone"), [("UTC", None), (None, "UTC")])
def test_a_gauge_is_matched_in_true_time_and_a_missing_zone_is_asked_for(client, gauge_zone, totals_zone):
    """The rain falls at 06:00 UTC, which is 16:00 at the site."""

    def local(index):
        return index if index.tz else index.tz_localize("+10:00")

    hours = pd.date_range("2020-01-01", periods=120, freq="h", tz=gauge_zone)
    gauge = pd.Series(9.0 * (local(hours).tz_convert("UTC").hour == 6), hours)
    totals = pd.Series(9.0, pd.date_range("2020-01-02", periods=3, tz=totals_zone))
    with pytest.warns(HyetalWarning, match="both are taken as UTC.*--timezone"):
        client.disaggregate(totals, to="1h", reference_record=gauge)
    totals.index, gauge.index = local(totals.index), local(gauge.index)
    fine = client.disaggregate(totals, to="1h", reference_record=gauge, seed=1).iloc[:, 0].tz_convert("UTC")
    assert fine.groupby(fine.index.hour).sum().idxmax() == 6


def test_a_trial_warns_of_a_model_on_another_clock_and_not_of_its_own_fit(client, hourly):
    bare = hourly[: 24 * 730]
    contenders = {"own": "fragments", "other": client.fit(bare.tz_localize("UTC"), method="fragments")}
    trials = client.trial(bare, contenders, members=2, seed=1)
    assert [any("--timezone" in each for each in trial.message.warnings) for trial in trials] == [False, True]
