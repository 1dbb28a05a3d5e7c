"""A private server in a child process. It loads numba while this process loads pandas, and shares no GIL with it."""

import os
import secrets
import subprocess
import sys
import weakref
from functools import cached_property
from typing import Any


class EmbeddedServer:
    def __init__(self) -> None:
        # -P keeps the user's own files in the working directory from shadowing modules.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "hyetal.server.embedded"],
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            **_detached(),
        )
        self.token = secrets.token_hex(16)
        if self._process.stdin:
            self._process.stdin.write(f"{self.token}\n".encode())
            self._process.stdin.flush()
        self.close = weakref.finalize(self, _end, self._process)

    @cached_property
    def address(self) -> str:
        """Waits until the server listens."""
        port = self._process.stdout.readline().strip() if self._process.stdout else b""
        if not port.isdigit():
            raise OSError("the embedded server did not start; its own message stands above")
        return f"127.0.0.1:{int(port)}"


def _detached() -> dict[str, Any]:
    """Ctrl-C is for the client, which then closes the pipe."""
    if sys.platform == "win32":
        # Under a program without a console, the server would open a window. With one, its messages belong there.
        hidden = 0 if os.isatty(2) else subprocess.CREATE_NO_WINDOW
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | hidden}
    return {"start_new_session": True}


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    process.communicate()
