"""A gRPC server that does nothing but send bytes: the ceiling for any service on this transport."""

import asyncio
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import grpc

from harness import seconds

_MESSAGE = bytes(2**19)


class Bare:
    def __init__(self, channel: grpc.Channel) -> None:
        self._empty, self._stream = channel.unary_unary("/Bare/Empty"), channel.unary_stream("/Bare/Stream")

    def empty_call(self) -> float:
        return seconds(lambda: self._empty(b""), 1000)

    def stream(self, values: int) -> float:
        """The seconds to receive this many doubles, as raw messages of 512 kB."""
        return seconds(lambda: all(self._stream(b"%d" % (8 * values))), 7)


@contextmanager
def bare_server() -> Iterator[Bare]:
    with subprocess.Popen([sys.executable, __file__], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout
        with grpc.insecure_channel(f"127.0.0.1:{int(process.stdout.readline())}") as channel:
            yield Bare(channel)


async def _serve() -> None:
    async def empty(request: bytes, _: Any) -> bytes:
        return request

    async def stream(request: bytes, context: Any) -> None:
        for left in range(int(request), 0, -len(_MESSAGE)):
            await context.write(_MESSAGE[:left])

    server = grpc.aio.server()
    methods = {
        "Empty": grpc.unary_unary_rpc_method_handler(empty),
        "Stream": grpc.unary_stream_rpc_method_handler(stream),
    }
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("Bare", methods)])
    port = server.add_insecure_port("127.0.0.1:0")
    await server.start()
    print(port, flush=True)
    await asyncio.to_thread(sys.stdin.buffer.read)
    await server.stop(0)


if __name__ == "__main__":
    asyncio.run(_serve())
