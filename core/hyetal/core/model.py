"""A model: stages from coarse to fine, and the route that a call takes through them."""

import threading
from dataclasses import dataclass, replace

from cachetools import LRUCache, cached

from hyetal.core.errors import InvalidInput, require, require_between, within
from hyetal.core.stage import Block, DisaggregateOptions, Split, Splitter, Stage
from hyetal.core.timeaxis import DAY, ONE_DAY, ONE_MONTH, ONE_WEEK, ONE_YEAR, Axis, Step, month_numbers
from hyetal.core.version import FORMAT_VERSION

MAX_RATIO = 50_000  # fine steps in one fixed coarse interval


@dataclass(frozen=True)
class Link:
    """A stage at work between two axes."""

    method: str
    splitter: Splitter
    coarse: Axis
    fine: Axis


@dataclass(frozen=True)
class Candidate:
    method: str = ""
    settings: str = ""
    score: float | None = None
    chosen: bool = False


@dataclass(frozen=True)
class Selection:
    from_step: Step
    to_step: Step
    candidates: tuple[Candidate, ...] = ()


@dataclass(frozen=True, eq=False)
class Model:
    format_version: int
    stages: tuple[Stage, ...]
    warnings: tuple[str, ...] = ()
    hyetal_version: str = ""
    selections: tuple[Selection, ...] = ()

    def __post_init__(self) -> None:
        require(
            self.format_version == FORMAT_VERSION,
            "format_version",
            f"this release reads format {FORMAT_VERSION}, not {self.format_version}",
        )
        require_between("stages", len(self.stages), 1, 8)

    @property
    def sites(self) -> tuple[str, ...]:
        return next((stage.sites for stage in self.stages if stage.sites), ())

    def for_sites(self, sites: tuple[str, ...]) -> "Model":
        return _for_sites(self, sites) if self.sites else self

    def route(self, coarse: Axis, target: Step, options: DisaggregateOptions) -> list[Link]:
        """The links from `coarse` to `target`. At each step the first stage that can help is taken."""
        check_steps(coarse.step, target)
        links = []
        while coarse.step != target:
            number, step = self._next_stage(coarse.step, target)
            with within(f"model.stages[{number}]"):
                splitter = _splitter(self.stages[number], coarse, step, options)
            links.append(Link(self.stages[number].method, splitter, coarse, coarse.refined(step)))
            coarse = links[-1].fine
        return links

    def _next_stage(self, coarse: Step, target: Step) -> tuple[int, Step]:
        for number, stage in enumerate(self.stages):
            if step := stage.next_step(coarse, target):
                return number, step
        methods = ", ".join(stage.method for stage in self.stages)
        raise InvalidInput(
            "model", f"no stage ({methods}) leads from {coarse} to {target}; fit a model for these two steps"
        )


@cached(LRUCache(maxsize=256), lock=threading.Lock())
def _for_sites(model: Model, sites: tuple[str, ...]) -> Model:
    """Kept, because splitters are found by the identity of their stage."""
    return replace(model, stages=tuple(stage.for_sites(sites) for stage in model.stages))


class _Unchanged(Splitter):
    movable = False

    def split(self, block: Block) -> Split:
        return replace(block.dry_split(0, 0), depths=block.totals[block.rows])


def unchanged(axis: Axis) -> list[Link]:
    """For the part of a forecast that already has the step wanted."""
    return [Link("", _Unchanged(), axis, axis)]


def usual_coarse_step(fine: Step) -> Step:
    return ONE_DAY if fine.nominal < DAY else ONE_MONTH if fine == ONE_DAY else ONE_YEAR


def check_steps(coarse: Step, fine: Step) -> None:
    if (coarse, fine) == (ONE_YEAR, ONE_WEEK):
        return
    require(fine.nominal < coarse.nominal, "to_step", f"{fine} is not finer than the coarse step of {coarse}")
    require(fine.divides(coarse), "to_step", f"{fine} does not divide the coarse step of {coarse}")
    ratio = (coarse.microseconds or DAY) // fine.nominal
    require(ratio <= MAX_RATIO, "to_step", f"{coarse} holds {ratio} steps of {fine}; the limit is {MAX_RATIO}")


def _splitter_key(stage: Stage, coarse: Axis, fine: Step, options: DisaggregateOptions) -> tuple[object, ...]:
    # A splitter knows the phase of its intervals in the day or year, and nothing else of the axis.
    step = coarse.step
    phase = int(month_numbers(coarse.local_start)) % step.months if step.months else coarse.local_start % step.nominal
    return stage, step, phase, coarse.utc_offset_minutes, fine, options


@cached(LRUCache(maxsize=2**29, getsizeof=lambda splitter: splitter.nbytes), _splitter_key, threading.Lock())
def _splitter(stage: Stage, coarse: Axis, fine: Step, options: DisaggregateOptions) -> Splitter:
    return stage.splitter(coarse, fine, options)
