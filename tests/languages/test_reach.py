"""Each client carries the whole of a request and of its response: a stub that lacked a field would change them."""

import numpy as np

from hyetal.v1 import rainfall_service_pb2 as pb
from hyetal.v1.series_pb2 import CALENDAR_360_DAY
from languages.drivers import digest, plain_call, stream_digest
from languages.proxies import Fault

HOUR, DAY = ({"duration": {"seconds": seconds}} for seconds in (3600, 86400))
START = {"seconds": 978_307_200}


def place(latitude):
    return {"coordinates": {"latitude": latitude, "longitude": 7.1}, "temperature": [2, 19], "cell_size": 5}


def test_running_totals_of_places_in_another_calendar_with_no_model(clients, guarded):
    days = {"start_time": START, "step": DAY, "depths": [3, 3, 20.5, 28], "calendar": CALENDAR_360_DAY}
    request = pb.DisaggregateRequest(
        inputs=[{"site": f"{north} N", "series": [days], "place": place(north)} for north in (50.7, 50.8)],
        to_step=HOUR,
        cumulative=True,
        bucket={"period": {"duration": {"seconds": 2 * 86400}}},
        options={"coupling": pb.COUPLING_DISTANCE, "gauge_resolution": 0.1},
        seed=2**64 - 1,
    )
    responses = plain_call(guarded.address, "Disaggregate", request)
    assert responses[0].header.methods == ["learned"]
    assert clients.call(guarded.address, request) == clients.each(stream_digest(responses))


def test_describe(clients, guarded):
    request = pb.DescribeRequest(model_name="temperate", scales=[HOUR, DAY])
    response = plain_call(guarded.address, "Describe", request)
    assert response.statistics
    assert clients.call(guarded.address, request) == clients.each(digest(response))


def test_a_cross_validated_trial_whose_upload_is_cut(clients, start_proxies, guarded):
    period = pb.SimulateRequest(model_name="temperate", start_time=START, step=HOUR, years=6, seed=3)
    chunks = [chunk for each in plain_call(guarded.address, "Simulate", period) for chunk in each.batch.chunks]
    hours = {"start_time": START, "step": HOUR, "depths": np.concatenate([chunk.series.depths for chunk in chunks])}
    trial = {"contenders": [{"fit": {"fragments": {}}}], "cross_validate": True, "folds": 2, "members": 10, "seed": 4}
    messages = [
        pb.EvaluateRequest(trial=trial),
        pb.EvaluateRequest(
            record={"site": "Bonn", "series": hours, "place": {"coordinates": place(50.7)["coordinates"]}}
        ),
    ]
    response = plain_call(guarded.address, "Evaluate", iter(messages))
    assert response.evaluations[0].spread.peaks
    proxies, addresses = start_proxies(guarded, Fault(200_000))
    assert clients.call(addresses, *messages) == clients.each(digest(response))
    assert [proxy.connections for proxy in proxies.values()] == [2] * len(clients)
