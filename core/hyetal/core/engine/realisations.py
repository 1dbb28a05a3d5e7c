"""What the chain is asked to make: realisations of some rows of coarse totals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hyetal.core.engine.own_record import OwnRecord
from hyetal.core.engine.route import Link
from hyetal.core.methods.guides.blend import Blend
from hyetal.core.methods.splitter import Sites
from hyetal.core.numerics.arrays import Floats, Ints, Keys
from hyetal.core.series.series import Series, padded


@dataclass(frozen=True, eq=False)
class Rows:
    """Series of coarse totals with the same times."""

    totals: Floats  # (rows, intervals), in mm
    outside: Floats  # (rows, 2): the depths just before and after, as if at the same step; NaN where unknown
    initial_rates: Floats | None = None  # (rows,): mm/h just before the start; NaN where unknown
    traits: Floats | None = None  # (rows, n): what the first stage's survey found
    sites: Sites | None = None  # of each row
    blend: Blend | None = None  # of each row's guides
    own_records: Sequence[OwnRecord | None] = ()  # of each row, if there are guides

    def part(self, first: int, last: int) -> "Rows":
        """Rows `first` to `last - 1`."""
        rates = None if self.initial_rates is None else self.initial_rates[first:last]
        traits = None if self.traits is None else self.traits[first:last]
        sites = self.sites and self.sites.take(slice(first, last))
        blend, records = self.blend and self.blend.take(slice(first, last)), self.own_records[first:last]
        return Rows(self.totals[first:last], self.outside[first:last], rates, traits, sites, blend, records)

    def window(self, first: int, last: int) -> Floats:
        """The totals (rows, intervals) of intervals `first` to `last - 1`, which may reach past either end."""
        totals = padded(self.totals, first, last)
        for side, at in enumerate((-1, self.totals.shape[1])):
            if first <= at < last:
                totals[:, at - first] = self.outside[:, side]
        return totals

    def means(self, groups: Ints) -> "Rows":
        """One row for each group: the mean of its known totals. `groups` (rows,) count from 0 without a gap."""
        sizes = np.bincount(groups)

        def mean(values: Floats) -> Floats:
            sums, counts = np.zeros((2, sizes.size, values.shape[1]))
            np.add.at(sums, groups, np.nan_to_num(values))
            np.add.at(counts, groups, ~np.isnan(values))
            still_wet = np.minimum(sums, 1e-300)  # the mean of a tiny total can underflow
            return np.maximum(sums / np.where(counts, counts, np.nan), still_wet)

        rates = None
        if self.initial_rates is not None:
            mostly_raining = np.bincount(groups, self.initial_rates > 0) > 0.5 * sizes
            rates = mean(self.initial_rates[:, np.newaxis])[:, 0] * mostly_raining
        firsts = np.unique(groups, return_index=True)[1]
        return Rows(mean(self.totals), mean(self.outside), rates, None if self.traits is None else self.traits[firsts])


@dataclass(frozen=True, eq=False)
class Leader:
    """The mean over the sites, realised once for each member. Its timing is what the sites share."""

    links: list[Link]
    means: "Realisations"
    numbers: Ints  # (realisations,): which of `means` each follows
    sites: Ints  # (realisations,): the place of each one's site in its network model
    share: float  # the chance that an interval follows
    network_share: float = 1.0  # the same, for a splitter that couples the sites itself


@dataclass(frozen=True, eq=False)
class Reference:
    """A concurrent gauge, whose timing every site takes."""

    record: Series
    share: float  # the chance that an interval follows


@dataclass(frozen=True, eq=False)
class Realisations:
    inputs: Rows
    rows: Ints  # (realisations,): the row of `inputs` that each splits
    keys: Keys  # (realisations,)
    scores: Floats | None = None  # (realisations,): see `Block.scores`
    leader: Leader | None = None
    reference: Reference | None = None

    @classmethod
    def of(cls, inputs: Rows, rows: Ints, keys: Keys, scores: Floats | None = None) -> "Realisations":
        """Keeps only the part of `inputs` that `rows`, which are in rising order, span."""
        return cls(inputs.part(rows[0], rows[-1] + 1), rows - rows[0], keys, scores)
