"""Malformed requests: valid ones of every kind, with fields or bytes changed at random."""

import math
import random
import warnings
from collections import Counter

import grpc
import pandas as pd

from hyetal.client import Client
from hyetal.client.calls import requests
from hyetal.client.calls.evaluation_requests import evaluate_requests, trial_requests
from hyetal.client.data.frames import to_table
from hyetal.v1 import rainfall_service_pb2 as pb

LIMITS = ("--max-work-seconds", 3, "--max-values", 10**7, "--max-evaluate-values", 10**7, "--max-evaluate-steps", 10**6)
_CLEAN = {"OK", "INVALID_ARGUMENT", "OUT_OF_RANGE", "NOT_FOUND"}
_DEADLINE = 60
_FLOATS = (
    0.0,
    -0.0,
    -1.0,
    5e-324,
    1e-300,
    1e-9,
    1e-3,
    0.5,
    1.0,
    2.0,
    50.0,
    999.0,
    1e6,
    1e12,
    1e300,
    math.inf,
    -math.inf,
    math.nan,
)
_INTEGERS = (
    0,
    1,
    2,
    3,
    5,
    7,
    12,
    13,
    59,
    60,
    1000,
    1440,
    3600,
    86400,
    604800,
    10**6,
    2**31 - 1,
    2**32 - 1,
    3 * 10**12,
    2**63 - 1,
)
_TEXTS = ("", "a", "b", "temperate", "../x", "\x00\n", "é" * 300)


def _valid_calls(client):
    """Each is a method and its messages."""
    hours = client.simulate("temperate", start="2001-01-01", years=6, step="1h", seed=1).iloc[:, 0].round(1)
    days, short = hours.resample("1D").sum(), hours[:"2001"]
    pmp = [{"duration": "1h", "depth": 300}, {"duration": "1d", "depth": 900}]
    quick = {"seasons": [list(range(1, 13))], "optimiser": {"searches": 1, "max_evaluations": 200}}
    network = pd.DataFrame({"a": short, "b": short.shift(1)})
    fits = [
        (days, "bartlett-lewis", {}, quick),
        (short, "bartlett-lewis", {}, quick | {"variant": "random-eta", "cell_distribution": "weibull"}),
        (short, "cascade", {}, {"pmp": pmp, "pmp_cv": 0.2, "strict_bound": True}),
        (short, "cascade", {}, {"variant": "generalised"}),
        (short, "fragments", {}, {}),
        (short, "learned", {}, {"tuning": False, "coordinates": (52, 10)}),
        (network, "fragments", {}, {}),
        (days, "spg", {}, {}),
        (days, "annealing", {}, {"max_evaluations": 100}),
        (days, "lane", {"to_step": "1d"}, {}),
        (days, "lane", {"to_step": "1w"}, {}),
    ]
    calls = []
    for record, method, steps, options in fits:
        calls.append(("Fit", [pb.FitRequest.FromString(requests.fit_request(record, method, steps, options))]))
        model = client.fit(record, method=method, to=steps.get("to_step"), **options)
        rule = {"lane": "YS", "spg": "MS", "annealing": "MS"}.get(method, "1D")
        totals = pd.DataFrame(dict.fromkeys("ab", days.resample(rule).sum()[:6]))
        to = steps.get("to_step") or ("1h" if rule == "1D" else "1d")
        for extra in (
            {},
            {"coupling": "together", "scheme": "hyetos", "adjusting": "linear", "reference_record": short[:200]},
        ):
            request = requests.disaggregate_request(to_table(totals), None, model, to, members=2, seed=1, **extra)
            calls.append(("Disaggregate", [pb.DisaggregateRequest.FromString(request.content)]))
        if method == "learned":
            extra = {"coordinates": {"a": (52, 10), "b": (52.1, 10)}, "temperature": [1, 18], "initial_rate": 2}
            request = requests.disaggregate_request(to_table(totals), None, None, to, seed=1, **extra)
            calls += [("Disaggregate", [pb.DisaggregateRequest.FromString(request.content)])] * 2
        if method == "bartlett-lewis":
            content = requests.simulate_request(model, "2000-01-01", "1h", years=1).content
            calls += [("Simulate", [pb.SimulateRequest.FromString(content)])] * 2
    routed = {"unit_hydrograph": [0, 2, 1], "response_times": ["3h"], "storm_gap": "2h", "coarse_step": "6h"}
    places = {"coordinates": {"a": (52, 10), "b": (52.1, 10)}}
    evaluations = [
        *(evaluate_requests(each, each, {}) for each in (short[:2000], days, days.resample("MS").sum())),
        evaluate_requests(pd.DataFrame({"member_1": hours, "member_2": hours.shift(1)})[:"2003"], hours, routed),
        evaluate_requests(network[:2000], network[:2000], places),
        trial_requests(short, ["cascade", {"model": "temperate"}], members=2),
        trial_requests(hours[:"2002"], ["no-model", "fragments"], members=2, cross_validate=True, folds=2),
    ]
    for messages in evaluations:
        calls.append(("Evaluate", list(map(pb.EvaluateRequest.FromString, messages()))))
    return calls


def _value(rng, field):
    if field.type in (field.TYPE_DOUBLE, field.TYPE_FLOAT):
        return rng.choice(_FLOATS)
    if field.type in (field.TYPE_STRING, field.TYPE_BYTES):
        return rng.choice(_TEXTS) if field.type == field.TYPE_STRING else rng.randbytes(rng.randrange(40))
    if field.type in (field.TYPE_BOOL, field.TYPE_ENUM):
        return rng.random() < 0.5 if field.type == field.TYPE_BOOL else rng.choice((0, 1, 2, 3, 4, 99))
    return rng.choice(_INTEGERS) * rng.choice((1, 1, 1, -1))


def _change(rng, message, depth=0):
    """Changes one field, most often one that is set, anywhere in the message."""
    present = [field for field, _ in message.ListFields()]
    nested = [field for field in present if field.message_type]
    if not (fields := rng.choice([nested, nested, present, message.DESCRIPTOR.fields]) or message.DESCRIPTOR.fields):
        return
    field = rng.choice(list(fields))
    target, roll = getattr(message, field.name), rng.random()
    try:
        if roll < 0.06 or depth > 8:
            message.ClearField(field.name)
        elif field.is_repeated and target and roll < 0.2:
            target.extend(list(target)[:50]) if roll < 0.12 else target.__delitem__(
                slice(rng.randrange(len(target)), None)
            )
        elif field.message_type:
            _change(rng, (rng.choice(target) if target else target.add()) if field.is_repeated else target, depth + 1)
        elif not field.is_repeated:
            setattr(message, field.name, _value(rng, field))
        elif target:
            count = len(target) if roll < 0.4 else 1
            at = rng.randrange(len(target) - count + 1)
            target[at : at + count] = [_value(rng, field)] * count
        else:
            target.append(_value(rng, field))
    except ValueError:  # outside the field's type
        _change(rng, message, depth)


def _malformed(rng, originals):
    messages = [type(message).FromString(message.SerializeToString()) for message in originals]
    for _ in range(rng.choice((1, 1, 2, 3))):
        _change(rng, rng.choice(messages))
    contents = [bytearray(message.SerializeToString()) for message in messages]
    if rng.random() < 0.15 and (content := rng.choice(contents)):
        at = rng.randrange(min(len(content), rng.choice((100, 10**9))))
        content[at : rng.choice((at + 1, None))] = rng.randbytes(1)
    if rng.random() < 0.1:
        contents = rng.choices(contents, k=len(contents))
    return list(map(bytes, contents))


def run(server, count, seed):
    """Counts the status codes, and lists the requests that got one which no input should cause."""
    with warnings.catch_warnings(action="ignore"), Client(server.address) as client:
        calls = _valid_calls(client)
    codes, failures = Counter(), []
    with grpc.insecure_channel(server.address) as channel:
        for number in range(count):
            rng = random.Random(f"{seed}/{number}")
            method, originals = rng.choice(calls)
            call = channel.stream_stream(f"/hyetal.v1.RainfallService/{method}")(
                iter(_malformed(rng, originals)), timeout=_DEADLINE
            )
            try:
                for _ in call:
                    pass
            except grpc.RpcError:
                pass
            codes[call.code().name] += 1
            if call.code().name not in _CLEAN:
                failures.append((number, method, call.code().name, call.details()))
    return codes, failures
