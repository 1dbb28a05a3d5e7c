"""Where the server is, and the calls that it takes."""

from typing import Any

import grpc

from hyetal.client.embedded import EmbeddedServer
from hyetal.v1 import rainfall_service_pb2 as pb

_SERVICE = "/hyetal.v1.RainfallService/"


class Connection:
    """Shared by the blocking and the asyncio client."""

    def __init__(self, server: str | EmbeddedServer | None) -> None:
        self._server = server or EmbeddedServer()

    @property
    def address(self) -> str:
        return self._server if isinstance(self._server, str) else self._server.address

    def open(self, module: Any = grpc) -> "Calls":
        """`module` is `grpc` or `grpc.aio`."""
        options = [] if isinstance(self._server, str) else [("grpc.enable_http_proxy", 0)]
        return Calls(module.insecure_channel(self.address, options))

    def close(self) -> None:
        if not isinstance(self._server, str):
            self._server.close()


class Calls:
    """Requests go out as bytes, which lets depths be packed without a loop."""

    def __init__(self, channel: Any) -> None:
        self.channel = channel
        self.fit = channel.unary_unary(_SERVICE + "Fit", None, pb.FitResponse.FromString)
        self.disaggregate = channel.unary_stream(_SERVICE + "Disaggregate", None, pb.DisaggregateResponse.FromString)
        self.simulate = channel.unary_stream(_SERVICE + "Simulate", None, pb.SimulateResponse.FromString)
        self.evaluate = channel.stream_unary(_SERVICE + "Evaluate", None, pb.EvaluateResponse.FromString)
