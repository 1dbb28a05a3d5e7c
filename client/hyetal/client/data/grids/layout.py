"""What each dimension of a grid's rain is."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from hyetal.client.data.cf import MEMBER_NAMES, holds_times, is_member, is_reference
from hyetal.client.data.grids.lazy_values import lazy_values
from hyetal.core.errors import require

_MAPPING = {"grid_mapping_name", "crs_wkt"}


@dataclass(frozen=True, eq=False)
class GridLayout:
    """Inside the package, a grid's axes are always member, time, row and column. One that it lacks has one place."""

    dataset: xr.Dataset
    rain: xr.DataArray
    time: xr.DataArray
    member: str | None
    space: tuple[str, ...]  # up to two dimensions, in the variable's order

    @classmethod
    def of(cls, dataset: xr.Dataset, name: str) -> "GridLayout":
        """`name` is that of the rain."""
        time = _time_coordinate(dataset, dataset[name])
        if not time.ndim:  # a single field
            axis = str(time.name)
            own = dataset[name].variable
            values = lazy_values((1, *own.shape), own.dtype, lambda _, *spans: own[spans].values)
            field = xr.Variable((axis, *own.dims), values, own.attrs, own.encoding)
            dataset = dataset.drop_vars([name, axis]).assign({name: field, axis: time.variable.set_dims(axis)})
            time = dataset[axis]
        others = [str(each) for each in dataset[name].dims if each not in time.dims]
        member = next((each for each in others if is_member(each, dataset[each].attrs.get("standard_name"))), None)
        space = [each for each in others if each != member]
        for each in list(space):  # such as a height
            if len(space) > 2 and dataset.sizes[each] == 1:
                dataset = dataset.squeeze(each)
                space.remove(each)
        require(len(space) <= 2, name, f"varies over {', '.join(space)}; select from those that are not of space")
        require(dataset[name].size, name, "holds no values")
        return cls(dataset, dataset[name], time, member, tuple(space))

    @property
    def dimensions(self) -> tuple[str | None, ...]:
        """The name of each of the four axes."""
        return (self.member, str(self.time.dims[0]), *(None,) * (2 - len(self.space)), *self.space)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(1 if name is None else self.rain.sizes[name] for name in self.dimensions)

    @property
    def member_values(self) -> np.ndarray:
        is_named = MEMBER_NAMES in self.dataset.variables and self.dataset[MEMBER_NAMES].dims == (self.member,)
        values = self.dataset[MEMBER_NAMES if is_named else self.member].values
        return values if values.dtype.kind in "fiu" else values.astype(str)

    @property
    def members(self) -> list[str]:
        """The names of the input's members, or one empty name."""
        if self.member is None:
            return [""]
        values = self.member_values.tolist()
        names = [f"{each:.15g}" if isinstance(each, float) else str(each) for each in values]
        require(len(set(names)) == len(names), self.member, "the members do not each have their own name")
        return names

    @property
    def mapping_name(self) -> str:
        """The variable that holds the grid mapping, if the dataset has it. An only one need not be named."""
        name = str(self.rain.attrs.get("grid_mapping", self.rain.encoding.get("grid_mapping", ""))).partition(":")[0]
        if name:
            return name.strip() * (name.strip() in self.dataset.variables)
        found = [str(own) for own, each in self.dataset.variables.items() if _MAPPING & each.attrs.keys()]
        return found[0] if len(found) == 1 and not self.dataset[found[0]].ndim else ""

    @property
    def mapping(self) -> dict:
        return dict(self.dataset[self.mapping_name].attrs) if self.mapping_name else {}

    def places(self) -> dict[str, np.ndarray]:
        """The numbers that say where the cells lie: their coordinates, and those of the grid mapping."""
        found = {name: np.asarray(value) for name, value in self.mapping.items()}
        for name, each in self.dataset.variables.items():
            is_place = name in self.rain.coords or re.match("x?lat|x?lon|nav_l", str(name), re.IGNORECASE)
            if (
                is_place
                and set(each.dims) <= set(self.space)
                and (each.ndim or (self.rain.size == math.prod(self.shape[:2]) and re.match("lat|lon", str(name))))
            ):
                found[str(name)] = each.values
        return {name: values for name, values in found.items() if values.dtype.kind in "fiu"}

    def without_places(self) -> "GridLayout":
        rain = xr.DataArray(self.rain.variable, name=self.rain.name)
        time = xr.DataArray(self.time.variable, name=self.time.name)
        return replace(self, dataset=xr.Dataset(), rain=rain, time=time)

    def cell_name(self, row: int, column: int) -> str:
        """Such as "lat 3, lon 5", counted from 0. It does not depend on the order of the dimensions."""
        numbers = zip(self.dimensions[2:], (row, column), strict=True)
        return ", ".join(sorted(f"{name[:40]} {number}" for name, number in numbers if name))


def _time_coordinate(dataset: xr.Dataset, rain: xr.DataArray) -> xr.DataArray:
    """The coordinate that says when each field is valid."""
    along = [dataset[name] for name, each in dataset.variables.items() if set(each.dims) <= set(rain.dims)]
    clocks = [each for each in along if holds_times(each) and not is_reference(each.name, each)]
    require(clocks, "", f"no coordinate of {rain.name!r} holds times, with units like 'hours since 2000-01-01'")
    clocks.sort(key=lambda each: (-each.ndim, each.name not in rain.dims))
    several = "the grid holds several forecasts; select one"
    require(clocks[0].ndim <= 1, str(clocks[0].name), several)
    return clocks[0]
