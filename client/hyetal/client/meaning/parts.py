"""Parts of the precipitation at stations, such as rain and snow: a doubt if one is left out, and their sum."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hyetal.client.data.tables import Label
from hyetal.client.meaning.options import ReadOptions
from hyetal.client.meaning.part_names import Term, is_part, is_whole, require_addable
from hyetal.client.meaning.rain_names import is_about_rain, is_rain, listed
from hyetal.client.meaning.rows import Rows
from hyetal.client.meaning.units import Unit, foreign_unit
from hyetal.core.errors import require


def doubt_parts(chosen: str, names: Sequence[str]) -> list[str]:
    """A warning, where `chosen` is a part of the precipitation, or is not named as all and other `names` are parts."""
    parts = [name for name in names if name != chosen and is_part(name)]
    parts = [name for name in parts if not (is_about_rain(name) or foreign_unit(name))]
    if not parts and is_part(chosen) and is_rain(chosen):
        return [f"{chosen!r} seems to be only a part of the precipitation; --column '{chosen}' confirms the choice"]
    if not parts or is_whole(chosen):
        return []
    return [
        f"{listed(parts)} may be precipitation beside {chosen!r}, and is left out; if it is a depth of water, "
        f"--column '{'+'.join([chosen, *parts[:5]])}' adds it, and --column '{chosen}' confirms the choice"
    ]


def options_of_parts(options: ReadOptions, exists: Callable[[str], bool]) -> list[ReadOptions]:
    """Those that read each part of a --column such as rain+snow. Empty where that is itself a name that `exists`."""
    for wanted in options.column:
        parts = [part.strip() for part in wanted.split("+")]
        if len(parts) > 1 and all(parts) and not exists(wanted) and any(map(exists, parts)):
            sites = [each for each in options.column if each != wanted]
            alone = not any(exists(part) for each in sites for part in each.split("+"))
            require(alone, "--column", f"{wanted!r} is a sum, so no other column can be read with it")
            require(len(set(parts)) == len(parts), "--column", f"{wanted!r} names a part twice")
            return [replace(options, column=(part, *sites)) for part in parts]
    return []


def added(parts: list[Rows], names: Sequence[str]) -> Rows:
    """A value that is missing in one part is missing in the sum."""
    require_addable([Term(name, name, each.unit) for name, each in zip(names, parts, strict=True)])
    first, units = parts[0], {each.unit for each in parts}
    alike = all(
        each.times.equals(first.times)
        and (each.stamp, each.step) == (first.stamp, first.step)
        and (each.labels == first.labels or len(each.labels) == len(first.labels) == 1)
        for each in parts
    )
    require(alike, "--column", "the parts differ in their sites or their times, so they cannot be added")
    kinds = {(each.window, each.signs and each.signs.is_named, each.unit and each.unit.per_hours) for each in parts}
    require(len(kinds) == 1, "--column", "the parts are totals or rates over different times, so they cannot be added")
    warnings = [warning for each in parts for warning in each.warnings]
    unit, factors = first.unit, [1.0] * len(parts)
    if len(units) > 1:
        factors = [each.unit.millimetres if each.unit else 1.0 for each in parts]
        said = " and ".join(each.unit.name if each.unit else "mm (assumed)" for each in parts)
        unit = Unit(said, 1.0, unit and unit.per_hours)
        warnings += [f"the parts are added in {said}"] * (None in units and len(set(factors)) > 1)
    values = np.sum([each.values * factor for each, factor in zip(parts, factors, strict=True)], axis=0).round(10)
    for each in parts:  # or another part's rain could hide a negative code, which is refused later
        values = np.where(each.values <= -0.5, each.values, values)
    return replace(
        first,
        labels=first.labels if all(each.labels == first.labels for each in parts) else [Label()],
        values=values,
        source=" + ".join(dict.fromkeys(each.source for each in parts)),
        unit=unit,
        unknown=[span for each in parts for span in each.unknown],
        notes=list(dict.fromkeys(note for each in parts for note in each.notes)),
        warnings=warnings,
    )
