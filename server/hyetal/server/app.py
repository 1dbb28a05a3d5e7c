"""Starts and stops a server."""

import asyncio
import logging
import os
import signal
import sys
from wsgiref.simple_server import WSGIServer

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection
from prometheus_client import start_http_server

from hyetal.core.warm_up import warm_up
from hyetal.server.calls import SERVICE, Gate
from hyetal.server.logs import log_as_json
from hyetal.server.metrics import Metrics
from hyetal.server.pool import Pool, Share
from hyetal.server.servicer import Servicer
from hyetal.server.settings import Settings

_log = logging.getLogger("hyetal.server")
_HEALTH_NOTICE_SECONDS = 0.2  # lets watchers see NOT_SERVING before the port closes


class Server:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.metrics = settings, Metrics()
        self._pool = Pool(settings.workers or os.cpu_count() or 1)
        self.metrics.workers.set(self._pool.workers)
        self.metrics.queue_depth.set_function(self._pool.queue_depth)
        self.metrics.busy_workers.set_function(self._pool.busy_workers)
        self._health = health.aio.HealthServicer()
        self._metrics_server: WSGIServer | None = None
        self.port = self.metrics_port = 0

    async def start(self) -> None:
        """Listens, and reports NOT_SERVING until `set_serving`."""
        settings = self.settings
        # Kernels release the GIL, but Python between them would hold up the event loop for 5 ms at a time.
        sys.setswitchinterval(0.0005)
        self._grpc = grpc.aio.server(
            options=[
                ("grpc.so_reuseport", 0),  # or two servers would silently share a port
                ("grpc.max_receive_message_length", settings.max_request_mib * 2**20),
            ]
        )
        gate = Gate(settings, self._pool, self.metrics)
        self._grpc.add_generic_rpc_handlers([Servicer(settings, self.metrics).handlers(gate)])
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._grpc)
        reflection.enable_server_reflection((SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME), self._grpc)
        await self.set_serving(False)
        try:
            self.port = self._grpc.add_insecure_port(self.address(settings.port))
        except RuntimeError:
            raise OSError(f"cannot listen on {self.address(settings.port)}; is the port in use?") from None
        if settings.metrics_port is not None:
            self._metrics_server = start_http_server(settings.metrics_port, settings.host, self.metrics.registry)[0]
            self.metrics_port = self._metrics_server.server_port
        await self._grpc.start()

    def share(self) -> Share:
        return Share(self._pool)

    def address(self, port: int) -> str:
        host = self.settings.host
        return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"

    async def set_serving(self, serving: bool) -> None:
        status = health_pb2.HealthCheckResponse.SERVING if serving else health_pb2.HealthCheckResponse.NOT_SERVING
        for service in ("", SERVICE):
            await self._health.set(service, status)

    async def stop(self, grace: float) -> None:
        """Lets running calls finish for up to `grace` seconds."""
        await self._health.enter_graceful_shutdown()
        await asyncio.sleep(min(grace, _HEALTH_NOTICE_SECONDS))
        await self._grpc.stop(grace)
        self._pool.close()
        if self._metrics_server:
            self._metrics_server.shutdown()
            self._metrics_server.server_close()


def run(settings: Settings) -> None:
    log_as_json(settings.log_level)
    asyncio.run(_serve(settings))


async def _serve(settings: Settings) -> None:
    server, stopping = Server(settings), asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    await server.start()
    _log.info("listening", extra={"port": server.port, "metrics_port": server.metrics_port})
    warming, stopped = asyncio.wrap_future(server.share().submit(warm_up)), asyncio.ensure_future(stopping.wait())
    await asyncio.wait((warming, stopped), return_when=asyncio.FIRST_COMPLETED)
    if warming.done():
        warming.result()
        await server.set_serving(True)
        _log.info("ready", extra={"address": server.address(server.port)})
    await stopped
    _log.info("draining")
    await server.stop(settings.drain_seconds)
