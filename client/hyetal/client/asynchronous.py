"""The asyncio client. Its methods take what those of `Client` take."""

import asyncio
from collections.abc import AsyncIterator, Callable, Mapping
from typing import Any, Self

import grpc
import pandas as pd

from hyetal.client.calls import operations, requests
from hyetal.client.calls.connection import Calls, Connection
from hyetal.client.calls.guides import GivenGuides, Trust
from hyetal.client.calls.requests import ModelSource, SiteModels, StreamRequest
from hyetal.client.calls.results import Chunk, Result
from hyetal.client.data.frames import Rainfall
from hyetal.client.data.places import SitePlaces
from hyetal.client.data.tables import Table
from hyetal.client.errors import translated_errors
from hyetal.wire.batches import Batch


class AsyncClient(Connection):
    """As `Client`, with `async with` and `await`."""

    _opened: Calls | None = None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        if self._opened:
            await self._opened.channel.close()
        self._end_server()

    async def _calls(self) -> Calls:
        if self._opened is None:
            await asyncio.to_thread(lambda: self._address)  # an embedded server takes a moment
            self._opened = self._opened or self._open(grpc.aio)
        return self._opened

    async def _call(self, method: str, request: Callable[[], Any]) -> Any:
        calls = await self._calls()
        attempts = self._attempts()
        while True:
            with attempts.next_try() as arguments:
                return await getattr(calls, method)(request(), **arguments)
            await asyncio.sleep(attempts.pause)

    async def _whole(self, request: StreamRequest) -> tuple[Table, Any]:
        stream = AsyncStream(self, request)
        (table,) = [table async for table in stream._tables(whole=True)]
        return table, stream.header

    async def _aside(self, work: Callable[[], Any]) -> Any:
        return await asyncio.to_thread(work)

    async def _split(self, splitting: Any, take: Callable[[Any], None]) -> None:
        for call in splitting.calls():
            stream = AsyncStream(self, call.request)
            async for table in stream._tables():
                take(call.block(table))
            assert stream.summary is not None
            splitting.summaries.add(stream.summary, call)

    disaggregate = operations.async_disaggregate
    simulate = operations.simulate
    fit = operations.fit
    evaluate = operations.evaluate
    theoretical_statistics = operations.theoretical_statistics
    trial = operations.trial
    design_storms = operations.design_storms

    async def disaggregate_stream(
        self,
        coarse: Rainfall,
        *,
        to: str,
        model: SiteModels | None = None,
        step: str | None = None,
        guides: "GivenGuides | None" = None,
        guide_coordinates: SitePlaces | None = None,
        guide_options: Mapping[str, Any] | None = None,
        trust: Trust | None = None,
        **arguments: Any,
    ) -> "AsyncStream":
        """Splits `coarse` to step `to`. Takes what `Client.disaggregate_stream` takes."""
        arguments |= {"guides": guides, "guide_coordinates": guide_coordinates, "guide_options": guide_options}
        arguments["trust"] = trust
        request = await operations.prepare_disaggregation(self, coarse, to, model, step, arguments)
        return AsyncStream(self, request)

    async def simulate_stream(self, model: ModelSource, *, start: Any, step: str, **arguments: Any) -> "AsyncStream":
        """Synthetic rain from `start`, for `years` or until `end`. Takes what `Client.simulate_stream` takes."""
        with translated_errors():
            return AsyncStream(self, requests.simulate_request(model, start, step, **arguments))


class AsyncStream(Result):
    """As `Stream`, with `async for`."""

    async def __aiter__(self) -> AsyncIterator[Chunk]:
        async for batch in self._batches():
            for chunk in self._chunks(batch):
                yield chunk

    async def frames(self) -> AsyncIterator[pd.DataFrame]:
        async for table in self._tables():
            yield self._frame(table)

    async def frame(self) -> pd.DataFrame:
        (table,) = [table async for table in self._tables(whole=True)]
        return self._frame(table)

    async def _tables(self, whole: bool = False) -> AsyncIterator[Table]:
        assembler = None
        async for batch in self._batches():
            assembler = assembler or self._assembler(whole)
            if table := assembler.add(batch):
                yield table

    async def _batches(self) -> AsyncIterator[Batch]:
        self._begin()
        calls = await self._client._calls()
        attempts = self._client._attempts()
        while self.summary is None:
            await asyncio.sleep(attempts.pause)
            with self._resumed_call(calls, attempts) as call:
                async for response in call:
                    if batch := self._take(response, attempts):
                        yield batch
