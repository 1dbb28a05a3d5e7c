"""The asyncio client. Its methods take what those of `Client` take."""

import asyncio
from collections.abc import AsyncIterator, Callable
from typing import Any, Self

import grpc
import pandas as pd

from hyetal.client import requests
from hyetal.client.connection import Calls, Connection
from hyetal.client.errors import translated_errors, warn
from hyetal.client.evaluation import Evaluation, evaluations_of
from hyetal.client.frames import Rainfall, to_table, zone_of
from hyetal.client.models import Model
from hyetal.client.requests import Contenders, ModelSource, SiteModels, StreamRequest
from hyetal.client.results import Chunk, Result
from hyetal.client.tables import Table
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
        calls, attempts = await self._calls(), self._attempts()
        with translated_errors(self._address):
            while True:
                try:
                    return await getattr(calls, method)(request(), **attempts.arguments)
                except grpc.RpcError as error:
                    await asyncio.sleep(attempts.pause_after(error))

    async def fit(
        self,
        record: Rainfall | None = None,
        *,
        method: str = "auto",
        from_: str | None = None,
        to: str | None = None,
        seed: int | None = None,
        **options: Any,
    ) -> Model:
        with translated_errors():
            request = requests.fit_request(record, method, {"from_step": from_, "to_step": to, "seed": seed}, options)
        model = Model((await self._call("fit", lambda: request)).model)
        warn(model.warnings)
        return model

    async def disaggregate(self, coarse: Rainfall, *, to: str, **arguments: Any) -> pd.DataFrame:
        return await (await self.disaggregate_stream(coarse, to=to, **arguments)).frame()

    async def disaggregate_stream(
        self, coarse: Rainfall, *, to: str, model: SiteModels | None = None, step: str | None = None, **arguments: Any
    ) -> "AsyncStream":
        with translated_errors():
            table = to_table(coarse, step)
            if model is None:
                model = {site: await self.fit(**fit) for site, fit in requests.self_fits(table, to).items()}
            return AsyncStream(
                self, requests.disaggregate_request(table, zone_of(coarse, table), model, to, **arguments)
            )

    async def simulate(self, model: ModelSource, *, start: Any, step: str, **arguments: Any) -> pd.DataFrame:
        return await (await self.simulate_stream(model, start=start, step=step, **arguments)).frame()

    async def simulate_stream(self, model: ModelSource, *, start: Any, step: str, **arguments: Any) -> "AsyncStream":
        with translated_errors():
            return AsyncStream(self, requests.simulate_request(model, start, step, **arguments))

    async def evaluate(self, series: Rainfall, *, observed: Rainfall | None = None, **options: Any) -> Evaluation:
        with translated_errors():
            messages = requests.evaluate_requests(series, observed, options)
        return evaluations_of(await self._call("evaluate", messages))[0]

    async def trial(self, record: Rainfall, contenders: Contenders = "auto", **arguments: Any) -> list[Evaluation]:
        with translated_errors():
            messages = requests.trial_requests(record, contenders, **arguments)
        return evaluations_of(await self._call("evaluate", messages))


class AsyncStream(Result):
    """As `Stream`, with `async for`."""

    def __init__(self, client: AsyncClient, request: StreamRequest) -> None:
        super().__init__(request)
        self._client = client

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
        client = self._client
        calls, attempts = await client._calls(), client._attempts()
        with translated_errors(client._address):
            while self.summary is None:
                call = getattr(calls, self._request.method)(self._content(), **attempts.arguments)
                try:
                    async for response in call:
                        if batch := self._take(response):
                            attempts.failures = 0
                            yield batch
                    self._require_summary()
                except grpc.RpcError as error:
                    await asyncio.sleep(attempts.pause_after(error))
                finally:
                    call.cancel()
