"""The unit that a table states: in its header, in a column, or in the lines above it."""

import re

from hyetal.client.data.tables import Label
from hyetal.client.files.tables import preamble
from hyetal.client.files.tables.layouts import Layout
from hyetal.client.files.tables.preamble import legend
from hyetal.client.files.tables.raw_table import RawTable
from hyetal.client.files.tables.values.rain_columns import QUANTITY_COLUMN
from hyetal.client.meaning import rain_names as naming
from hyetal.client.meaning.units import Unit, known_unit, unit_within
from hyetal.core.errors import require

_UNIT_WORD = r"units?|einheit|unite|unidad(es)?|unidade|unita|eenheid|enhet|enhed|jednostka|uom"
_UNIT_NAME = (
    rf"((new|data|value|measurement|parameter|rain\w*|precip\w*) )?({_UNIT_WORD})( (of measure\w*|name|symbol))?"
)
_OF_VALUES = re.compile(rf"\b({_UNIT_WORD}|values?|data|werte|valeurs|valores)\b")
_NOT_OF_VALUES = re.compile(
    r"(?i)elevation|altitud|above|\bhöhe|stationsh|hoogte|distance|diameter|resolution|auflösung|accura|precision|"
    r"bucket|\btip|threshold|trace|less than|<|original|snow|level"
)
_SYSTEMS = re.compile(r"(?i)english|imperial|standard|us|customary")


def stated_unit(raw: RawTable, columns: list[int], layout: Layout, facts: dict[str, str]) -> Unit | None:
    found = {unit for unit in units_in_header(raw, columns) if unit}
    found = found or _in_columns(raw) or _in_legend(raw, columns) or _in_preamble(raw, facts)
    names = ", ".join(sorted(unit.name for unit in found))
    require(len(found) <= 1, "", f"the file names several units ({names}); give --units, or choose with --column")
    cause = f"{layout.name} files do not say their unit; give --units {layout.unit_choices}"
    require(found or not layout.unit_choices, "", cause)
    heading = raw.name(columns[0])
    is_rate = re.search(r"\b(rate|intensit|flux)", naming.folded(heading))
    require(found or not is_rate, "", f"{heading!r} is a rate without a unit; give --units, such as mm/h")
    scale = preamble.stated(facts, r"scale( factor)?|multiplier|faktor|factor") or "1"
    require(re.fullmatch(r"1([.,]0*)?|\D*", scale), "", f"the preamble scales the values by {scale[:20]}; give --units")
    return next(iter(found), None)


def units_in_header(raw: RawTable, columns: list[int]) -> list[Unit | None]:
    units = []
    for number in columns:
        name = raw.bare_name(number)
        is_rain = naming.names_no_site(name) or naming.is_rain(name)
        # A site's name may hold any word, so among several columns only a bracket or an ending gives a unit.
        may_hold_unit = len(columns) == 1 or is_rain or re.search(r"(?i)(?:[)\]]|_(?:mm|cm|in|inch|inches))$", name)
        in_name = may_hold_unit and not Label.of_column(name).member
        units.append(_of_cell(raw.under_name(number)) or (unit_within(name, is_rain) if in_name else None))
    return units


def _of_cell(cell: str) -> Unit | None:
    """From a text that should be a unit and nothing else."""
    require(not _SYSTEMS.fullmatch(cell), "", f"the file gives its units only as {cell!r}; give --units, such as in")
    return known_unit(cell) or unit_within(f"({cell.strip('[]()')})")


def _in_columns(raw: RawTable) -> set[Unit]:
    if (number := raw.find(_UNIT_NAME)) is not None:
        cells = list(filter(None, raw.distinct(number)[0]))
        found = {_of_cell(cell) for cell in cells[:100]}
        advice = f"keep one with --where '{raw.name(number)}={cells[0]}'" if cells else ""
        require(len(found) <= 1, "", f"the rows have several units: {naming.listed(cells)}; {advice}")
    elif (number := raw.find(QUANTITY_COLUMN)) is not None:
        found = {unit_within(cell, naming.is_rain(cell)) for cell in raw.distinct(number)[0][:100]}
    else:
        return set()
    return {unit for unit in found if unit}


def _in_legend(raw: RawTable, columns: list[int]) -> set[Unit]:
    entries = [legend(raw, number) for number in columns[:50]]
    entries = [entry for entry in entries if not _NOT_OF_VALUES.search(re.split(r"\bmm\b|\binch", entry)[0])]
    return {unit for entry in entries if (unit := _in_sentence(entry))}


def _in_sentence(line: str) -> Unit | None:
    """A unit that is a word too counts after 'in', or after a sign at the end."""
    ending = r"(?i)(?:\bin |[:=,;\t]\s*)(m|in|ft|met(?:re|er)s|feet)[\s.,;]*$"
    return unit_within(re.sub(ending, r" (\1)", line.replace('"', "")), is_rain=False)


def _in_preamble(raw: RawTable, facts: dict[str, str]) -> set[Unit]:
    if (said := preamble.stated(facts, _UNIT_NAME)) and (unit := _of_cell(said)):
        return {unit}
    lines = [line for line in raw.preamble.split("\n") if not _NOT_OF_VALUES.search(line)]
    of_rain = [line for line in lines if any(map(naming.is_rain, re.findall(r"\w{4,}", line[:300])))]
    of_values = [line for line in lines if _OF_VALUES.search(naming.folded(line))]
    bare = [line for line in lines if known_unit(line.strip('#;,\t" '))]
    for chosen in (of_rain, of_values, bare):
        if found := {unit for line in chosen if (unit := _in_sentence(line))}:
            return found
    return set()
