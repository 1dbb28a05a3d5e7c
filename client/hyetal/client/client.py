"""The blocking client."""

import time
from collections.abc import Callable, Iterator
from functools import cached_property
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

    def _call(self, method: str, request: Callable[[], Any]) -> Any:
        attempts = self._attempts()
        with translated_errors(self._address):
            while True:
                try:
                    return getattr(self._calls, method)(request(), **attempts.arguments)
                except grpc.RpcError as error:
                    time.sleep(attempts.pause_after(error))

    def fit(
        self,
        record: Rainfall | None = None,
        *,
        method: str = "auto",
        from_: str | None = None,
        to: str | None = None,
        seed: int | None = None,
        **options: Any,
    ) -> Model:
        """Fits a model that splits totals of step `from_` to step `to`. `options` are the method's own."""
        with translated_errors():
            request = requests.fit_request(record, method, {"from_step": from_, "to_step": to, "seed": seed}, options)
        model = Model(self._call("fit", lambda: request).model)
        warn(model.warnings)
        return model

    def disaggregate(self, coarse: Rainfall, *, to: str, **arguments: Any) -> pd.DataFrame:
        """The whole result, with a column for each site and member. Takes what `disaggregate_stream` takes."""
        return self.disaggregate_stream(coarse, to=to, **arguments).frame()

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
        **options: Any,
    ) -> "Stream":
        """Splits `coarse` to step `to`. `model` is a Model or the name of one on the server.

        A dict gives a model for each site, and under None one for the rest. `step` is that of `coarse`, where its
        index does not show it. `options` are those of DisaggregateOptions, and `initial_rate` in mm/h (or by site).
        """
        with translated_errors():
            table = to_table(coarse, step)
            if model is None:
                model = {site: self.fit(**fit) for site, fit in requests.self_fits(table, to).items()}
            settings = {"members": members, "first_member": first_member, "seed": seed, "chunk_values": chunk_values}
            return Stream(
                self, requests.disaggregate_request(table, zone_of(coarse, table), model, to, **settings, **options)
            )

    def simulate(self, model: ModelSource, *, start: Any, step: str, **arguments: Any) -> pd.DataFrame:
        """The whole result, with a column for each member. Takes what `simulate_stream` takes."""
        return self.simulate_stream(model, start=start, step=step, **arguments).frame()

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

    def evaluate(self, series: Rainfall, *, observed: Rainfall | None = None, **options: Any) -> Evaluation:
        """Statistics of a series or an ensemble, beside those of `observed`. `options` are EvaluateOptions."""
        with translated_errors():
            messages = requests.evaluate_requests(series, observed, options)
        return evaluations_of(self._call("evaluate", messages))[0]

    def trial(self, record: Rainfall, contenders: Contenders = "auto", **arguments: Any) -> list[Evaluation]:
        """Sums `record` to `from_`, splits it to `to` with each contender, and compares, all on the server.

        A contender is a method's name, a Model, or a mapping of `method` or `model` and options; a dict of them names
        each. The other arguments are `from_`, `to`, `split_sample`, `members`, `seed`, and those of EvaluateOptions.
        """
        with translated_errors():
            messages = requests.trial_requests(record, contenders, **arguments)
        return evaluations_of(self._call("evaluate", messages))


class Stream(Result):
    """A result that is read once, as it arrives: iterate over it for chunks, or call `frames` or `frame`."""

    def __init__(self, client: Client, request: StreamRequest) -> None:
        super().__init__(request)
        self._client = client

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
        client, attempts = self._client, self._client._attempts()
        with translated_errors(client._address):
            while self.summary is None:
                call = getattr(client._calls, self._request.method)(self._content(), **attempts.arguments)
                try:
                    for batch in filter(None, map(self._take, call)):
                        attempts.failures = 0
                        yield batch
                    self._require_summary()
                except grpc.RpcError as error:
                    time.sleep(attempts.pause_after(error))
                finally:
                    call.cancel()
