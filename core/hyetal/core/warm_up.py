"""Runs every kernel once on made-up rain, so that no call waits for the compiler."""

from hyetal.core import fitting
from hyetal.core.adjusting import Adjusting
from hyetal.core.bartlett_lewis.model import BartlettLewisModel, SeasonParameters, TimeUnit
from hyetal.core.bartlett_lewis.options import BartlettLewisOptions, OptimiserOptions
from hyetal.core.bartlett_lewis.parameters import Variant
from hyetal.core.disaggregation import Disaggregation
from hyetal.core.evaluation.evaluate import evaluate
from hyetal.core.evaluation.options import EvaluateOptions
from hyetal.core.evaluation.spool import Spool
from hyetal.core.inputs import Input
from hyetal.core.job import Ensemble
from hyetal.core.model import Model
from hyetal.core.randomness import name_keys
from hyetal.core.seasons import ALL_MONTHS, Season
from hyetal.core.series import Series
from hyetal.core.stage import DisaggregateOptions, Scheme
from hyetal.core.timeaxis import ONE_DAY, ONE_HOUR, ONE_YEAR, Axis

_PARAMETERS = SeasonParameters(ALL_MONTHS, 0.015, 0.4, 0.04, duration_shape=3.0, duration_scale=0.6, cell_depth=0.5)


def warm_up() -> None:
    stage = BartlettLewisModel(Variant.DEPENDENT_INTENSITY, TimeUnit.HOURS, (_PARAMETERS,))
    axis = Axis(0, ONE_HOUR)
    record = Series(axis, stage.simulate(axis, 0, 24 * 3652, name_keys(0))[0])
    quick = BartlettLewisOptions(seasons=(Season(ALL_MONTHS),), optimiser=OptimiserOptions(10, 100, 1))
    model = fitting.fit({"": record}, "bartlett-lewis", quick)
    for scheme in Scheme:
        _split(model, record.aggregated(ONE_DAY), DisaggregateOptions(Adjusting.LINEAR, scheme))
    for method in ("cascade", "fragments"):
        _split(fitting.fit({"": record.window(0, 24 * 730)}, method), record.aggregated(ONE_DAY), DisaggregateOptions())
    _split(
        fitting.fit({"": record}, "bartlett-lewis", quick, ONE_YEAR), record.aggregated(ONE_YEAR), DisaggregateOptions()
    )
    sites = {"a": record.window(0, 24 * 730), "b": record.window(0, 24 * 730)}
    inputs = [Input((record.aggregated(ONE_DAY).window(0, 3),), site) for site in sites]
    Disaggregation(inputs, ONE_HOUR, fitting.fit(sites), Ensemble(0), DisaggregateOptions(reference_record=record)).run(
        0
    )
    spool = Spool(1, len(record), len(record))
    spool.add("", ("", 1), record)
    evaluate(spool, EvaluateOptions())


def _split(model: Model, totals: Series, options: DisaggregateOptions) -> None:
    Disaggregation([Input((totals.window(0, 3),))], ONE_HOUR, model, Ensemble(0), options).run(0)
