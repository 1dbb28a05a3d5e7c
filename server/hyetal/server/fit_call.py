"""A Fit request as the core's input."""

from hyetal.core.engine.job import check_name
from hyetal.core.engine.model import Model
from hyetal.core.errors import LimitExceeded, require, within
from hyetal.core.fitting.stages import fit_stages
from hyetal.core.methods.registry import METHODS
from hyetal.core.numerics.runner import Runner
from hyetal.core.series.design_table import DesignTable
from hyetal.core.series.place import Place
from hyetal.core.series.series import Series
from hyetal.core.series.timeaxis import Step
from hyetal.server.model_store import model_message
from hyetal.server.planning import optional_step, parse
from hyetal.server.settings import Settings
from hyetal.v1 import rainfall_service_pb2 as pb
from hyetal.wire.records import read_record
from hyetal.wire.series import read_series

MAX_RESPONSE_BYTES = 4 * 2**20 - 2**16  # a default client's limit, less room for what a request adds to a model


def fit(content: bytes, settings: Settings, run: Runner) -> bytes:
    request = parse(pb.FitRequest, content)
    steps = optional_step(request, "from_step"), optional_step(request, "to_step")
    records, places = _records(request)
    model = fit_model(request, records, steps, settings, run, places)
    response = pb.FitResponse(model=model_message(model)).SerializeToString()
    if len(response) > MAX_RESPONSE_BYTES:
        raise LimitExceeded("records", "the model would pass 4 MiB; fit fewer sites, fewer years or a coarser step")
    return response


def fit_model(
    request: pb.FitRequest,
    records: dict[str, Series],
    steps: tuple[Step | None, Step | None],
    settings: Settings,
    run: Runner,
    places: dict[str, Place] | None = None,
) -> Model:
    field = request.WhichOneof("method") or "auto"
    method = field.replace("_", "-")
    options: object = None
    if method in METHODS:
        with within(field):
            options = read_record(METHODS[method].options, getattr(request, field))
    with within("design_table"):
        table = read_record(DesignTable, request.design_table) if request.HasField("design_table") else None
    return fit_stages(
        records,
        method,
        options,
        *steps,
        request.seed,
        run,
        settings.max_work_seconds,
        places,
        request.local_clock,
        table,
    )


def _records(request: pb.FitRequest) -> tuple[dict[str, Series], dict[str, Place]]:
    records, places = {}, {}
    for number, record in enumerate(request.records):
        with within(f"records[{number}]"):
            check_name("site", record.site)
            require(record.site not in places, "site", f"{record.site!r} has two records")
            if record.HasField("series") or not request.HasField("design_table"):
                with within("series"):
                    records[record.site] = read_series(record.series)
            with within("place"):
                places[record.site] = read_record(Place, record.place)
    return records, places
