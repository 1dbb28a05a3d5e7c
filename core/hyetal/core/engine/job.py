"""A streamed result as numbered units of work, each of which can be made alone and anywhere."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hyetal.core.engine.guidance import Guidance
from hyetal.core.engine.tally import Tally
from hyetal.core.errors import require, require_between
from hyetal.core.numerics.arrays import Floats, Ints, Keys
from hyetal.core.numerics.randomness import derive_each, name_key
from hyetal.core.series.timeaxis import Axis

UNIT_VALUES = 2**18  # 2 MiB in a message
UNIT_NANOSECONDS = 4e6
MAX_UNIT_REALISATIONS = 2048  # keeps the chunks' labels under 1 MiB
SHARING_REALISATIONS = 50  # realisations in a unit share the search for analogues
WINDOW_VALUES = 2**22  # over all realisations: what a client holds to write one stretch of a table
MAX_NAME_BYTES = 128


@dataclass(frozen=True)
class Ensemble:
    """Which realisations to make."""

    seed: int
    members: int = 1
    first_member: int = 1
    chunk_values: int = UNIT_VALUES

    def __post_init__(self) -> None:
        require_between("members", self.members, 1, 2**31)
        require_between("first_member", self.first_member, 1, 2**31 - 1)
        require_between("chunk_values", self.chunk_values, 1, 2**32)

    def input_keys(self, labels: Sequence[tuple[str, ...]]) -> Keys:
        """A key for each input, from the seed and the input's names."""
        return np.array([name_key(self.seed, *label) for label in labels], np.uint64)

    def realisations(self, input_keys: Keys, first: int, last: int) -> tuple[Ints, Ints, Keys]:
        """The input, member number and key of realisations `first` to `last - 1`."""
        inputs, members = np.divmod(np.arange(first, last), self.members)
        members += self.first_member
        return inputs, members, derive_each(input_keys[inputs], members)


@dataclass(frozen=True, eq=False)
class Unit:
    """One window of some realisations."""

    labels: list[tuple[str, str, int]]  # site, input member, member
    axis: Axis
    first: int
    depths: Floats  # (realisations, steps)
    tally: Tally


@dataclass(frozen=True)
class Tiling:
    """Cuts realisations by intervals into units: all realisations of one window, then the next window."""

    realisations: int
    intervals: int
    unit_realisations: int
    unit_intervals: int

    @classmethod
    def plan(
        cls, realisations: int, intervals: int, values: int, cost: float, chunk_values: int, shares_work: bool = True
    ) -> "Tiling":
        """`values` (fine steps) and `cost` (nanoseconds) are those of one interval of one realisation."""
        room = max(1, min(UNIT_VALUES // values, int(UNIT_NANOSECONDS / cost)))
        # Short windows spend their time on margins, so a costly method takes fewer realisations instead.
        shared = max(min(room, 64), room // min(realisations, SHARING_REALISATIONS if shares_work else 1))
        window = max(1, min(intervals, shared, WINDOW_VALUES // (realisations * values), chunk_values // values))
        batch = max(1, min(realisations, room // window, MAX_UNIT_REALISATIONS))
        return cls(realisations, intervals, batch, window)

    @property
    def batches(self) -> int:
        """Units in each window."""
        return -(-self.realisations // self.unit_realisations)

    def __len__(self) -> int:
        return self.batches * -(-self.intervals // self.unit_intervals)

    def tile(self, number: int) -> tuple[tuple[int, int], tuple[int, int]]:
        """The bounds of a unit's realisations and of its intervals."""
        window, batch = divmod(number, self.batches)
        realisation, interval = batch * self.unit_realisations, window * self.unit_intervals
        return (
            (realisation, min(realisation + self.unit_realisations, self.realisations)),
            (interval, min(interval + self.unit_intervals, self.intervals)),
        )


class Job(ABC):
    """A result that is planned, and none of which is made yet."""

    seed: int
    methods: list[str]
    warnings: list[str]
    units: int
    values: int
    coupling: int = 0  # a `Coupling`, where there are sites
    guides: int = 0
    guidance: Guidance | None = None
    seconds: float  # a rough estimate of the work on one core

    @abstractmethod
    def run(self, number: int) -> Unit:
        """Makes unit `number`, from 0 to `units - 1`. Any thread may call it, in any order."""


def check_name(field: str, name: str) -> None:
    """Refuses a name of a site or member that is too long to label every chunk."""
    require(len(name.encode()) <= MAX_NAME_BYTES, field, f"is longer than {MAX_NAME_BYTES} bytes")
