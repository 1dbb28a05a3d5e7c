"""Request messages as the core's jobs, checked against the server's limits before any work starts."""

import hashlib
import secrets
from dataclasses import dataclass
from typing import TypeVar

from google.protobuf.message import DecodeError, Message

from hyetal.core import fitting
from hyetal.core.disaggregation import Disaggregation
from hyetal.core.errors import InvalidInput, LimitExceeded, require, within
from hyetal.core.inputs import Input
from hyetal.core.job import Ensemble, Job, check_name
from hyetal.core.model import Model
from hyetal.core.registry import METHODS
from hyetal.core.series import Series
from hyetal.core.simulation import Simulation, steps_in_years, steps_until
from hyetal.core.stage import DisaggregateOptions, Runner
from hyetal.core.timeaxis import Axis, Step
from hyetal.core.version import VERSION
from hyetal.server.models import ModelStore, model_message
from hyetal.server.resuming import Progress
from hyetal.server.settings import Settings
from hyetal.v1 import rainfall_service_pb2 as pb
from hyetal.wire.records import read_record
from hyetal.wire.series import SeriesReader, read_series, read_step, read_time

AnyMessage = TypeVar("AnyMessage", bound=Message)
StreamRequest = pb.DisaggregateRequest | pb.SimulateRequest
MAX_RESPONSE_BYTES = 4 * 2**20 - 2**16  # a default client's limit, less room for what a request adds to a model


@dataclass(frozen=True)
class Plan:
    job: Job
    progress: Progress


def parse(message_type: type[AnyMessage], content: bytes) -> AnyMessage:
    try:
        return message_type.FromString(content)
    except DecodeError:
        raise InvalidInput("", f"the message is not a valid {message_type.DESCRIPTOR.name}") from None


def fit(content: bytes, run: Runner) -> bytes:
    request = parse(pb.FitRequest, content)
    steps = optional_step(request, "from_step"), optional_step(request, "to_step")
    model = fit_model(request, read_records(request), *steps, run)
    response = pb.FitResponse(model=model_message(model)).SerializeToString()
    if len(response) > MAX_RESPONSE_BYTES:
        raise LimitExceeded("records", "the model would pass 4 MiB; fit fewer sites, fewer years or a coarser step")
    return response


def fit_model(
    request: pb.FitRequest, records: dict[str, Series], coarse: Step | None, fine: Step | None, run: Runner
) -> Model:
    field = request.WhichOneof("method") or "auto"
    method = field.replace("_", "-")
    options: object = None
    if method in METHODS:
        with within(field):
            options = read_record(METHODS[method].options, getattr(request, field))
    return fitting.fit(records, method, options, coarse, fine, request.seed, run)


def seed_of(request: StreamRequest | pb.Trial) -> int:
    """A drawn seed stays within the integers that JSON and JavaScript carry exactly."""
    return request.seed if request.HasField("seed") else secrets.randbits(48)


def read_records(request: pb.FitRequest) -> dict[str, Series]:
    records = {}
    for number, record in enumerate(request.records):
        with within(f"records[{number}]"):
            check_name("site", record.site)
            require(record.site not in records, "site", f"{record.site!r} has two records")
            with within("series"):
                records[record.site] = read_series(record.series)
    return records


def optional_step(request: Message, field: str) -> Step | None:
    with within(field):
        return read_step(getattr(request, field)) if request.HasField(field) else None


class Planner:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._models = settings, ModelStore(settings.models_dir)

    def disaggregation(self, content: bytes) -> Plan:
        request = parse(pb.DisaggregateRequest, content)
        self.check_members(len(request.inputs) * max(request.members, 1))
        model, digest = self.model(request) if request.WhichOneof("source") else (None, b"")
        site_models, digests = self._site_models(request)
        progress = _progress(request, digest + digests)
        with within("to_step"):
            step = read_step(request.to_step)
        with within("options"):
            options = read_record(DisaggregateOptions, request.options)
        ensemble = read_record(Ensemble, request, seed=progress.seed)
        return self._checked(
            Disaggregation(_read_inputs(request), step, model, ensemble, options, site_models), progress
        )

    def simulation(self, content: bytes) -> Plan:
        request = parse(pb.SimulateRequest, content)
        self.check_members(request.members)
        model, digest = self.model(request)
        progress = _progress(request, digest)
        require(request.HasField("start_time"), "start_time", "is required")
        require(request.WhichOneof("period"), "years", "is required, or else end_time")
        with within("start_time"):
            start = read_time(request.start_time)
        with within("end_time"):
            end = read_time(request.end_time)
        with within("step"):
            step = read_step(request.step)
        axis = Axis(start, step, request.utc_offset_minutes)
        steps = steps_in_years(axis, request.years) if request.HasField("years") else steps_until(axis, end)
        ensemble = read_record(Ensemble, request, seed=progress.seed)
        return self._checked(Simulation(model, axis, steps, ensemble, request.site), progress)

    def model(self, request: StreamRequest | pb.Contender | pb.SiteModel) -> tuple[Model, bytes]:
        source = request.WhichOneof("source")
        require(source, "model", "is required, or else model_name; Fit makes one")
        with within(str(source)):
            return self._models.sent(request.model) if source == "model" else self._models.named(request.model_name)

    def _site_models(self, request: pb.DisaggregateRequest) -> tuple[dict[str, Model], bytes]:
        if len(request.site_models) > self._settings.max_site_models:
            raise LimitExceeded("site_models", f"this server's limit is {self._settings.max_site_models}")
        models, digests = {}, b""
        for number, entry in enumerate(request.site_models):
            with within(f"site_models[{number}]"):
                require(entry.site not in models, "site", f"{entry.site!r} has two models")
                models[entry.site], digest = self.model(entry)
                digests += digest
        return models, digests

    def check_members(self, series: int) -> None:
        limit = self._settings.max_members
        if series > limit:
            raise LimitExceeded("members", f"the result would hold {series} series; this server's limit is {limit}")

    def check_job(self, job: Job) -> None:
        values, seconds = self._settings.max_values, self._settings.max_work_seconds
        if job.values > values:
            raise LimitExceeded(
                "members", f"the result would hold {job.values} values; this server's limit is {values}"
            )
        if job.seconds > seconds:
            cause = f"the call would take about {job.seconds:.0f} core-seconds; this server's limit is {seconds:g}"
            raise LimitExceeded("members", cause)

    def _checked(self, job: Job, progress: Progress) -> Plan:
        self.check_job(job)
        require(progress.next_unit <= job.units, "resume_token", "lies past the end of the result")
        return Plan(job, progress)


def _progress(request: StreamRequest, model_digest: bytes) -> Progress:
    token = request.resume_token
    for field in ("resume_token", "source"):
        request.ClearField(field)
    digest = hashlib.sha256(VERSION.encode() + model_digest + request.SerializeToString(deterministic=True)).digest()
    if token:
        return Progress.from_token(token, digest)
    return Progress(digest, seed_of(request))


def _read_inputs(request: pb.DisaggregateRequest) -> list[Input]:
    read, inputs = SeriesReader(), []
    for number, message in enumerate(request.inputs):
        segments: list[Series] = []
        try:
            for series in message.series:
                segments.append(read(series))
        except InvalidInput:
            with within(f"inputs[{number}].series[{len(segments)}]"):
                raise
        rate = message.initial_rate if message.HasField("initial_rate") else None
        inputs.append(Input(tuple(segments), message.site, message.input_member, rate))
    return inputs
