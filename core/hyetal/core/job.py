"""A streamed result as numbered units of work, each of which can be made alone and anywhere."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hyetal.core.arrays import Floats, Ints, Keys
from hyetal.core.errors import require, require_between
from hyetal.core.randomness import derive_each, name_key
from hyetal.core.tally import Tally
from hyetal.core.timeaxis import Axis

UNIT_VALUES = 2**18  # 2 MiB in a message
UNIT_NANOSECONDS = 4e6
MAX_UNIT_LANES = 2048  # keeps the chunks' labels under 1 MiB
SHARING_LANES = 50  # lanes in a unit share the search for analogues
WINDOW_VALUES = 2**22  # over all lanes: what a client holds to write one stretch of a table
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
        return np.array([name_key(self.seed, *label) for label in labels], np.uint64)

    def lanes(self, input_keys: Keys, first: int, last: int) -> tuple[Ints, Ints, Keys]:
        """The input, member number and key of lanes `first` to `last - 1`."""
        inputs, members = np.divmod(np.arange(first, last), self.members)
        members += self.first_member
        return inputs, members, derive_each(input_keys[inputs], members)


@dataclass(frozen=True, eq=False)
class Unit:
    """One window of some lanes."""

    labels: list[tuple[str, str, int]]  # site, input member, member
    axis: Axis
    first: int
    depths: Floats  # (lanes, steps)
    tally: Tally


@dataclass(frozen=True)
class Tiling:
    """Cuts lanes by intervals into units: all lanes of one window, then the next window."""

    lanes: int
    intervals: int
    unit_lanes: int
    unit_intervals: int

    @classmethod
    def plan(cls, lanes: int, intervals: int, values: int, cost: float, chunk_values: int) -> "Tiling":
        """`values` and `cost` are those of one interval of one lane."""
        room = max(1, min(UNIT_VALUES // values, int(UNIT_NANOSECONDS / cost)))
        # Short windows spend their time on margins, so a costly method takes fewer lanes instead.
        shared = max(min(room, 64), room // min(lanes, SHARING_LANES))
        window = max(1, min(intervals, shared, WINDOW_VALUES // (lanes * values), chunk_values // values))
        return cls(lanes, intervals, max(1, min(lanes, room // window, MAX_UNIT_LANES)), window)

    @property
    def batches(self) -> int:
        return -(-self.lanes // self.unit_lanes)

    def __len__(self) -> int:
        return self.batches * -(-self.intervals // self.unit_intervals)

    def tile(self, number: int) -> tuple[tuple[int, int], tuple[int, int]]:
        """The bounds of a unit's lanes and of its intervals."""
        window, batch = divmod(number, self.batches)
        lane, interval = batch * self.unit_lanes, window * self.unit_intervals
        return (
            (lane, min(lane + self.unit_lanes, self.lanes)),
            (interval, min(interval + self.unit_intervals, self.intervals)),
        )


class Job(ABC):
    seed: int
    methods: list[str]
    warnings: list[str]
    units: int
    values: int
    seconds: float  # a rough estimate of the work on one core

    @abstractmethod
    def run(self, number: int) -> Unit: ...


def check_name(field: str, name: str) -> None:
    require(len(name.encode()) <= MAX_NAME_BYTES, field, f"is longer than {MAX_NAME_BYTES} bytes")
