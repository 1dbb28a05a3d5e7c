"""From rain to flow: through simple catchments, or through a unit hydrograph."""

import math
from dataclasses import dataclass

import numpy as np

from hyetal.core.evaluation.options import EvaluateOptions
from hyetal.core.evaluation.sums import Rain
from hyetal.core.numerics.arrays import Floats, Ints
from hyetal.core.numerics.compiled import kernel
from hyetal.core.series.timeaxis import Step

_MEMORY_HOURS = 72  # of the soil's wetness
_HALF_RUNS_OFF = 40.0  # mm of wetness
_NEGLIGIBLE = 1e-9  # mm in a step
_FORGOTTEN_AFTER = 10  # lags; under 1e-10 of the rain is then still on its way


@dataclass(frozen=True)
class Catchment:
    name: str
    lag_hours: float
    response_time: Step | None = None  # None for the unit hydrograph


class Catchments:
    """Those that `options` ask for, for a series of `step`."""

    def __init__(self, options: EvaluateOptions, step: Step) -> None:
        self._hours, self._ordinates = step.hours, np.array(options.unit_hydrograph, float)
        self.each = [Catchment(f"flow, {lag}", lag.hours, lag) for lag in options.response_times_for(step)]
        if self._ordinates.size:
            centroid = np.average(np.arange(self._ordinates.size), weights=self._ordinates)
            self.each.append(Catchment("unit hydrograph", float(centroid + 1) * step.hours))

    def peaks(self, rain: Rain, bounds: Ints) -> Floats:
        """The highest flow (catchments, intervals) in each of the intervals between the steps `bounds`."""
        runoff = Rain(rain.positions, _runoff(rain, self._hours / _MEMORY_HOURS))
        found = np.zeros((len(self.each), bounds.size - 1))
        for catchment, peaks in zip(self.each, found, strict=True):
            if catchment.response_time:
                _reservoir_peaks(peaks, runoff, bounds, math.exp(-3 * self._hours / catchment.lag_hours))
                peaks /= self._hours
            else:
                _hydrograph_peaks(peaks, rain, bounds, self._ordinates)
        return found


def flows_at(steps: Ints, rain: Rain, hours: float, lag_hours: float) -> Floats:
    """The flow of a simple catchment in the rising `steps`, in mm for each step of so many `hours`."""
    runoff = Rain(rain.positions, _runoff(rain, hours / _MEMORY_HOURS))
    memory = math.ceil(_FORGOTTEN_AFTER * lag_hours / hours)
    return _reservoir_flows(steps, runoff, math.exp(-3 * hours / lag_hours), memory)


@kernel
def _runoff(rain: Rain, decay: float) -> Floats:
    """The rain that runs off in each step. Its share grows with the wetness: rain that fades by `decay` a step."""
    runoff = np.empty(rain.depths.size)
    keep = math.exp(-decay)
    wetness = 0.0
    for i in range(runoff.size):
        steps = rain.positions[i] - rain.positions[max(i - 1, 0)]
        wetness = wetness * (keep if steps == 1 else math.exp(-decay * steps)) + rain.depths[i]
        runoff[i] = rain.depths[i] * wetness / (wetness + _HALF_RUNS_OFF)
    return runoff


@kernel
def _reservoir_peaks(peaks: Floats, runoff: Rain, bounds: Ints, keep: float) -> None:
    """Through Nash's (1957) cascade of three linear reservoirs, each of which holds back the share `keep` in a step."""
    positions, depths = runoff
    release = 1 - keep
    first = second = third = 0.0
    interval = 0
    for i in range(positions.size):
        while bounds[interval + 1] <= positions[i]:
            interval += 1
        inflow = release * depths[i]
        for step in range(positions[i], positions[i + 1] if i + 1 < positions.size else bounds[-1]):
            first = keep * first + inflow
            second = keep * second + release * first
            third = keep * third + release * second
            inflow = 0.0
            interval += step == bounds[np.uint64(interval + 1)]
            peaks[np.uint64(interval)] = max(peaks[np.uint64(interval)], third)
            if first + third < _NEGLIGIBLE:
                break


@kernel
def _reservoir_flows(steps: Ints, runoff: Rain, keep: float, memory: int) -> Floats:
    """Through the same cascade, which runs only for the `memory` steps before each of `steps`."""
    positions, depths = runoff
    flows = np.empty(steps.size)
    release = 1 - keep
    first = second = third = 0.0
    now = i = 0
    for place in range(steps.size):
        if now < steps[place] - memory:
            now = steps[place] - memory
            first = second = third = 0.0
            while i < positions.size and positions[i] < now:
                i += 1
        while now <= steps[place]:
            first *= keep
            if i < positions.size and positions[i] == now:
                first += release * depths[i]
                i += 1
            second = keep * second + release * first
            third = keep * third + release * second
            now += 1
        flows[place] = third
    return flows


@kernel
def _hydrograph_peaks(peaks: Floats, rain: Rain, bounds: Ints, ordinates: Floats) -> None:
    flow = np.zeros(bounds[-1] + ordinates.size)
    for i in range(rain.positions.size):
        response = flow[rain.positions[i] :]
        for lag in range(ordinates.size):
            response[lag] += rain.depths[i] * ordinates[lag]
    for interval in range(peaks.size):
        for step in range(max(bounds[interval], 0), bounds[interval + 1]):
            peaks[interval] = max(peaks[interval], flow[step])
