"""The server that a client starts for itself. It prints its port, and ends when its standard input closes."""

import asyncio
import os
import sys

from hyetal.server.app import Server
from hyetal.server.logs import log_as_json
from hyetal.server.settings import Settings

# The environment may describe a deployment; only these of its settings make sense for a private server.
_INHERITED = {"workers", "models_dir"}


async def _serve() -> None:
    for name in Settings.model_fields.keys() - _INHERITED:
        os.environ.pop(f"HYETAL_{name.upper()}", None)
    server = Server(Settings(port=0, max_request_mib=2047))
    await server.start()
    await server.set_serving(True)  # kernels load as calls need them
    print(server.port, flush=True)
    await asyncio.to_thread(sys.stdin.buffer.read)
    os._exit(0)  # nothing is kept, and the client is waiting


if __name__ == "__main__":
    log_as_json("error")
    asyncio.run(_serve())
