"""A client that is already connected finds a replica that appears later, and its running stream stays whole."""

import contextlib
import socket
import struct
import sys
import threading
import time

import pandas as pd
import pytest

from hyetal.client import Client
from hyetal.client.calls import connection
from support import ServerProcess, wait_until

LONG = {"start": "2000-01-01", "years": 30, "step": "5min", "seed": 1}
AGE_SECONDS = 0.3
IPV4_RECORD = 1


class NameServer:
    """Answers every DNS question with `hosts`, as Kubernetes does for a headless Service."""

    def __init__(self, *hosts):
        self.hosts = list(hosts)
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._socket.getsockname()[1]}"
        threading.Thread(target=self._serve, daemon=True).start()

    def close(self):
        self._socket.close()

    def _serve(self):
        with contextlib.suppress(OSError):
            while True:
                query, sender = self._socket.recvfrom(512)
                self._socket.sendto(self._answer(query), sender)

    def _answer(self, query):
        name_end = query.index(0, 12) + 1
        (kind,) = struct.unpack_from(">H", query, name_end)
        hosts = list(self.hosts) if kind == IPV4_RECORD else []
        header = query[:2] + struct.pack(">5H", 0x8180, 1, len(hosts), 0, 0)
        records = [struct.pack(">3HIH", 0xC00C, IPV4_RECORD, 1, 0, 4) + socket.inet_aton(host) for host in hosts]
        return header + query[12 : name_end + 4] + b"".join(records)


def calls_taken(replica):
    return replica.metric("grpc_server_started_total")


@pytest.mark.skipif(sys.platform == "darwin", reason="needs a second loopback address")
def test_calls_spread_to_a_later_replica_while_a_stream_stays_whole(server, client, models_dir, monkeypatch):
    eager = [*connection._CHANNEL, ("grpc.dns_min_time_between_resolutions_ms", 100)]  # gRPC waits 30 s
    monkeypatch.setattr(connection, "_CHANNEL", eager)
    port, taken_before = server.ports["port"], calls_taken(server)
    flags = ("--host", "127.0.0.2", "--port", port, "--models-dir", models_dir, "--max-connection-age", AGE_SECONDS)
    with (
        ServerProcess(*flags) as first,
        contextlib.closing(NameServer("127.0.0.2")) as names,
        Client(f"dns://{names.address}/hyetal.test.:{port}", retries=0) as connected,
    ):
        frames = connected.simulate_stream("temperate", **LONG).frames()
        received = [next(frames)]
        names.hosts.append("127.0.0.1")  # the shared server is the later replica

        def later_takes_calls():
            connected.simulate("temperate", start="2000-01-01", years=1, step="1d")
            return calls_taken(server) >= taken_before + 20

        wait_until(later_takes_calls, 15)
        time.sleep(2 * AGE_SECONDS)
        ended = len(first.entries("call ended"))
        received += frames
        wait_until(lambda: len(first.entries("call ended")) == ended + 1, 5)  # so it was running, not merely buffered
    pd.testing.assert_frame_equal(pd.concat(received), client.simulate("temperate", **LONG), check_exact=True)
