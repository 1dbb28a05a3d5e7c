"""Keeps the server at work on the next tiles while the caller writes."""

import queue
import threading
from collections.abc import Callable, Iterator
from typing import Any

from hyetal.client.calls.grids.splitting import Call, Splitting
from hyetal.client.calls.requests import StreamRequest
from hyetal.client.data.tables import Table
from hyetal.v1.rainfall_service_pb2 import StreamSummary

_CALLS_AT_ONCE = 2
_LOOK_SECONDS = 0.1


def stretches(start: Callable[[StreamRequest], Any], splitting: Splitting) -> Iterator[tuple[Call, Table]]:
    """Each call's in time order, from the blocking stream that `start` gives for it.

    Only the caller's thread touches a file, because NetCDF is not safe for several.
    """
    arrivals: queue.Queue[tuple[Call, Any]] = queue.Queue(maxsize=1)
    abandoned = threading.Event()

    def deliver(call: Call, item: Any) -> bool:
        while not abandoned.is_set():
            try:
                arrivals.put((call, item), timeout=_LOOK_SECONDS)
            except queue.Full:
                continue
            return True
        return False

    def fetch(call: Call) -> None:
        try:
            stream = start(call.request)
            if all(deliver(call, table) for table in stream._tables()):
                deliver(call, stream.summary)
        except Exception as error:
            deliver(call, error)

    calls, running = splitting.calls(), 0
    try:
        while True:
            while running < _CALLS_AT_ONCE and (call := next(calls, None)):
                threading.Thread(target=fetch, args=(call,), daemon=True).start()
                running += 1
            if not running:
                return
            call, item = arrivals.get()
            if isinstance(item, Exception):
                raise item
            if isinstance(item, StreamSummary):
                splitting.summaries.add(item)
                running -= 1
            else:
                yield call, item
    finally:
        abandoned.set()
