"""What every call goes through: admission, metrics, a log line, and an end to its work."""

import asyncio
import logging
import secrets
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import grpc

from hyetal.server.metrics import Metrics
from hyetal.server.pool import Pool, Share
from hyetal.server.settings import Settings
from hyetal.server.status import Refusal, status_of

SERVICE = "hyetal.v1.RainfallService"
Result = TypeVar("Result")
Context = grpc.aio.ServicerContext[bytes, bytes]
_log = logging.getLogger("hyetal.calls")


class Call:
    def __init__(self, context: Context, share: Share, coordinators: ThreadPoolExecutor, meters: "_Meters") -> None:
        self._context, self._coordinators, self._meters = context, coordinators, meters
        self.share = share
        self.request_id = secrets.token_hex(8)

    def start(self, function: Callable[..., Result], *arguments: Any) -> asyncio.Future[Result]:
        """Runs a short unit on a worker."""
        return asyncio.wrap_future(self.share.submit(function, *arguments))

    async def coordinate(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Runs a function that hands units to `share.run_all` and waits for them."""
        return await asyncio.wrap_future(self._coordinators.submit(function, *arguments))

    async def send(self, message: bytes) -> None:
        """Returns when the transport has room, which is what holds a slow reader's work back."""
        await self._context.write(message)
        self._meters.sent.inc()

    async def receive(self, messages: AsyncIterator[bytes]) -> AsyncIterator[bytes]:
        async for message in messages:
            self._meters.received.inc()
            yield message


class _Meters:
    def __init__(self, metrics: Metrics, kind: str, method: str) -> None:
        labels = (kind, SERVICE, method)
        self.started, self.seconds = metrics.started.labels(*labels), metrics.seconds.labels(*labels)
        self.received, self.sent = metrics.received.labels(*labels), metrics.sent.labels(*labels)
        self.handled = {code: metrics.handled.labels(*labels, _code_label(code)) for code in grpc.StatusCode}


def _code_label(code: grpc.StatusCode) -> str:
    spelled = {grpc.StatusCode.OK: "OK", grpc.StatusCode.CANCELLED: "Canceled"}
    return spelled.get(code, code.name.title().replace("_", ""))


class Gate:
    """gRPC's own limit on concurrent calls would turn health checks away too, so calls are admitted here."""

    def __init__(self, settings: Settings, pool: Pool, metrics: Metrics) -> None:
        self._settings, self._pool, self._metrics = settings, pool, metrics
        self._coordinators = ThreadPoolExecutor(settings.max_calls, "coordinator")
        self._active = 0
        metrics.active_calls.set_function(lambda: self._active)

    def handler(self, method: str, kind: str, serve: Callable[[Any, Call], Awaitable[bytes | None]]) -> Any:
        """Messages stay bytes here: gRPC would answer one that does not parse with INTERNAL."""
        meters = _Meters(self._metrics, kind, method)

        async def handle(request: Any, context: Context) -> bytes | None:
            call = Call(context, Share(self._pool), self._coordinators, meters)
            began, code, cause = time.monotonic(), grpc.StatusCode.OK, ""
            meters.started.inc()
            meters.received.inc(isinstance(request, bytes))
            self._active += 1
            try:
                self._admit()
                response = await serve(request, call)
                meters.sent.inc(response is not None)
                return response
            except (asyncio.CancelledError, grpc.aio.InternalError, asyncio.InvalidStateError):
                # A write to a caller who has left fails before the task is cancelled.
                late = (remaining := context.time_remaining()) is not None and remaining < 0.01
                code = grpc.StatusCode.DEADLINE_EXCEEDED if late else grpc.StatusCode.CANCELLED
                raise asyncio.CancelledError from None
            except Exception as error:
                status = status_of(error, call.request_id)
                code, cause = status.code, status.details
                if code == grpc.StatusCode.INTERNAL:
                    _log.exception("call failed", extra={"request_id": call.request_id})
            finally:
                call.share.stop()
                self._active -= 1
                seconds = time.monotonic() - began
                meters.seconds.observe(seconds)
                meters.handled[code].inc()
                if _log.isEnabledFor(logging.INFO):
                    facts = {"request_id": call.request_id, "method": method, "code": code.name, "cause": cause}
                    _log.info("call ended", extra=facts | {"seconds": round(seconds, 6)})
            await context.abort(status.code, status.details, status.trailing_metadata)
            return None

        return {
            "unary": grpc.unary_unary_rpc_method_handler,
            "server_stream": grpc.unary_stream_rpc_method_handler,
            "client_stream": grpc.stream_unary_rpc_method_handler,
        }[kind](handle)

    def _admit(self) -> None:
        if self._active > self._settings.max_calls:
            cause = f"the server is at its limit of {self._settings.max_calls} calls; try again shortly"
            raise Refusal(grpc.StatusCode.RESOURCE_EXHAUSTED, cause)
