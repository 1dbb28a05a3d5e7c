"""Totals, reproducibility and boundedness, for every method, through a real server."""

import itertools
import threading

import grpc
import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from hyetal.client import Client, HyetalError
from random_runs import random_requests
from support import ServerProcess, wait_until

pytestmark = pytest.mark.filterwarnings("ignore::hyetal.client.HyetalWarning")

depths = st.one_of(st.sampled_from([0.0, 0.0, np.nan, 0.01, 1000.0]), st.floats(0, 80))
days = st.lists(depths, min_size=1, max_size=70)
starts = st.sampled_from(["2000-02-25", "2024-02-28 09:00+10:00", "1850-12-30", "2900-06-01 09:00-03:30"])
PMP = [{"duration": "1h", "depth": 400}, {"duration": "1d", "depth": 1100}]
ROUTES = {
    "library": (None, {}),
    "library-power": (None, {"adjusting": "power"}),
    "hyetos": (None, {"scheme": "hyetos", "max_repetitions": 300}),
    "hyetos-linear": (None, {"scheme": "hyetos", "max_repetitions": 1, "adjusting": "linear"}),
    "learned": ({"method": "learned"}, {}),
    "no-model": (None, {"model": None, "coordinates": (52.3, 10.4)}),
    "fragments": ({"method": "fragments"}, {}),
    "cascade": ({"method": "cascade"}, {}),
    "bounded-cascade": ({"method": "cascade", "pmp": PMP, "pmp_cv": 0.3, "strict_bound": True}, {}),
}


@pytest.fixture(scope="module", params=ROUTES)
def route(request, client, temperate, hourly):
    fit, options = ROUTES[request.param]
    return {"to": "1h", "model": client.fit(hourly[:"2008"], **fit) if fit else temperate, **options}


def series_of(values, start):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq="24h", unit="us"), dtype=float)


@random_requests(40)
@given(values=days, start=starts, seed=st.integers(0, 2**64 - 1))
@example(values=[0.01, 1000.0, 0.0, 1000.0, 0.01, 5e-324], start="2000-02-25", seed=0)
@example(values=[12.5] * 60, start="2024-02-28 09:00+10:00", seed=0)
@example(values=[3.0], start="2000-02-29", seed=0)
@example(values=[0.0] * 10, start="2000-02-25", seed=0)
@example(values=[np.nan, 4.0, np.nan, np.nan, 0.0, 2.0], start="1850-12-30", seed=0)
def test_totals(client, route, values, start, seed):
    coarse = series_of(values, start)
    frame = client.disaggregate(coarse, members=2, seed=seed, **route)
    assert frame.index.equals(pd.date_range(start, periods=24 * len(values), freq="1h", unit="us"))
    for column in frame:
        fine = frame[column].to_numpy().reshape(-1, 24)
        np.testing.assert_allclose(fine.sum(axis=1), values, rtol=1e-9, atol=0)
        assert not (fine < 0).any()
        assert np.isnan(fine[np.isnan(values)]).all()
    assert frame.attrs["missing_values"] == frame.isna().sum().sum()
    assert frame.attrs["largest_total_error"] < 1e-9


@random_requests(40)
@given(values=days, start=starts, chunk_values=st.integers(1, 400))
@example(values=[12.5] * 150, start="2024-02-28 09:00+10:00", chunk_values=24)
def test_chunk_size_and_other_members_change_nothing(client, route, values, start, chunk_values):
    coarse = series_of(values, start)
    whole = client.disaggregate(coarse, members=3, seed=5, **route)
    cut = client.disaggregate(coarse, members=3, seed=5, chunk_values=chunk_values, **route)
    alone = client.disaggregate(coarse, first_member=3, seed=5, **route)
    pd.testing.assert_frame_equal(cut, whole, check_exact=True)
    pd.testing.assert_frame_equal(alone, whole[["member_3"]], check_exact=True)
    assert cut.attrs == whole.attrs


names = st.sampled_from(["1", "0", "2", "01", "1.1", "control", "m07", "Zürich"])
labels = st.lists(st.tuples(st.sampled_from(["", "a", "b", "1"]), names), min_size=1, max_size=5, unique=True)


def by_realisation(client, totals, **arguments):
    found = {}
    for chunk in client.disaggregate_stream(totals, seed=5, **arguments):
        found.setdefault((chunk.site, chunk.input_member, chunk.member), []).extend(chunk.depths)
    return found


@random_requests(8)
@given(labels=labels, order=st.permutations(range(5)), kept=st.integers(1, 4), rate=st.sampled_from([None, 0, 3]))
@example(labels=[("", "1"), ("", "2")], order=range(5), kept=1, rate=None)
@example(labels=[("a", "1"), ("b", "1"), ("b", "")], order=range(5), kept=2, rate=3)
def test_any_subset_of_sites_and_members_gets_the_same_values(client, route, labels, order, kept, rate):
    depths = np.random.default_rng(1).gamma(1, 9, (4, len(labels))).round(1)
    totals = pd.DataFrame(depths, pd.date_range("2030-06-01", periods=4), pd.MultiIndex.from_tuples(labels))
    subset = totals.iloc[:, [number for number in order if number < len(labels)][:kept]]
    whole, part = (by_realisation(client, each, members=2, initial_rate=rate, **route) for each in (totals, subset))
    assert part == {(*label, member): whole[*label, member] for label in subset for member in (1, 2)}


def test_a_lone_member_one_keeps_its_values_under_plain_labels(client, temperate, daily):
    totals = pd.DataFrame({"member_1": daily[:60], "member_2": daily[:60]})
    whole, alone = (
        client.disaggregate(each, to="1h", model=temperate, members=2, seed=1)
        for each in (totals, totals[["member_1"]])
    )
    assert list(alone) == ["member_1", "member_2"]
    np.testing.assert_array_equal(alone, whole[["member_1.1", "member_1.2"]])


def test_seed_site_and_member_each_change_the_result(client, route, daily):
    sites = pd.DataFrame({"a": daily[:100], "b": daily[:100]})
    if "coordinates" in route:  # coupled by distance, two sites at one place are meant to be alike
        route = route | {"coupling": "independent"}
    one, other = (client.disaggregate(sites, members=2, seed=seed, **route) for seed in (1, 2))
    assert len({column.tobytes() for column in np.hstack([one, other]).T}) == 8
    pd.testing.assert_frame_equal(client.disaggregate(sites[["b"]], members=2, seed=1, **route), one.iloc[:, 2:])


@pytest.fixture(scope="module")
def single_worker():
    with ServerProcess("--workers", "1", "--metrics-port", "0") as server, Client(server.address) as client:
        yield server, client


def test_worker_count_changes_nothing(client, single_worker, route, daily):
    frames = [c.disaggregate(daily[:400], members=20, seed=1, **route) for c in (client, single_worker[1])]
    pd.testing.assert_frame_equal(*frames, check_exact=True)


def test_a_stream_resumes_on_another_server(client, single_worker, route, daily):
    arguments = {"members": 2, "chunk_values": 240, **route}
    broken = client.disaggregate_stream(daily[:100], **arguments)  # no seed: the token has to carry it
    before = list(itertools.islice(broken._batches(), 3))
    resumed = single_worker[1].disaggregate_stream(daily[:100], **arguments)
    resumed._resume_token = before[-1].resume_token
    after = list(resumed._batches())
    whole = client.disaggregate_stream(daily[:100], seed=broken.header.seed, **arguments)
    ours, expected = (
        [(label, axis, depths.tobytes()) for batch in batches for label, axis, depths in batch.chunks]
        for batches in (before + after, whole._batches())
    )
    assert ours == expected
    assert resumed.summary == whole.summary


@random_requests(40)
@given(start=starts, chunk_values=st.integers(50, 3000))
def test_simulation_is_the_same_in_any_window(client, temperate, start, chunk_values):
    whole = client.simulate(temperate, start=start, years=1, step="1h", members=2, seed=4)
    times = {"start": whole.index[1000], "end": whole.index[5000]}
    part = client.simulate(temperate, **times, step="1h", first_member=2, seed=4, chunk_values=chunk_values)
    np.testing.assert_array_equal(part["member_2"], whole["member_2"].iloc[1000:5000])
    assert part.index.equals(whole.index[1000:5000])


def endless(client, model):
    return client.simulate_stream(model, start="2000-01-01", years=7000, step="1min", members=20)


def idle(server):
    return not (server.metric("hyetal_busy_workers") or server.metric("hyetal_queue_depth"))


def test_a_stalled_reader_stops_the_work_and_holds_no_worker(single_worker, temperate, daily):
    server, client = single_worker
    before = server.metric("hyetal_values_produced_total")
    chunks = iter(endless(client, temperate))
    next(chunks)
    wait_until(lambda: idle(server) and idle(server))
    assert client.disaggregate(daily[:9], to="1h", model=temperate).shape == (216, 1)
    assert server.metric("hyetal_values_produced_total") - before < 1e7
    chunks.close()
    wait_until(lambda: server.metric("hyetal_active_calls") == 0)
    assert server.metric("grpc_server_handled_total", grpc_method="Simulate", grpc_code="Canceled") == 1


def test_a_long_job_does_not_starve_a_short_one(single_worker, temperate, daily):
    server, client = single_worker
    stream, done = endless(client, temperate), threading.Event()
    reader = threading.Thread(target=lambda: any(done.is_set() for _ in stream))
    reader.start()
    wait_until(lambda: stream.header)
    assert client.disaggregate(daily[:9], to="1h", model=temperate).shape == (216, 1)
    assert reader.is_alive()
    done.set()
    reader.join()
    wait_until(lambda: server.metric("hyetal_active_calls") == 0)


@pytest.mark.parametrize("method", ["Simulate", "Fit"])
def test_a_deadline_stops_the_work(single_worker, temperate, hourly, method):
    server, _ = single_worker
    slow = {"searches": 50, "max_evaluations": 100_000, "population": 500}  # minutes of work
    with Client(server.address, timeout=0.5) as client, pytest.raises(HyetalError) as caught:
        client.fit(hourly, method="bartlett-lewis", optimiser=slow) if method == "Fit" else all(
            endless(client, temperate)
        )
    assert caught.value.code == grpc.StatusCode.DEADLINE_EXCEEDED
    wait_until(lambda: idle(server) and idle(server) and server.metric("hyetal_active_calls") == 0, 10)
    assert server.metric("grpc_server_handled_total", grpc_method=method, grpc_code="DeadlineExceeded") == 1
