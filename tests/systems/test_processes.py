"""What Windows does otherwise with signals, pipes, ports and consoles, as far as it can be played on Linux."""

import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from hyetal.client import Client
from hyetal.client.calls import embedded
from hyetal.client.cli.terminal import progress
from hyetal.server import machine
from hyetal.server.metrics import Metrics
from support import EXAMPLES, run_hyetal, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="plays Windows on Linux")

# As on Windows, the loop takes no signal handlers and watches no sockets for others. SIGUSR1 plays Ctrl-Break.
WINDOWS_LOOP = """
import asyncio, signal

class Loop(asyncio.selector_events.BaseSelectorEventLoop):
    def add_reader(self, *_):
        raise NotImplementedError

asyncio.events.new_event_loop = Loop
signal.SIGBREAK = signal.SIGUSR1
"""
SERVE = """
from hyetal.client.cli.main import main
from hyetal.server import app

app.warm_up = lambda *_, **__: None  # kernels load as the call needs them
main()
"""
WAIT_FOR_A_SIGNAL = """
import sys, threading
from hyetal.server.signals import on_stop_signals

async def wait():
    stopping = asyncio.Event()
    on_stop_signals(stopping.set)
    # It arrives on another thread, as on Windows, and so does not wake the loop.
    threading.Timer(0.05, signal.raise_signal, [getattr(signal, sys.argv[1])]).start()
    await stopping.wait()
    print("stopped")

asyncio.run(wait())
"""


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGBREAK"])
def test_each_signal_reaches_an_idle_loop_that_takes_no_handlers(name):
    command = [sys.executable, "-c", WINDOWS_LOOP + WAIT_FOR_A_SIGNAL, name]
    assert subprocess.run(command, capture_output=True, text=True, timeout=20).stdout == "stopped\n"


def test_a_server_on_such_a_loop_serves_and_drains(temperate):
    period = {"start": "2000-01-01", "years": 30, "step": "5min", "seed": 1}
    command = [sys.executable, "-c", WINDOWS_LOOP + SERVE, "serve", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            port = next(json.loads(line) for line in server.stderr if '"listening"' in line)["port"]
            with Client(f"127.0.0.1:{port}", retries=0) as connected:
                stream = connected.simulate_stream(temperate, **period)
                frames = stream.frames()
                first = next(frames)
                server.send_signal(signal.SIGUSR1)
                assert any('"draining"' in line for line in server.stderr)
                assert first.size + sum(frame.size for frame in frames) == stream.header.total_values
            assert server.wait(20) == 0
        finally:
            server.kill()


def test_the_embedded_server_reads_nothing_from_standard_input_and_still_ends_with_its_client():
    server = embedded.EmbeddedServer()
    try:
        assert server.address
        assert os.readlink(f"/proc/{server._process.pid}/fd/0") == os.devnull
        assert server._process.poll() is None
        server._process.stdin.close()
        wait_until(lambda: server._process.poll() == 0)
    finally:
        server._process.stdin = None
        server.close()


@pytest.mark.parametrize(("console", "flags"), [(True, 0x200), (False, 0x8000200)])
def test_the_embedded_server_is_spared_ctrl_c_and_opens_no_window(monkeypatch, console, flags):
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(os, "isatty", lambda _: console)
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setattr(subprocess, "CREATE_NO_WINDOW", 0x8000000, raising=False)
    assert embedded._detached() == {"creationflags": flags}


def test_a_metrics_port_in_use_is_refused_before_the_library_could_share_it():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(OSError, match="is the port in use"):
        Metrics().serve("127.0.0.1", taken.getsockname()[1])


def test_cpus_are_counted_without_affinity_or_control_groups(monkeypatch, tmp_path):
    monkeypatch.delattr(os, "sched_getaffinity")
    monkeypatch.setattr(os, "cpu_count", lambda: 12)
    assert machine.available_cpus(tmp_path / "absent", tmp_path / "absent") == 12


def test_progress_needs_no_standard_error(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    with progress("Generating") as advance:
        assert advance(1, 2) is None


def test_a_code_page_prints_what_it_can_and_escapes_the_rest(tmp_path):
    model = json.loads((EXAMPLES / "temperate.json").read_bytes()) | {"warnings": ["Łódź, 52°, km², 東京"]}
    Path(tmp_path, "model.json").write_text(json.dumps(model))
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    shown = run_hyetal("describe", tmp_path / "model.json", env=environment, encoding="cp1252").stdout
    assert r"\u0141ód\u017a, 52°, km², \u6771\u4eac" in shown
