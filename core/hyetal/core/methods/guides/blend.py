"""Blends each site's guides into one, a block at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hyetal.core.methods.guides.traces import UNIT, Traces, rain_between, rain_until
from hyetal.core.methods.guides.trust import MOST_BLENDED, Weighing
from hyetal.core.methods.splitter import CONCENTRATION, EVIDENCE_COLUMNS, LOG_STEP, ROUGHNESS, TRUST, Evidence
from hyetal.core.numerics.arrays import Floats, Ints
from hyetal.core.numerics.compiled import kernel, kernel_part
from hyetal.core.series.timeaxis import HOUR

_SLIGHT = 0.01  # of an interval's weights: a guide with less is left out there


class Blend(NamedTuple):
    """The guides of some rows of totals."""

    traces: Traces
    guides: Ints  # (rows, MOST_BLENDED), the heaviest first
    weights: Floats  # (rows, MOST_BLENDED); 0 where there is none
    trusts: Floats  # (rows, MOST_BLENDED), as z
    gains: Floats  # (rows,)

    @classmethod
    def of(cls, traces: Traces, weighings: Sequence[Weighing | None]) -> "Blend":
        shape = (len(weighings), MOST_BLENDED)
        blend = cls(traces, np.zeros(shape, np.int64), np.zeros(shape), np.zeros(shape), np.zeros(shape[0]))
        for row, found in enumerate(weighings):
            if found:
                own = row, slice(found.guides.size)
                blend.guides[own], blend.weights[own], blend.trusts[own] = found.guides, found.weights, found.trusts
                blend.gains[row] = found.gain
        return blend

    def take(self, rows: Ints | slice) -> "Blend":
        return Blend(self.traces, self.guides[rows], self.weights[rows], self.trusts[rows], self.gains[rows])

    def evidence(self, totals: Floats, edges: Ints, steps: int) -> Evidence:
        """For `totals` (rows, intervals) between the instants `edges`, which are split into `steps` steps each."""
        running, summed = np.zeros((2, len(totals), totals.shape[1] * steps + 1), np.int64)
        evidence = Evidence(running, summed, np.zeros((*totals.shape, EVIDENCE_COLUMNS), np.float32))
        _fill(evidence, self, totals, edges, steps)
        return evidence


@kernel_part
def _add_guide(depths: Floats, traces: Traces, guide: int, weight: float, start: int, step: int) -> None:
    stride, lead = step // traces.steps[guide], (start - traces.starts[guide]) // traces.steps[guide]
    at = traces.firsts[guide] + lead
    lined_up = stride * traces.steps[guide] == step and lead * traces.steps[guide] == start - traces.starts[guide]
    if lined_up and lead >= 0 and at + stride * depths.size < traces.firsts[guide + 1]:  # the same, without divisions
        for j in range(depths.size):
            depths[j] += weight * (traces.running[at + stride * (j + 1)] - traces.running[at + stride * j])
        return
    before = rain_until(traces, guide, start)
    for j in range(depths.size):
        after = rain_until(traces, guide, start + (j + 1) * step)
        depths[j] += weight * (after - before)
        before = after


@kernel
def _fill(evidence: Evidence, blend: Blend, totals: Floats, edges: Ints, steps: int) -> None:
    traces, depths = blend.traces, np.empty(steps)
    weights, caught = np.empty(MOST_BLENDED), np.empty(MOST_BLENDED)
    log_steps = np.log(traces.steps / HOUR)
    for row in range(len(totals)):
        running, summed = evidence.running[row], evidence.summed[row]
        for i in range(totals.shape[1]):
            best, present, all_weights = 0.0, 0.0, 0.0
            for k in range(MOST_BLENDED):
                weights[k] = 0.0
                if blend.weights[row, k] > _SLIGHT * _SLIGHT * present:
                    caught[k] = rain_between(traces, blend.guides[row, k], edges[i], edges[i + 1])
                    if not np.isnan(caught[k]):
                        # A guide that caught about as much as the site was more likely under the same storm.
                        ratio = (caught[k] + 0.1) / (totals[row, i] + 0.1) if totals[row, i] > 0 else 1.0
                        weights[k] = blend.weights[row, k] * (min(ratio, 1 / ratio) + 0.05)
                        best, present = max(best, blend.trusts[row, k]), present + blend.weights[row, k]
                        all_weights += weights[k]
            columns = evidence.intervals[row, i]
            for j in range(steps):
                depths[j] = 0.0
            for k in range(MOST_BLENDED):
                if weights[k] > 0:
                    guide, share = blend.guides[row, k], weights[k] / all_weights
                    columns[LOG_STEP] += share * log_steps[guide]
                    columns[ROUGHNESS] += share * traces.roughness[guide]
                    if caught[k] > 0 and share > _SLIGHT:
                        _add_guide(depths, traces, guide, share, edges[i], (edges[i + 1] - edges[i]) // steps)
            squares, at = 0.0, i * steps
            for j in range(steps):
                running[at + j + 1] = running[at + j] + np.int64(depths[j] + 0.5)
                summed[at + j + 1] = summed[at + j] + running[at + j] + running[at + j + 1]
                squares += depths[j] * depths[j]
            columns[TRUST] = best + blend.gains[row] * present
            columns[CONCENTRATION] = np.sqrt(squares) / (running[at + steps] - running[at] + 0.01 / UNIT)
