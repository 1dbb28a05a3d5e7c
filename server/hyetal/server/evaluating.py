"""The messages of an Evaluate call as the core's input."""

from hyetal.core.errors import InvalidInput, require, within
from hyetal.core.evaluation.evaluate import evaluate
from hyetal.core.evaluation.options import EvaluateOptions
from hyetal.core.evaluation.spool import Spool
from hyetal.core.stage import Runner
from hyetal.server.requests import parse
from hyetal.server.settings import Settings
from hyetal.v1 import rainfall_service_pb2 as pb
from hyetal.wire.records import read_record, write_record
from hyetal.wire.series import SeriesReader


class Intake:
    def __init__(self, settings: Settings) -> None:
        self._options, self._messages, self._read = EvaluateOptions(), 0, SeriesReader()
        self._spool = Spool(settings.max_members, settings.max_evaluate_values)

    def take(self, content: bytes) -> None:
        request = parse(pb.EvaluateRequest, content)
        part = request.WhichOneof("part")
        if part == "options":
            require(self._messages == 0, "options", "must come in the first message")
            with within("options"):
                self._options = read_record(EvaluateOptions, request.options)
        elif part == "observed":
            with within("observed"):
                self._spool.add_observed(self._read(request.observed))
        elif part == "batch":
            for number, chunk in enumerate(request.batch.chunks):
                with within(f"batch.chunks[{number}].series"):
                    self._spool.add(chunk.site, (chunk.input_member, chunk.member), self._read(chunk.series))
        else:
            raise InvalidInput("part", "a message must hold options, a batch or observations")
        self._messages += 1

    def finish(self, run: Runner) -> bytes:
        response = pb.EvaluateResponse()
        write_record(evaluate(self._spool, self._options, run), response.evaluations.add())
        return response.SerializeToString()
