"""The messages of an Evaluate call as the core's input."""

from collections.abc import Iterator
from dataclasses import replace

from hyetal.core.engine.job import Ensemble, check_name
from hyetal.core.engine.model import Model
from hyetal.core.errors import InvalidInput, LimitExceeded, require, require_between, within
from hyetal.core.evaluation.findings import Evaluation
from hyetal.core.evaluation.network import evaluate_sites
from hyetal.core.evaluation.options import EvaluateOptions
from hyetal.core.evaluation.spool import Spools
from hyetal.core.evaluation.trial import Trial, beside_unguided, with_leads
from hyetal.core.numerics.runner import Runner
from hyetal.core.series.place import Place
from hyetal.server import planning
from hyetal.server.fit_call import MAX_RESPONSE_BYTES, fit_model
from hyetal.server.settings import Settings
from hyetal.v1 import rainfall_service_pb2 as pb
from hyetal.wire.records import read_record, write_record
from hyetal.wire.series import SeriesReader

_TRIAL_MEMBERS, _FOLDS = 20, 5


class Intake:
    def __init__(self, settings: Settings, planner: planning.Planner) -> None:
        self._settings, self._planner = settings, planner
        self._options, self._messages, self._read = EvaluateOptions(), 0, SeriesReader()
        self._spools = self._new_spools()
        self._places: dict[str, Place] = {}
        self._trial: pb.Trial | None = None

    def take(self, content: bytes) -> None:
        request = planning.parse(pb.EvaluateRequest, content)
        part = request.WhichOneof("part")
        if part == "options":
            require(self._messages == 0, "options", "must come in the first message")
            with within("options"):
                self._options = read_record(EvaluateOptions, request.options)
            if self._options.standard_weeks:
                self._spools.weeks_from = self._options.first_month
        elif part == "observed":
            with within("observed"):
                self._spools.of("").add_observed(self._read(request.observed))
        elif part == "record":
            with within("record"):
                self._take_record(request.record)
        elif part == "batch":
            for number, chunk in enumerate(request.batch.chunks):
                with within(f"batch.chunks[{number}]"):
                    check_name("site", chunk.site)
                    check_name("input_member", chunk.input_member)
                    spool = self._spools.of(chunk.site)
                    with within("series"):
                        spool.add((chunk.input_member, chunk.member), self._read(chunk.series))
        elif part == "trial":
            require(self._trial is None, "trial", "may come only once")
            self._trial = request.trial
        else:
            raise InvalidInput("part", "a message must hold options, a batch, observations, a record or a trial")
        self._messages += 1

    def _take_record(self, record: pb.Record) -> None:
        check_name("site", record.site)
        spool = self._spools.of(record.site)
        if record.HasField("place"):
            with within("place"):
                self._places[record.site] = read_record(Place, record.place)
        if record.HasField("series"):
            with within("series"):
                spool.add_observed(self._read(record.series))

    def finish(self, run: Runner) -> bytes:
        self._spools.name_observations()
        if self._trial is not None:
            evaluations = with_leads(_paired(self._trial, list(self._contend(self._trial, run))))
        else:
            evaluations = [evaluate_sites(self._spools, self._places, self._options, run)]
        response = pb.EvaluateResponse()
        for evaluation in evaluations:
            write_record(evaluation, response.evaluations.add(), skip=("draws",))
        content = response.SerializeToString()
        if len(content) > MAX_RESPONSE_BYTES:
            raise LimitExceeded("", "the findings would pass 4 MiB; take fewer contenders, sites or scales")
        return content

    def _new_spools(self) -> Spools:
        return Spools(self._settings.max_members, self._settings.max_evaluate_values, self._settings.max_evaluate_steps)

    def _contend(self, message: pb.Trial, run: Runner) -> Iterator[Evaluation]:
        spools = self._spools.each
        require(spools, "trial", "needs the observations, and no batch")
        if len(spools) > 1:  # their records are held together
            spools[0].check_steps(self._spools.values)
        records = {spool.site: record for spool in spools if (record := spool.observed())}
        require(
            len(records) == len(spools) and not any(map(len, spools)), "trial", "needs the observations, and no batch"
        )
        with within("trial"):
            require_between("contenders", len(message.contenders), 1, 8)
            require(message.cross_validate or not message.HasField("folds"), "folds", "needs cross_validate")
            folds = message.folds if message.HasField("folds") else _FOLDS if message.cross_validate else None
            between = planning.optional_step(message, "from_step"), planning.optional_step(message, "to_step")
            trial = Trial.of(records, self._places, between, self._options, message.split_sample, folds)
            ensemble = Ensemble(
                planning.seed_of(message), message.members if message.HasField("members") else _TRIAL_MEMBERS
            )
            self._planner.check_members(ensemble.members * len(records))
            self._planner.check_guides(len(message.guides))
            guides = planning.read_guides(message.guides)
            trial.check_guides(guides)
        models: list[Model | None] = []
        for number, contender in enumerate(message.contenders):
            with within(f"trial.contenders[{number}]"):
                check_name("name", contender.name)
                with within("options"):
                    options = planning.read_options(contender.options)
                if not (number and _alike(contender, message.contenders[number - 1])):  # twins share their fits
                    models = self._models(contender, trial, run)
                own = [] if contender.unguided else guides
                found = trial.judge(models, ensemble, options, self._new_spools(), self._planner.check_job, run, own)
            method = models[0].stages[0].method if models[0] else "no-model"
            yield replace(found, name=contender.name or method + ", unguided" * bool(guides and not own))

    def _models(self, contender: pb.Contender, trial: Trial, run: Runner) -> list[Model | None]:
        if not contender.HasField("fit"):
            return [self._planner.model(contender)[0] if contender.WhichOneof("source") else None]
        with within("fit"):
            fit = contender.fit
            given = fit.records or fit.HasField("from_step") or fit.HasField("to_step")
            require(not given, "", "takes its record and steps from the trial")
            return [fit_model(fit, each, trial.steps, self._settings, run, self._places) for each in trial.trainings()]


def _alike(one: pb.Contender, other: pb.Contender) -> bool:
    """Whether they differ at most in their names and in being guided."""
    same = all(getattr(one, field) == getattr(other, field) for field in ("model", "model_name", "fit", "options"))
    return same and one.WhichOneof("source") == other.WhichOneof("source")


def _paired(message: pb.Trial, evaluations: list[Evaluation]) -> list[Evaluation]:
    """Each guided contender beside its unguided twin, if it has one."""
    entries = list(zip(message.contenders, evaluations, strict=True))
    paired = []
    for contender, found in entries:
        twin = next((each for other, each in entries if other.unguided and _alike(contender, other)), None)
        paired.append(beside_unguided(found, twin) if twin and found.guidance else found)
    return paired
