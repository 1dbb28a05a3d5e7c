"""What happened while a result was made: counts, fallbacks and the error in totals."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from hyetal.core.arrays import Flags

# Kernels mark each coarse interval with these bits. Compiled code holds the values, so never renumber them.
EVEN_SPREAD = 1
CLIPPED = 2
CLUSTER_SPLIT = 4
DISTANCE_NOT_MET = 8
BEYOND_LIBRARY = 16
PMP_CLAMPED = 32
PMP_RAISED = 64

FALLBACKS = {
    "even_spread": (EVEN_SPREAD, "no pattern was found, so the total was spread evenly"),
    "clipped": (CLIPPED, "adjusting made a depth negative, so it was set to zero and the others made up for it"),
    "cluster_split": (CLUSTER_SPLIT, "a cluster of wet intervals was cut before this one to find a match"),
    "distance_not_met": (DISTANCE_NOT_MET, "the repetitions ran out, so the closest pattern was adjusted"),
    "beyond_library": (BEYOND_LIBRARY, "the total was over 1.5 times the largest that patterns are known for"),
    "pmp_clamped": (PMP_CLAMPED, "twenty draws of a split broke the PMP, so the last was moved onto the bound"),
    "pmp_raised": (PMP_RAISED, "the total was above the PMP that its member drew, so that PMP was raised to it"),
}


@dataclass
class Tally:
    values: int = 0
    missing_values: int = 0
    largest_total_error: float = 0.0
    fallbacks: Counter[str] = field(default_factory=Counter)

    def count(self, flags: Flags) -> None:
        raised = int(np.bitwise_or.reduce(flags, axis=None)) if flags.size else 0
        for name, (bit, _) in FALLBACKS.items() if raised else ():
            if raised & bit:
                self.fallbacks[name] += int(np.count_nonzero(flags & bit))

    def add(self, other: "Tally") -> None:
        self.values += other.values
        self.missing_values += other.missing_values
        self.largest_total_error = max(self.largest_total_error, other.largest_total_error)
        self.fallbacks.update(other.fallbacks)
