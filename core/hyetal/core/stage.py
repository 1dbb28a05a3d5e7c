"""What a method gives to the rest of the core: a frozen stage, and a splitter that generates blocks."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, ClassVar, Protocol, TypeVar

import numpy as np

from hyetal.core.adjusting import Adjusting
from hyetal.core.arrays import Flags, Floats, Ints, Keys
from hyetal.core.errors import InvalidInput, require_between
from hyetal.core.series import Series
from hyetal.core.timeaxis import MINUTE, Axis, Step, format_time, month_numbers

Result = TypeVar("Result")


class Scheme(IntEnum):
    LIBRARY = 1
    HYETOS = 2


class Coupling(IntEnum):
    INDEPENDENT = 1
    TOGETHER = 2


@dataclass(frozen=True)
class DisaggregateOptions:
    adjusting: Adjusting | None = None
    scheme: Scheme = Scheme.LIBRARY
    distance_limit: float = 0.1
    intensity_repetition_factor: int = 20
    min_intensity_repetitions: int = 50
    max_repetitions: int = 5000
    coupling: Coupling | None = None
    timing_share: float | None = None
    reference_record: Series | None = None

    def __post_init__(self) -> None:
        require_between("distance_limit", self.distance_limit, 0.001, 100)
        require_between("intensity_repetition_factor", self.intensity_repetition_factor, 1, 1000)
        require_between("min_intensity_repetitions", self.min_intensity_repetitions, 1, 100_000)
        require_between("max_repetitions", self.max_repetitions, 1, 100_000)
        require_between("timing_share", self.timing_share or 0, 0, 1)


@dataclass(frozen=True, eq=False)
class Block:
    """Coarse totals to split, with the splitter's margin of neighbours on both sides (NaN where unknown).

    A lane is one realisation to make. Lanes that realise the same input share a row of totals.
    """

    totals: Floats  # (rows, intervals)
    edges: Ints  # (intervals + 1,)
    utc_offset_minutes: int
    rows: Ints  # (lanes,)
    keys: Keys  # (lanes,)
    network: "Network | None" = None

    @property
    def local_edges(self) -> Ints:
        return self.edges + self.utc_offset_minutes * MINUTE

    @property
    def months(self) -> Ints:
        """Of each interval, from 0 for January."""
        return month_numbers(self.local_edges[:-1]) % 12

    def dry_split(self, margin: int, values: int) -> "Split":
        """Room for `values` fine depths in each lane, all zero."""
        inner = self.totals.shape[1] - 2 * margin
        return Split(np.zeros((self.keys.size, values)), np.zeros((self.keys.size, inner), np.uint16))


@dataclass(frozen=True, eq=False)
class Network:
    """For a splitter that couples sites itself."""

    areal: Block  # lane by lane, the mean over the sites and the key that they share
    sites: Ints  # each lane's place among the stage's sites


@dataclass(frozen=True, eq=False)
class Split:
    """The fine depths of a block without its margins, and the fallbacks used in each coarse interval."""

    depths: Floats  # (lanes, fine steps)
    flags: Flags  # (lanes, intervals)
    solutions: Floats | None = None  # (lanes, intervals, 3): a solver's evaluations, objective and optimality


class Splitter(ABC):
    """A stage made ready for one pair of steps. It is shared between threads, so `split` changes nothing."""

    margin: int = 0  # coarse neighbours needed on each side
    cost: float = 100.0  # rough nanoseconds for one coarse interval of one lane; sizes units of work
    nbytes: int = 2**18  # rough memory held; bounds the cache of splitters
    warnings: tuple[str, ...] = ()
    movable: bool = True  # whether its depths may change places within a coarse interval
    couples: bool = False  # whether it reads `Block.network`

    @abstractmethod
    def split(self, block: Block) -> Split:
        """A lane's depths may depend only on its key, the intervals' times and the totals within the margin."""

    def check(self, totals: Floats, axis: Axis) -> None:  # noqa: B027 (most splitters take any total)
        """Refuses totals (rows, intervals) that cannot be split, before any work is done."""

    def check_block(self, block: Block, step: Step) -> None:
        """The same for totals that an earlier stage made, which nobody could check before."""
        first, last = self.margin, block.totals.shape[1] - self.margin
        try:
            self.check(block.totals[:, first:last], Axis(int(block.edges[first]), step, block.utc_offset_minutes))
        except RefusedTotal as error:
            raise InvalidInput("inputs", error.cause) from None


class Stage(ABC):
    """One link of a model. Subclasses are frozen dataclasses whose fields mirror their proto message."""

    method: ClassVar[str]

    @abstractmethod
    def next_step(self, coarse: Step, target: Step) -> Step | None:
        """The step it would make of `coarse` on the way to `target`, or None if it cannot help."""

    @abstractmethod
    def splitter(self, coarse: Axis, fine: Step, options: DisaggregateOptions) -> Splitter: ...

    @property
    def sites(self) -> tuple[str, ...]:
        """Those of a gauge network. Any other stage serves every site."""
        return ()

    def for_sites(self, sites: tuple[str, ...]) -> "Stage":
        return self

    def extrapolation_warnings(self, finest: Step | None, fine: Step) -> tuple[str, ...]:
        if finest is None or fine.nominal >= finest.nominal:
            return ()
        return (f"rain at {fine} is extrapolated: {self.method} was fitted to nothing finer than {finest}",)


class Runner(Protocol):
    """Runs `function(*arguments)` for each tuple of arguments, perhaps elsewhere, and returns the results in order."""

    def __call__(self, function: Callable[..., Result], calls: Iterable[Sequence[Any]]) -> list[Result]: ...


def run_here(function: Callable[..., Result], calls: Iterable[Sequence[Any]]) -> list[Result]:
    return [function(*arguments) for arguments in calls]


@dataclass(frozen=True)
class FitTask:
    """What every method's `fit(task, options)` is given. It hands its heavy parts to `run`, in short pieces."""

    records: dict[str, Series]
    coarse: Step
    fine: Step
    seed: int = 0
    run: Runner = run_here
    warnings: list[str] = field(default_factory=list)
    max_seconds: float = math.inf  # of work on one core
    trial: bool = False  # for cross-validation: diagnostics may be left out

    @property
    def record(self) -> Series:
        if len(self.records) != 1:
            raise InvalidInput(
                "records",
                f"{len(self.records)} were given, and this method takes one; choose a site, or fit fragments",
            )
        return next(iter(self.records.values()))

    def record_at(self, step: Step, who: str) -> Series:
        if not self.record.step.divides(step):
            cause = f"{who} needs a record whose step divides {step}, and this one's is {self.record.step}"
            raise InvalidInput("", f"{cause}; fit a model to a finer record, of a nearby gauge if need be")
        return self.record.aggregated(step)

    def fine_record(self, who: str) -> Series:
        """The record, which must show what happens inside a coarse interval."""
        step = self.record.step
        if step == self.coarse or not step.divides(self.coarse):
            cause = f"{who} must see inside the {self.coarse} totals, and the record's step is {step}"
            raise InvalidInput("records[0].series.step", f"{cause}; bartlett-lewis needs no finer record")
        return self.record


def refuse_total(offending: np.ndarray, totals: Floats, axis: Axis, cause: str) -> None:
    """Names the first total marked in `offending` (rows, intervals), if there is one."""
    if offending.any():
        row, at = np.unravel_index(np.argmax(offending), offending.shape)
        time = format_time(axis.edge(int(at)), axis.utc_offset_minutes)
        raise RefusedTotal(int(row), int(at), f"the total of {totals[row, at]:g} mm at {time} {cause}")


class RefusedTotal(InvalidInput):
    """Knows its row, so that the job can name the input it came from."""

    def __init__(self, row: int, at: int, cause: str) -> None:
        super().__init__(f"depths[{at}]", cause)
        self.args = (row, at, cause)
        self.row = row
