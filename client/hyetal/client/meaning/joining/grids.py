"""Files of one grid as one dataset, whose values stay in them until they are read."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from hyetal.client.data.cf import (
    MEMBER_NAMES,
    REFERENCE_TIME,
    UNZONED,
    StatedTimes,
    holds_times,
    is_member,
    only_member,
)
from hyetal.client.data.grids.layout import GridLayout
from hyetal.client.data.grids.lazy_values import lazy_values
from hyetal.client.errors import within_file
from hyetal.client.meaning.grid_depths import Fields, Grid
from hyetal.client.meaning.joining import seams
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.variables import Claim, claim_of
from hyetal.core.errors import require
from hyetal.core.numerics.arrays import Ints
from hyetal.core.series.timeaxis import MINUTE, format_offset, format_time

_OF_STORAGE = ("valid_range", "valid_min", "valid_max", "missing_value", "_FillValue", "_Unsigned")
_SAME_PLACE = 1e-6  # relative: one file may keep its coordinates in 32 bits and another in 64


class Part:
    """One file. `close` shuts it until its values are read, since a process can hold only so many files open."""

    def __init__(
        self, name: str, dataset: xr.Dataset, options: ReadOptions, close: Callable[[], None], first: "Part | None"
    ) -> None:
        self.name, self.close = name, close
        self.fields = Fields(dataset, options)
        layout = self.fields.layout
        own = only_member(layout.dataset.variables, dataset.attrs) or str(layout.rain.encoding.get("member", ""))
        self.members = layout.members if layout.member else [own]
        if first:
            _require_same_grid(layout, first)
            self.fields.forget_places()


class Joined:
    """Give `dataset` and `options` to a Grid."""

    def __init__(self, parts: Sequence[Part], options: ReadOptions) -> None:
        self._template = parts[0].fields.layout
        self._parts = sorted(parts, key=lambda part: (part.fields.stated.stamps.min(), part.name))
        self._names, first = [part.name for part in self._parts], self._parts[0].fields
        self.options = replace(options, column=(str(first.layout.rain.name),), missing=())
        stamps = [part.fields.layout.time.attrs.get("stamp") for part in self._parts]
        seams.require_alike(
            self._names,
            [each is None or bool(first.stated.bounds is not None) for each in stamps],
            "what its stamps mark",
        )
        self._times = self._own_times()
        self._stated, self._places = seams.joined_times(self._names, self._times)
        self._members = self._all_members()
        self._rows = [np.array([self._members.index(name) for name in part.members]) for part in self._parts]
        self._factors = [
            np.broadcast_to(seams.factors(part.name, part.fields.unit, first.unit, each.bounds), each.stamps.shape)
            for part, each in zip(self._parts, self._times, strict=True)
        ]
        self._noise = max(
            part.fields.packing_step * each.max() for part, each in zip(self._parts, self._factors, strict=True)
        )
        self._extents = np.array([(each.min(), each.max()) for each in self._places])
        self.dataset = self._dataset()

    def warnings(self, grid: Grid) -> list[str]:
        """Once the `grid` has read the values."""
        shift = (grid.timeline.utc_offset_minutes or 0) * MINUTE * (self._stated.utc_offset_minutes is None)
        spans = [
            seams.Span(int(each.ends.min()) - shift, int(each.ends.max()) - shift, name, tuple(rows.tolist()))
            for each, name, rows in zip(self._times, self._names, self._rows, strict=True)
        ]
        said = seams.gathered([(part.name, part.fields.warnings) for part in self._parts])
        return said + seams.gaps_between(grid.mean, spans)

    def _own_times(self) -> list[StatedTimes]:
        """The running totals of several forecasts get bounds, which say when each count began."""
        times, said = [part.fields.stated for part in self._parts], self.options.cumulative
        if any(each.bounds is not None for each in times):
            return times
        claims = [claim_of(each.rain, each.unit, each.stated) for each in (part.fields for part in self._parts)]
        if said is None:
            advice = "give --cumulative or --no-cumulative, or convert it first"
            seams.require_alike(
                self._names, [each == Claim.NONE for each in claims], "whether it may hold running totals", advice
            )
        starts = seams.forecasts_of(times)
        is_running = claims[0] in (Claim.FORECAST, Claim.STATED) if said is None else said
        if len(set(starts)) == 1 or not is_running or self.options.bucket:
            return times
        seams.require_alike(self._names, [each is None for each in starts], "whether it names its forecast's start")
        self.options = replace(
            self.options,
            cumulative=None if any(each.stamps.size > 1 for each in times) or len(set(starts)) < len(starts) else False,
        )
        return [
            replace(each, bounds=np.stack(np.broadcast_arrays(start or 0, each.stamps), axis=1))
            for each, start in zip(times, starts, strict=True)
        ]

    def _all_members(self) -> list[str]:
        if (
            not any(part.fields.layout.member for part in self._parts)
            and len({each for part in self._parts for each in part.members} - {""}) < 2
        ):
            for part in self._parts:
                part.members = [""]
        seams.require_alike(self._names, ["" in part.members for part in self._parts], "whether it names a member")
        names = list(dict.fromkeys(name for part in self._parts for name in part.members))
        return sorted(names, key=int) if all(name.isdecimal() for name in names) else names

    def _dataset(self) -> xr.Dataset:
        layout, first, stated = self._template, self._parts[0].fields, self._stated
        kept = layout.dataset.drop_vars(
            [
                name
                for name, each in layout.dataset.variables.items()
                if not set(each.dims).isdisjoint(layout.dimensions[:2])
                or holds_times(each)
                or (not each.ndim and (name == "step" or is_member(str(name), each.attrs.get("standard_name"))))
                or (name in layout.dataset.data_vars and name == first.layout.rain.name)
            ]
        )
        time = str(layout.time.name) if layout.time.name in layout.time.dims else "time"
        member = next(filter(None, (part.fields.layout.member for part in self._parts)), "member")
        epoch = -stated.offset if stated.epoch is None or stated.epoch < stated.stamps.min() - 2**53 else stated.epoch
        zone = f" {format_offset(stated.utc_offset_minutes)}" if stated.utc_offset_minutes else ""
        since = format_time(epoch + stated.offset, 0, stated.calendar)
        clock = {"units": f"microseconds since {since}{zone}", "calendar": stated.calendar.cf_name}
        said = clock | {name: first.layout.time.attrs[name] for name in first.layout.time.attrs.keys() & {"stamp"}}
        said |= {"comment": UNZONED} if stated.utc_offset_minutes is None else {}
        coordinates: dict[str, Any] = {time: (time, stated.stamps - epoch, said)}
        if stated.bounds is not None:
            said["bounds"] = f"{time}_bounds"
            coordinates[said["bounds"]] = ((time, "time_edge"), stated.bounds - epoch)
        if stated.forecast_start is not None:
            coordinates[REFERENCE_TIME] = ((), stated.forecast_start - epoch, clock)

        sizes = dict(zip((member, time), (len(self._members), stated.stamps.size), strict=True))
        sizes |= {name: layout.rain.sizes[name] for name in layout.space}
        kind = np.result_type(np.float32, *{part.fields.layout.rain.dtype for part in self._parts})
        attributes = {name: value for name, value in first.layout.rain.attrs.items() if name not in _OF_STORAGE}
        attributes |= {"grid_mapping": layout.mapping_name} if layout.mapping_name else {}
        values = lazy_values(
            tuple(sizes.values()), kind if all((each == 1).all() for each in self._factors) else float, self._read
        )
        rain = xr.Variable(tuple(sizes), values, attributes)
        if self._members == [""]:
            rain = rain.isel({member: 0})
        else:
            are_numbers = all(name.isdecimal() and str(int(name)) == name for name in self._members)
            names = np.array(list(map(int, self._members)) if are_numbers else self._members)
            coordinates[member] = (member, names, {"standard_name": "realization"})
        rain.encoding = {
            "preferred_chunks": layout.rain.encoding.get("preferred_chunks", {}),
            "packing_step": self._noise,
        }
        return (
            kept.drop_vars(MEMBER_NAMES, errors="ignore")
            .assign_coords(coordinates)
            .assign({self.options.column[0]: rain})
        )

    def _read(self, members: slice, times: slice, *space: slice) -> np.ndarray:
        box = (members, times, *[slice(0, 1)] * (2 - len(space)), *space)
        found = np.full([span.stop - span.start for span in box], np.nan)
        for number in np.flatnonzero((self._extents[:, 0] < times.stop) & (self._extents[:, 1] >= times.start)):
            part, rows, places = self._parts[number], self._rows[number], self._places[number]
            own_rows, own_times = _within(rows, members), _within(places, times)
            if not (own_rows.size and own_times.size):
                continue
            with within_file(part.name):
                own = part.fields.read((*(slice(each[0], each[-1] + 1) for each in (own_rows, own_times)), *box[2:]))
            part.close()
            own = own[np.ix_(own_rows - own_rows[0], own_times - own_times[0])]
            own = own * self._factors[number][own_times, np.newaxis, np.newaxis]
            at = np.ix_(rows[own_rows] - members.start, places[own_times] - times.start)
            before = found[at]
            if (clash := seams.disagree(before, own, self._noise)).any():
                member, time, row, column = spot = tuple(np.argwhere(clash)[0])
                member, time = rows[own_rows[member]], places[own_times[time]]
                holders = zip(self._names, self._rows, self._places, strict=True)
                other = next(name for name, its_rows, its_times in holders if member in its_rows and time in its_times)
                cell = self._template.cell_name(box[2].start + row, box[3].start + column)
                where = [
                    f"at {seams.when(self._stated.stamps[time], self._stated)}",
                    cell,
                    self._members[member] and f"member {self._members[member]}",
                ]
                raise seams.disagreement(part.name, other, ", ".join(filter(None, where)), own[spot], before[spot])
            found[at] = np.where(np.isnan(before), own, before)
        return found


def _within(places: Ints, span: slice) -> Ints:
    return np.flatnonzero((places >= span.start) & (places < span.stop))


def _require_same_grid(layout: GridLayout, first: Part) -> None:
    other, cause = first.fields.layout, f"is on another grid than {first.name}"
    shapes = [", ".join(f"{name} {each.rain.sizes[name]}" for name in each.space) for each in (layout, other)]
    require(shapes[0] == shapes[1], "", f"{cause}: it has {shapes[0]}, and not {shapes[1]}")
    own, others = layout.places(), other.places()
    require(own.keys() == others.keys(), "", f"{cause}: only one has {', '.join(own.keys() ^ others.keys())}")
    for name, values in own.items():
        wanted = others[name]
        margin = _SAME_PLACE * np.nanmax(np.abs(wanted), initial=0)
        is_same = values.shape == wanted.shape and np.allclose(values, wanted, 0, margin, equal_nan=True)
        require(is_same, "", f"{cause}: its {name} differs")
