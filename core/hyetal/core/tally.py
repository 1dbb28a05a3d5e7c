"""What happened while a result was made: counts, fallbacks and the error in totals."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from hyetal.core.arrays import Flags, Floats

# Kernels mark each coarse interval with these bits. Compiled code holds the values, so never renumber them.
EVEN_SPREAD = 1
CLIPPED = 2
CLUSTER_SPLIT = 4
DISTANCE_NOT_MET = 8
BEYOND_LIBRARY = 16
PMP_CLAMPED = 32
PMP_RAISED = 64
NOT_CONVERGED = 128
OUT_OF_RANGE = 256
MEAN_PATTERN = 512
NO_REFERENCE = 1024

FALLBACKS = {
    "even_spread": (EVEN_SPREAD, "no pattern was found, so the total was spread evenly"),
    "clipped": (CLIPPED, "adjusting made a depth negative, so it was set to zero and the others made up for it"),
    "cluster_split": (CLUSTER_SPLIT, "a cluster of wet intervals was cut before this one to find a match"),
    "distance_not_met": (DISTANCE_NOT_MET, "the repetitions ran out, so the closest pattern was adjusted"),
    "beyond_library": (BEYOND_LIBRARY, "the total was over 1.5 times the largest that patterns are known for"),
    "pmp_clamped": (PMP_CLAMPED, "twenty draws of a split broke the PMP, so the last was moved onto the bound"),
    "pmp_raised": (PMP_RAISED, "the total was above the PMP that its member drew, so that PMP was raised to it"),
    "not_converged": (NOT_CONVERGED, "SPG ran out of evaluations, so its best point was taken"),
    "out_of_range": (OUT_OF_RANGE, "a season came out of its transform at over twice the total, and was capped"),
    "mean_pattern": (MEAN_PATTERN, "every season came out dry, so the total was shared by the seasons' means"),
    "no_reference": (NO_REFERENCE, "the reference gauge was dry or missing, so the model's own timing was kept"),
}
SOLVER_UNIT = 1e-12  # sums are whole numbers of this, so that they do not depend on their order


@dataclass
class Tally:
    values: int = 0
    missing_values: int = 0
    largest_total_error: float = 0.0
    fallbacks: Counter[str] = field(default_factory=Counter)
    solved: int = 0
    evaluations: int = 0
    objectives: int = 0
    optimalities: int = 0
    largest_optimality: float = 0.0

    def count_solutions(self, solutions: Floats) -> None:
        """`solutions` (..., 3) hold evaluations, objective and optimality, and zeros where nothing was solved."""
        self.solved += int(np.count_nonzero(solutions[..., 0]))
        self.evaluations += int(solutions[..., 0].sum())
        self.objectives += sum(map(int, solutions[..., 1].ravel() / SOLVER_UNIT))
        self.optimalities += sum(map(int, solutions[..., 2].ravel() / SOLVER_UNIT))
        self.largest_optimality = max(self.largest_optimality, float(solutions[..., 2].max(initial=0)))

    def count(self, flags: Flags) -> None:
        raised = int(np.bitwise_or.reduce(flags, axis=None)) if flags.size else 0
        for name, (bit, _) in FALLBACKS.items() if raised else ():
            if raised & bit:
                self.fallbacks[name] += int(np.count_nonzero(flags & bit))

    def add(self, other: "Tally") -> None:
        for name, value in vars(other).items():
            mine = getattr(self, name)
            setattr(self, name, max(mine, value) if name.startswith("largest") else mine + value)
