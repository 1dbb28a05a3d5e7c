"""The four RPCs."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable

import grpc

from hyetal.core.job import Job, Unit
from hyetal.core.tally import FALLBACKS, SOLVER_UNIT, Tally
from hyetal.core.version import VERSION
from hyetal.server import requests
from hyetal.server.calls import SERVICE, Call, Gate
from hyetal.server.evaluating import Intake
from hyetal.server.metrics import Metrics
from hyetal.server.settings import Settings
from hyetal.v1 import rainfall_service_pb2 as pb
from hyetal.wire.batches import batch_in_message, chunk_pieces

# SimulateResponse has the same fields under the same numbers, so one encoding serves both streams.
Response = pb.DisaggregateResponse


class Servicer:
    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self._settings, self._metrics, self._planner = settings, metrics, requests.Planner(settings)

    def handlers(self, gate: Gate) -> grpc.GenericRpcHandler:
        methods = {
            "Fit": gate.handler("Fit", "unary", self.fit),
            "Disaggregate": gate.handler("Disaggregate", "server_stream", self.disaggregate),
            "Simulate": gate.handler("Simulate", "server_stream", self.simulate),
            "Evaluate": gate.handler("Evaluate", "client_stream", self.evaluate),
        }
        return grpc.method_handlers_generic_handler(SERVICE, methods)

    async def fit(self, request: bytes, call: Call) -> bytes:
        return await call.coordinate(requests.fit, request, call.share.run_all)

    async def disaggregate(self, request: bytes, call: Call) -> None:
        await self._stream(self._planner.disaggregation, request, call)

    async def simulate(self, request: bytes, call: Call) -> None:
        await self._stream(self._planner.simulation, request, call)

    async def evaluate(self, messages: AsyncIterator[bytes], call: Call) -> bytes:
        intake = Intake(self._settings, self._planner)
        async for message in call.receive(messages):
            await call.start(intake.take, message)
        return await call.coordinate(intake.finish, call.share.run_all)

    async def _stream(self, make_plan: Callable[[bytes], requests.Plan], request: bytes, call: Call) -> None:
        plan = await call.start(make_plan, request)
        job, progress = plan.job, plan.progress
        numbers = iter(range(progress.next_unit, job.units))
        ahead: deque[asyncio.Future[Unit]] = deque()

        def work_ahead() -> None:
            while len(ahead) < call.share.window and (number := next(numbers, None)) is not None:
                ahead.append(call.start(job.run, number))

        try:
            work_ahead()
            await call.send(_header(job))
            while ahead:
                unit = await ahead.popleft()
                work_ahead()
                progress.next_unit += 1
                progress.tally.add(unit.tally)
                chunks = chunk_pieces(unit.labels, unit.axis, unit.first, unit.depths)
                await call.send(batch_in_message(Response.BATCH_FIELD_NUMBER, *chunks, progress.token()))
                self._metrics.count(unit.tally)
        finally:
            for future in ahead:
                future.cancel()
        await call.send(_summary(job, progress.tally))


def _header(job: Job) -> bytes:
    header = pb.StreamHeader(seed=job.seed, methods=job.methods, hyetal_version=VERSION, total_values=job.values)
    return Response(header=header).SerializeToString()


def _summary(job: Job, tally: Tally) -> bytes:
    summary = pb.StreamSummary(
        values=tally.values,
        missing_values=tally.missing_values,
        largest_total_error=tally.largest_total_error,
        warnings=job.warnings,
    )
    for name, count in sorted(tally.fallbacks.items()):
        summary.fallbacks.add(name=name, count=count, description=FALLBACKS[name][1])
    if tally.solved:
        summary.solver.months, summary.solver.largest_optimality = tally.solved, tally.largest_optimality
        summary.solver.mean_evaluations = tally.evaluations / tally.solved
        summary.solver.mean_objective = tally.objectives * SOLVER_UNIT / tally.solved
        summary.solver.mean_optimality = tally.optimalities * SOLVER_UNIT / tally.solved
    return Response(summary=summary).SerializeToString()
