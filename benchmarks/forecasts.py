"""A forecast ensemble beside a bare gRPC stream, and a gauge network with and without coupling."""

import tempfile
from functools import partial
from pathlib import Path

import grpc
import numpy as np
import pandas as pd

from bare import bare_server
from harness import EXAMPLES, ServerProcess, network_statistics, paired, seconds, show, synthetic_network, target
from hyetal.client import Client, load_model
from hyetal.v1 import rainfall_service_pb2 as pb
from hyetal.v1.rainfall_service_pb2_grpc import RainfallServiceStub


def speed(client: Client, address: str) -> None:
    depths = client.simulate("temperate", start="2026-01-01", end="2026-01-11", step="6h", members=5100, seed=1)
    depths.columns = pd.MultiIndex.from_product([[f"site {n}" for n in range(100)], range(51)])
    one = depths.iloc[:, 0]
    series = {"start_time": {"seconds": 1767225600}, "step": {"duration": {"seconds": 21600}}, "depths": one}
    request = pb.DisaggregateRequest(
        inputs=[{"series": [series]}], to_step={"duration": {"seconds": 900}}, model_name="temperate"
    )
    with bare_server() as bare, grpc.insecure_channel(address) as channel:
        stub = RainfallServiceStub(channel)
        ensemble = partial(client.disaggregate, depths, to="15min", model="temperate")
        ours, theirs = paired(lambda: seconds(ensemble, 2), lambda: bare.stream(24 * depths.size))
        target(
            "51 members of 100 sites, over a bare stream",
            ours / theirs,
            at_most=10,
            detail=f"{1e3 * ours:.0f} against {1e3 * theirs:.0f} ms",
        )
        ours, theirs = paired(lambda: seconds(lambda: list(stub.Disaggregate(request)), 300), bare.empty_call)
        framed = seconds(lambda: client.disaggregate(one, to="15min", model="temperate"), 500)
        detail = f"{1e3 * ours:.2f} against {1e3 * theirs:.2f} ms; {1e3 * framed:.2f} ms from and to pandas"
        target("one site and member, over an empty call", ours / theirs, at_most=5, detail=detail)


def coupling(client: Client) -> None:
    """Forty years: the first twenty train. The share of storms in common sets the correlation."""
    for common in (0.5, 0.7, 0.9):
        network = synthetic_network(client, "temperate", 40, seed=1, common=common)
        train, truth = network[:"2020"], network["2021":]
        totals, whole, single = (
            truth.resample("1D").sum(),
            client.fit(train),
            client.fit(train.iloc[:, 0], method="fragments"),
        )
        runs = {
            "network model": (whole, "together"),
            "shared timing": (single, "together"),
            "independent": (single, "independent"),
        }
        rows = {"truth": network_statistics(truth)}
        for name, (model, how) in runs.items():
            frames = (client.disaggregate(totals, to="1h", model=model, seed=seed, coupling=how) for seed in range(5))
            rows[name] = np.mean([network_statistics(frame) for frame in frames], axis=0)
        table = pd.DataFrame(rows, ["correlation", "areal maximum mm"]).T
        show(f"Six gauges with {common:.0%} of their storms in common", table)
        for name in ("network model", "shared timing"):
            target(f"{name}, error in correlation", abs(rows[name][0] - rows["truth"][0]), at_most=0.1)
            target(f"{name}, error % in the areal maximum", 100 * abs(rows[name][1] / rows["truth"][1] - 1), at_most=10)


def main() -> None:
    with tempfile.TemporaryDirectory() as models:
        load_model(EXAMPLES / "temperate.json").save(Path(models, "temperate.json"))
        with ServerProcess("--models-dir", models) as server, Client(server.address) as client:
            speed(client, server.address)
            coupling(client)


if __name__ == "__main__":
    main()
