"""The blocking client."""

import time
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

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

if TYPE_CHECKING:
    from hyetal.client.files.tables.design.reader import GivenTable


class Client(Connection):
    """Fits, disaggregates, simulates and evaluates on a Hyetal server. Threads may share it."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if "_calls" in vars(self):
            self._calls.channel.close()
        self._end_server()

    @cached_property
    def _calls(self) -> Calls:
        return self._open()

    async def _call(self, method: str, request: Callable[[], Any]) -> Any:
        """Blocks. It is a coroutine only so that `operations` can serve both clients."""
        attempts = self._attempts()
        while True:
            with attempts.next_try() as arguments:
                return getattr(self._calls, method)(request(), **arguments)
            time.sleep(attempts.pause)

    async def _whole(self, request: StreamRequest) -> tuple[Table, Any]:
        stream = Stream(self, request)
        (table,) = stream._tables(whole=True)
        return table, stream.header

    async def _split(self, splitting: Any, take: Callable[[Any], None]) -> None:
        for call, table in splitting.stretches(lambda request: Stream(self, request)):
            take(call.block(table))

    disaggregate = operations.blocking_disaggregate
    simulate = operations.blocking(operations.simulate)
    fit = operations.blocking(operations.fit)
    evaluate = operations.blocking(operations.evaluate)
    theoretical_statistics = operations.blocking(operations.theoretical_statistics)
    trial = operations.blocking(operations.trial)
    design_storms = operations.blocking(operations.design_storms)

    def disaggregate_stream(
        self,
        coarse: Rainfall,
        *,
        to: str,
        model: SiteModels | None = None,
        members: int = 1,
        first_member: int = 1,
        seed: int | None = None,
        step: str | None = None,
        chunk_values: int | None = None,
        guides: "GivenGuides | None" = None,
        guide_coordinates: SitePlaces | None = None,
        guide_options: Mapping[str, Any] | None = None,
        trust: Trust | None = None,
        **options: Any,
    ) -> "Stream":
        """As `disaggregate`, but the result is read as it arrives. `chunk_values` sets the size of its chunks."""
        options |= {"members": members, "first_member": first_member, "seed": seed, "chunk_values": chunk_values}
        options |= {"guides": guides, "guide_coordinates": guide_coordinates, "guide_options": guide_options}
        options["trust"] = trust
        request = operations.finish(operations.prepare_disaggregation(self, coarse, to, model, step, options))
        return Stream(self, request)

    def simulate_stream(
        self,
        model: ModelSource,
        *,
        start: Any,
        step: str,
        years: int | None = None,
        end: Any = None,
        members: int = 1,
        first_member: int = 1,
        seed: int | None = None,
        site: str = "",
        chunk_values: int | None = None,
    ) -> "Stream":
        """Synthetic rain from `start`, for `years` or until `end`."""
        settings = {"members": members, "first_member": first_member, "seed": seed, "chunk_values": chunk_values}
        with translated_errors():
            return Stream(self, requests.simulate_request(model, start, step, end, years=years, site=site, **settings))


def design_storms(
    table: "GivenTable", years: float = 100, duration: str = "6h", to: str = "5min", **arguments: Any
) -> pd.DataFrame:
    """As `Client.design_storms`, on a server of its own."""
    with Client() as client:
        return client.design_storms(table, years, duration, to, **arguments)


class Stream(Result):
    """A result that is read once, as it arrives: iterate over it for chunks, or call `frames` or `frame`."""

    def __iter__(self) -> Iterator[Chunk]:
        for batch in self._batches():
            yield from self._chunks(batch)

    def frames(self) -> Iterator[pd.DataFrame]:
        """Consecutive stretches of time, each with every column."""
        for table in self._tables():
            yield self._frame(table)

    def frame(self) -> pd.DataFrame:
        """The whole result. Its `attrs` hold the header and the summary."""
        (table,) = self._tables(whole=True)
        return self._frame(table)

    def _tables(self, whole: bool = False) -> Iterator[Table]:
        assembler = None
        for batch in self._batches():
            assembler = assembler or self._assembler(whole)
            if table := assembler.add(batch):
                yield table

    def _batches(self) -> Iterator[Batch]:
        self._begin()
        attempts = self._client._attempts()
        while self.summary is None:
            time.sleep(attempts.pause)
            with self._resumed_call(self._client._calls, attempts) as call:
                for response in call:
                    if batch := self._take(response, attempts):
                        yield batch
