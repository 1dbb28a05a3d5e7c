"""A library at work."""

from dataclasses import dataclass

import numpy as np

from hyetal.core.adjusting import Adjusting
from hyetal.core.analogues import draw
from hyetal.core.analogues.library import (
    DRY,
    DRY_EDGE,
    LIGHTEST_EDGE,
    UNKNOWN,
    WET,
    Library,
    edge_grades,
    time_features,
)
from hyetal.core.arrays import Floats, Ints
from hyetal.core.errors import require_between
from hyetal.core.stage import Block, Split, Splitter
from hyetal.core.timeaxis import Step


@dataclass(frozen=True)
class Similarity:
    """What makes an interval like another. With weights of 1, a total that is 20% off counts about as much as two
    months in the year, and rain that is cut off at a neighbour's edge counts more than either."""

    candidates: int = 8
    season_weight: float = 1.0
    neighbour_weight: float = 1.0
    continuity_weight: float = 1.0

    def __post_init__(self) -> None:
        require_between("candidates", self.candidates, 1, 64)
        for name in ("season_weight", "neighbour_weight", "continuity_weight"):
            require_between(name, getattr(self, name), 0, 100)

    def matching(self, steps: int) -> draw.Matching:
        season, neighbour = self.season_weight * 12, self.neighbour_weight * 12
        weights = np.array([10, neighbour, neighbour, season, season / 4], np.float32)
        penalties = np.zeros((UNKNOWN + 1, UNKNOWN + 1), np.float32)
        grade = np.array([0, 0, *(1.5 + np.arange(WET - LIGHTEST_EDGE))])
        penalties[:WET, :WET] = self.continuity_weight * 8 * np.subtract.outer(grade, grade) ** 2
        penalties[DRY, DRY_EDGE:WET] += self.neighbour_weight
        penalties[DRY_EDGE:UNKNOWN, DRY] += self.neighbour_weight
        penalties[:UNKNOWN, UNKNOWN] = penalties[:UNKNOWN].max(axis=1)
        return draw.Matching(self.candidates, weights, penalties, edge_grades(steps))


class AnalogueSplitter(Splitter):
    margin = draw.MARGIN

    def __init__(
        self,
        library: Library,
        coarse: Step,
        similarity: Similarity,
        adjusting: Adjusting | None,
        weights: tuple[Floats, Floats],
    ) -> None:
        """`weights` are the means and shares that `adjusting` needs, for each pool."""
        self._library, self._coarse, self._matching = library, coarse, similarity.matching(library.steps)
        self._adjusting, self._weights = adjusting, weights
        self.cost, self.nbytes = 100 + 2 * library.steps, library.nbytes

    def pools(self, block: Block) -> Ints:
        return np.zeros(block.totals.shape[1], np.int64)

    def split(self, block: Block) -> Split:
        split = block.dry_split(self.margin, (block.totals.shape[1] - 2 * self.margin) * self._library.steps)
        ordinal, pools = int(block.edges[0]) // self._coarse.microseconds, self.pools(block)
        times = time_features(block.local_edges[:-1])
        picks = draw.pick(block.totals, block.rows, block.keys, ordinal, pools, times, self._library, self._matching)
        work = (split.depths, split.flags, block.totals, block.rows)
        draw.place(*work, picks, pools, self._library, self._adjusting is None)
        if self._adjusting:
            draw.adjust_each(*work, pools, int(self._adjusting), *self._weights)
        return split
