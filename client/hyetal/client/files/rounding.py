"""Rounding that keeps totals: it rounds the running sum within each coarse interval, not each depth."""

from dataclasses import replace

import numpy as np

from hyetal.client.data.tables import Table
from hyetal.core.numerics.arrays import Floats, Ints


class Rounder:
    """Rounds the stretches of one result, in time order. Without `coarse_edges`, each depth is rounded alone."""

    def __init__(self, decimals: int, coarse_edges: Ints | None) -> None:
        self._decimals, self._coarse_edges = decimals, coarse_edges
        self._carried: Floats | float = 0.0

    def __call__(self, table: Table) -> Table:
        coarse_edges, scale = self._coarse_edges, 10.0**self._decimals
        if coarse_edges is None:
            return replace(table, depths=np.round(table.depths, self._decimals))
        opens = np.isin(table.edges[:-1], coarse_edges[slice(*np.searchsorted(coarse_edges, table.edges[[0, -1]]))])
        starts = np.flatnonzero(opens | (np.arange(opens.size) == 0))
        before = np.zeros(len(table.depths)) + (0.0 if opens[0] else self._carried)
        running = table.depths.copy()
        running[:, 0] += before
        _accumulate(running, starts)
        self._carried = running[:, -1].copy()
        units = _units(running, scale)
        depths = np.diff(units, prepend=_units(before, scale)[:, np.newaxis])
        depths[:, opens] = units[:, opens]
        return replace(table, depths=depths / scale)


def _accumulate(depths: Floats, starts: Ints) -> None:
    """Running sums in place that begin again at each of `starts`."""
    lengths = np.diff(starts, append=depths.shape[1])
    runs = np.flatnonzero(np.diff(lengths, prepend=0))
    for run, end in zip(runs, [*runs[1:], lengths.size], strict=True):
        part = depths[:, starts[run] : starts[run] + (end - run) * lengths[run]]
        part[:] = part.reshape(len(depths), -1, lengths[run]).cumsum(axis=2).reshape(part.shape)


def _units(sums: Floats, scale: float) -> Floats:
    # A total that ends in 5 must round the same way whatever the last bits of its sum.
    return np.floor(sums * (scale * (1 + 1e-12)) + 0.5)
