"""A forecast of 51 members and 100 sites, and a single series, beside a bare gRPC stream and an empty call."""

import tempfile
from functools import partial
from pathlib import Path

import grpc
import pandas as pd

from bare import Bare, bare_server
from harness import EXAMPLES, ServerProcess, paired, seconds, time_target
from hyetal.client import Client, load_model
from hyetal.v1 import rainfall_service_pb2 as pb
from hyetal.v1.rainfall_service_pb2_grpc import RainfallServiceStub

_SITES = {f"site {n}": (47 + n // 10 * 0.1, 7 + n % 10 * 0.15) for n in range(100)}


def ensemble(client: Client, bare: Bare, depths: pd.DataFrame) -> None:
    def timed(**arguments: object) -> float:
        return seconds(partial(client.disaggregate, depths, to="15min", **arguments), 2)

    stream = partial(bare.stream, 24 * depths.size)
    time_target("with no model, over a bare stream", *paired(timed, stream), 20)
    time_target("Bartlett-Lewis, over a bare stream", *paired(partial(timed, model="temperate"), stream), 10)
    coupled, alone = (partial(timed, coordinates=_SITES, coupling=how) for how in ("distance", "independent"))
    time_target("coupled by distance, over uncoupled", *paired(coupled, alone), 2)


def single(address: str, bare: Bare, depths: pd.Series) -> None:
    series = {"start_time": {"seconds": 1767225600}, "step": {"duration": {"seconds": 21600}}, "depths": depths}
    request = pb.DisaggregateRequest(
        inputs=[{"series": [series]}], to_step={"duration": {"seconds": 900}}, model_name="temperate"
    )
    with grpc.insecure_channel(address) as channel:
        stub = RainfallServiceStub(channel)
        times = paired(lambda: seconds(lambda: list(stub.Disaggregate(request)), 300), bare.empty_call)
    time_target("one site and member, over an empty call", *times, 5)


def main() -> None:
    with tempfile.TemporaryDirectory() as models:
        load_model(EXAMPLES / "temperate.json").save(Path(models, "temperate.json"))
        with ServerProcess("--models-dir", models) as server, Client(server.address) as client, bare_server() as bare:
            depths = client.simulate("temperate", start="2026-01-01", end="2026-01-11", step="6h", members=5100, seed=1)
            depths.columns = pd.MultiIndex.from_product([list(_SITES), range(51)])
            ensemble(client, bare, depths)
            single(server.address, bare, depths.iloc[:, 0])


if __name__ == "__main__":
    main()
