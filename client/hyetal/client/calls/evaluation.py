"""The result of Evaluate, as tables."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import grpc
import numpy as np
import pandas as pd

from hyetal.client.calls.fields import plain
from hyetal.client.calls.grids.areal import StormMap
from hyetal.client.data.stamps import as_step
from hyetal.client.errors import HyetalError, warn
from hyetal.v1 import evaluation_pb2 as pb
from hyetal.wire.series import read_axis, read_step

_COLUMNS = ["observed", "mean", "minimum", "maximum", "low", "high"]
_ESTIMATE = ["value", "low", "high"]
_TIMING = ["step_crps", "flow_crps", "flow_coverage", "peak_error_hours"]
_AT_FINEST = {
    "mean": "mean, mm",
    "variance": "variance, mm²",
    "skewness": "skewness",
    "autocorrelation": "autocorrelation",
    "dry_probability": "dry share",
    "wet_spell": "wet spell, h",
    "dry_spell": "dry spell, h",
    "peak_count": "peaks above the 99th percentile",
}
_EVENTS = {
    "storm_count": "storms a year",
    "storm_duration": "storm duration, h",
    "storm_depth": "storm depth, mm",
    "storm_peak": "storm peak, mm",
}


@dataclass(frozen=True, repr=False)
class Evaluation:
    """`message` is the `hyetal.v1.Evaluation` itself."""

    message: pb.Evaluation
    storm_map: StormMap | None = None  # of a grid

    def __repr__(self) -> str:
        return f"Evaluation({self.name and self.name + ', '}{self.message.members} members)"

    @property
    def name(self) -> str:
        """In a trial, that of the contender."""
        return self.message.name

    @property
    def score(self) -> float | None:
        """The mean absolute error of the main statistics, in percent."""
        return self.message.score if self.message.HasField("score") else None

    @property
    def leak(self) -> str | None:
        """In a trial, whether the model had seen the judged months: "none", "seen" or "unknown"."""
        return pb.Leak.Name(self.message.leak).removeprefix("LEAK_").lower() if self.message.leak else None

    @cached_property
    def spread(self) -> pd.DataFrame:
        """Coverage, missed and CRPS in percent with their intervals, by kind of peak. Empty if too few to tell."""
        found = self.message.spread
        rows = [*found.peaks, found.overall] if found.peaks else []
        return _estimates(rows, ["coverage", "missed", "crps"])

    @cached_property
    def timing(self) -> pd.DataFrame:
        """How well the rain is timed: each score's `value`, with its interval. Empty where there are no such scores."""
        found = self.message.timing
        names = _TIMING if self.message.HasField("timing") else []
        rows = [[_field(getattr(found, name), part) for part in _ESTIMATE] for name in names]
        return pd.DataFrame(rows, pd.Index(names, name="name"), _ESTIMATE, float)

    @cached_property
    def floods(self) -> pd.DataFrame:
        """By catchment: the mean annual peak flow, and its error and that of the rare peaks in percent."""
        errors = _estimates(self.message.floods, ["error", "rare_error"])
        return _table([each.annual_peak for each in self.message.floods], errors.index).join(errors)

    def flood_frequency(self, name: str) -> pd.DataFrame:
        """The annual peak flows of one of the catchments in `floods`, by return period in years."""
        for flood in self.message.floods:
            if flood.name == name:
                return _table(flood.frequency.values, pd.Index(list(flood.frequency.x), name="return_period"))
        raise HyetalError(f"there is no catchment {name!r}; there are: {'; '.join(self.floods.index) or 'none'}")

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """For several sites: each pair's distance in km, and its correlation."""
        network = self.message.network
        names = [[network.sites[getattr(pair, end)].site for pair in network.pairs] for end in ("first", "second")]
        table = _table([pair.correlation for pair in network.pairs], pd.MultiIndex.from_arrays(names))
        table.insert(0, "distance", [_field(pair, "distance") for pair in network.pairs])
        return table.rename_axis(["first", "second"])

    def to_dict(self) -> dict[str, Any]:
        return plain(self.message)

    @cached_property
    def statistics(self) -> pd.DataFrame:
        """Indexed by name, scale and month; month 0 is the whole year."""
        rows = self.message.statistics
        keys = [(row.name, str(read_step(row.scale)), row.month) for row in rows]
        return _table(
            [row.value for row in rows], pd.MultiIndex.from_tuples(keys, names=["name", "scale", "month"])
        ).sort_index()

    def scales(self, name: str) -> list[str]:
        """Those that a statistic or curve is known at, finest first."""
        rows: list[Any] = [*self.message.statistics, *self.message.curves]
        return list(dict.fromkeys(str(read_step(row.scale)) for row in rows if row.name == name))

    def curve(self, name: str, scale: str | None = None, month: int | None = None) -> pd.DataFrame:
        """Indexed by its x values. The scale is the finest by default. A curve by month needs its `month`, 1 to 12."""
        named = [curve for curve in self.message.curves if curve.name == name]
        at_scale = [curve for curve in named if scale is None or read_step(curve.scale) == as_step(scale)]
        for curve in at_scale:
            if curve.month == (month or 0):
                return _table(curve.values, pd.Index(list(curve.x), name="x"))
        if at_scale:
            months = ", ".join(str(curve.month) for curve in at_scale if curve.month)
            cause = f"needs a month, one of {months}" if months else "is for the whole year, and takes no month"
            raise HyetalError(f"the curve {name!r} {cause}")
        known = ", ".join(self.scales(name) or dict.fromkeys(curve.name for curve in self.message.curves))
        raise HyetalError(f"there is no curve {name!r}{f' at {scale}' if scale else ''}; there are: {known}")

    def depth_duration_frequency(self, law: str = "gumbel") -> pd.DataFrame:
        """Depths in mm by duration and return period, from the law `gumbel` or `gev`."""
        curves = {scale: self.curve(law, scale) for scale in self.scales(law)}
        return pd.concat(curves, names=["duration", "return_period"]) if curves else self.curve(law)

    @property
    def main_durations(self) -> list[str]:
        """The few durations of annual maxima that a summary shows."""
        durations = self.scales("annual_maximum")
        usual = [each for each in durations[1:] if each in ("1h", "6h", "1d", "3d", "5d")]
        return durations[:1] + (usual or durations[1:])[-3:]

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The main statistics of the whole year, with the error of the ensemble's mean in percent."""
        scales = self.scales("mean")
        wanted = [(name, label, scales[0]) for name, label in _AT_FINEST.items()]
        wanted += [(name, _AT_FINEST[name], scale) for scale in scales[1:] for name in ("variance", "dry_probability")]
        wanted += [("annual_maximum", "mean annual maximum, mm", scale) for scale in self.main_durations]
        wanted += [(name, label, scale) for name, label in _EVENTS.items() for scale in self.scales(name)]
        table = self.statistics.loc[[(name, scale, 0) for name, _, scale in wanted]]
        table.index = pd.MultiIndex.from_tuples([each[1:] for each in wanted], names=["statistic", "scale"])
        # Kept totals make some statistics the same in every member, up to the rounding of a file.
        slack = 1e-4 * table["observed"].abs()
        outside = (table["observed"] < table["minimum"] - slack) | (table["observed"] > table["maximum"] + slack)
        error = 100 * (table["mean"] - table["observed"]) / table["observed"].abs().replace(0, np.nan)
        return table.assign(error=error, outside=outside & (self.message.members > 1))

    @property
    def period(self) -> str:
        """What was compared, in a sentence."""
        used, axis = self.message.coverage, read_axis(self.message.coverage.times)
        axis = replace(axis, standard_weeks=used.standard_weeks)
        members = f"{self.message.members:,} member{'s' * (self.message.members > 1)}"
        members += f" by {', '.join(self.message.methods)}" * bool(self.message.methods)
        return (
            f"{members} at {axis.step} from {axis.describe(0)} to {axis.describe(used.steps)}, with "
            f"{used.steps_used / used.steps:.1%} of the steps in use. Months: {used.months_used} used, "
            f"{used.months_left_out} left out for gaps. Years: {used.years_used} used, {used.years_left_out} left out."
        )


def _field(message: Any, name: str) -> float:
    return getattr(message, name) if message.HasField(name) else np.nan


def _table(values: Any, index: pd.Index) -> pd.DataFrame:
    return pd.DataFrame([[_field(value, name) for name in _COLUMNS] for value in values], index, _COLUMNS, float)


def _estimates(messages: Any, names: list[str]) -> pd.DataFrame:
    """Three columns for each of the messages' estimates, such as `crps`, `crps_low` and `crps_high`."""
    columns = {
        name + suffix: [_field(getattr(message, name), part) for message in messages]
        for name in names
        for part, suffix in (("value", ""), ("low", "_low"), ("high", "_high"))
    }
    return pd.DataFrame(columns, pd.Index([message.name for message in messages], name="name"), dtype=float)


def evaluations_of(response: Any, guided: bool = False) -> list[Evaluation]:
    if guided and not any(each.HasField("guidance") for each in response.evaluations):
        raise HyetalError("the server ignores guides; upgrade it", grpc.StatusCode.UNIMPLEMENTED, "guides")
    warn(dict.fromkeys(warning for each in response.evaluations for warning in each.warnings))
    return [Evaluation(each) for each in response.evaluations]
