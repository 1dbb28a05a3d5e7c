"""Where the server is, how to be let in, and when to try again."""

import os
import random
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import grpc

from hyetal.client.calls.embedded import EmbeddedServer
from hyetal.client.errors import translated_errors, warn
from hyetal.core.errors import require
from hyetal.v1 import rainfall_service_pb2 as pb

FilePath = str | os.PathLike[str]
_SERVICE = "/hyetal.v1.RainfallService/"
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 5.0
_SHORTEST_KEEPALIVE = 10  # the server hangs up on more frequent pings
_LONGEST_ANSWER_MS = 20_000
_CHANNEL = [
    ("grpc.lb_policy_name", "round_robin"),  # over the addresses of a name
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 2000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.use_local_subchannel_pool", 1),  # or a new client would inherit an old one's backoff
]


class Connection:
    """The arguments of the blocking and the asyncio client."""

    def __init__(
        self,
        server: str | EmbeddedServer | None = None,
        *,
        timeout: float | None = None,
        retries: int = 6,
        token: str | None = None,
        tls: bool = False,
        ca_cert: FilePath | None = None,
        client_cert: FilePath | None = None,
        client_key: FilePath | None = None,
        keepalive: float = 60,
    ) -> None:
        """Talks to `server` ("host:port"), or starts a server of its own.

        `timeout` is the deadline of a call in seconds, retries included. A call is tried again up to `retries` times
        in a row while the server is busy or out of reach, and a stream goes on where it broke.
        `token` is a bearer token. `tls` trusts the system's authorities, and `ca_cert` those in a PEM file;
        `client_cert` and `client_key` are for mutual TLS.
        A call pings the server after `keepalive` seconds of silence, 10 or more. The connection is given up if no
        answer comes in a third of that time, or in 20 s at most.
        """
        files = [Path(each).read_bytes() if each else None for each in (ca_cert, client_key, client_cert)]
        self._credentials = grpc.ssl_channel_credentials(*files) if tls or any(files) else None
        with translated_errors():
            require(keepalive >= _SHORTEST_KEEPALIVE, "keepalive", "must be 10 seconds or more")
            require(bool(client_cert) == bool(client_key), "client_key", "goes together with client_cert")
            require(all(" " < each <= "~" for each in token or ""), "token", "may hold only ASCII, without spaces")
            require(
                not self._credentials or (server and isinstance(server, str)), "tls", "needs the address of a server"
            )
        self._channel_options = [*_CHANNEL, *_keepalive_options(keepalive)]
        self._server, self._timeout, self._retries = server or EmbeddedServer(), timeout, retries
        if not isinstance(self._server, str):
            token, self._retries = self._server.token, 0
        elif token and not (self._credentials or self._server.startswith(("127.", "localhost:", "[::1]", "ipv4:127."))):
            warn(["the token travels in the clear; use TLS"])
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()

    @property
    def _address(self) -> str:
        return self._server if isinstance(self._server, str) else self._server.address

    def _open(self, module: Any = grpc) -> "Calls":
        """`module` is `grpc` or `grpc.aio`."""
        options = self._channel_options if isinstance(self._server, str) else [("grpc.enable_http_proxy", 0)]
        if self._credentials:
            return Calls(module.secure_channel(self._address, self._credentials, options))
        return Calls(module.insecure_channel(self._address, options))

    def _attempts(self) -> "Attempts":
        deadline = None if self._timeout is None else time.monotonic() + self._timeout
        return Attempts(self._address, self._retries, deadline, self._metadata)

    async def _call(self, method: str, request: Callable[[], Any]) -> Any:
        """The one response of `method`, a name in `Calls`. `request` makes what is sent, anew for each try."""
        raise NotImplementedError

    async def _whole(self, request: Any) -> tuple[Any, pb.StreamHeader]:
        """The result of a `StreamRequest` as one table, and its header."""
        raise NotImplementedError

    async def _aside(self, work: Callable[[], Any]) -> Any:
        """What slow `work` gives. The asyncio client keeps it off the event loop."""
        return work()

    async def _split(self, splitting: Any, take: Callable[[Any], None]) -> None:
        """Makes the calls of a grid's `Splitting`, and hands each `Block` of the result to `take`."""
        raise NotImplementedError

    def _end_server(self) -> None:
        if not isinstance(self._server, str):
            self._server.close()


def _keepalive_options(seconds: float) -> list[tuple[str, int]]:
    """They notice a server that vanished without closing."""
    silence_ms = round(min(seconds * 1000, 2**31 - 1))
    answer_ms = min(silence_ms // 3, _LONGEST_ANSWER_MS)
    return [
        ("grpc.keepalive_time_ms", silence_ms),
        ("grpc.keepalive_timeout_ms", answer_ms),
        ("grpc.http2.ping_timeout_ms", answer_ms),  # the one that ends the wait, after a minute unless set
        ("grpc.min_reconnect_backoff_ms", answer_ms),  # despite its name, the time that a new connection may take
    ]


@dataclass
class Attempts:
    """The tries of one call. Every call can be repeated safely, because the server keeps nothing."""

    address: str
    retries: int
    deadline: float | None  # by `time.monotonic`
    metadata: tuple[tuple[str, str], ...] = field(repr=False)  # it holds the token
    failures: int = 0  # in a row
    pause: float = 0.0  # seconds to wait before the next try

    @contextmanager
    def next_try(self) -> Iterator[dict[str, Any]]:
        """Gives gRPC's arguments for one try. A failure worth another try only sets `pause`; others are raised."""
        timeout = None if self.deadline is None else self.deadline - time.monotonic()
        with translated_errors(self.address):
            try:
                yield {"metadata": self.metadata, "timeout": timeout}
            except grpc.RpcError as error:
                self.pause = self._pause_after(error)

    def _pause_after(self, error: Any) -> float:
        """The seconds to wait before the next try. Raises the error if there is to be none."""
        pause = min(_FIRST_PAUSE * 2 ** min(self.failures, 10), _LONGEST_PAUSE) * random.uniform(0.6, 1.4)
        self.failures += 1
        late = self.deadline is not None and time.monotonic() + pause > self.deadline
        if late or self.failures > self.retries or not _may_pass(error.code(), error.details() or ""):
            raise error
        return pause


def _may_pass(code: grpc.StatusCode, details: str) -> bool:
    if code == grpc.StatusCode.RESOURCE_EXHAUSTED:
        return "larger than max" not in details  # gRPC's own refusal of a large message
    # A proxy that loses its server resets the stream, and a server at the end of its drain cancels it.
    cut = code in (grpc.StatusCode.INTERNAL, grpc.StatusCode.CANCELLED, grpc.StatusCode.UNKNOWN)
    return code == grpc.StatusCode.UNAVAILABLE or (
        cut and any(sign in details for sign in ("RST_STREAM", "Stream removed", "Cancelling all calls"))
    )


class Calls:
    """Requests and streams stay bytes, which lets depths be packed and unpacked without a loop."""

    def __init__(self, channel: Any) -> None:
        self.channel = channel
        self.fit = channel.unary_unary(_SERVICE + "Fit", None, pb.FitResponse.FromString)
        self.disaggregate = channel.unary_stream(_SERVICE + "Disaggregate")
        self.simulate = channel.unary_stream(_SERVICE + "Simulate")
        self.evaluate = channel.stream_unary(_SERVICE + "Evaluate", None, pb.EvaluateResponse.FromString)
        self.describe = channel.unary_unary(_SERVICE + "Describe", None, pb.DescribeResponse.FromString)
