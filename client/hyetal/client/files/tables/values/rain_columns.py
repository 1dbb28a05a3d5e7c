"""Finds the columns, or in a table of many quantities the rows, that hold the rain, and the unit that it states."""

import re
from dataclasses import replace

from hyetal.client.data.tables import Label
from hyetal.client.files.tables import preamble
from hyetal.client.files.tables.layouts import Layout
from hyetal.client.files.tables.numbers import is_value, looks_like_number
from hyetal.client.files.tables.preamble import legend
from hyetal.client.files.tables.raw_table import RawTable
from hyetal.client.meaning import rain_names as naming
from hyetal.client.meaning.options import EVERY_COLUMN, ReadOptions
from hyetal.client.meaning.part_names import is_part
from hyetal.client.meaning.parts import doubt_parts
from hyetal.client.meaning.units import Unit, foreign_unit, known_unit, unit_within
from hyetal.core.errors import InvalidInput, require

QUANTITY_COLUMN = r"(element|elemento|parameter|parametre|parametro|param|variable|quantity|datatype)( (name|id|code))?"
_OTHER = re.compile(r"lat(itude)?|lon(gitude)?|elevation|id|index|no|record|unnamed.*|.*index level \d+|day total")
_TIPS = re.compile(r"\b(tips?|tipping|events?|pulses?|impulse?|kippungen|basculements?)\b")
_UNIT_WORD = r"units?|einheit|unite|unidad(es)?|unidade|unita|eenheid|enhet|enhed|jednostka|uom"
_UNIT_NAME = (
    rf"((new|data|value|measurement|parameter|rain\w*|precip\w*) )?({_UNIT_WORD})( (of measure\w*|name|symbol))?"
)
_OF_VALUES = re.compile(rf"\b({_UNIT_WORD}|values?|data|werte|valeurs|valores)\b")
_NOT_OF_VALUES = re.compile(
    r"(?i)elevation|altitud|above|\bhöhe|stationsh|hoogte|distance|diameter|resolution|auflösung|accura|precision|"
    r"bucket|\btip|threshold|trace|less than|<|original|snow|level|schnee|neige|nieve|pegel"
)
_NO_RAIN = "so it is not rain; if it is, give --units"
_SYSTEMS = re.compile(r"(?i)english|imperial|standard|us|customary")


def counts_tips(raw: RawTable, number: int) -> bool:
    return bool(_TIPS.search(naming.folded(f"{raw.bare_name(number)} {raw.under_name(number)}")))


def names_values(raw: RawTable, wanted: str) -> bool:
    """Whether a --column names a column, or a quantity in a table of many."""
    number = raw.find(QUANTITY_COLUMN)
    return bool(raw.named(wanted) or raw.numbered(wanted) or (number is not None and wanted in raw.distinct(number)[0]))


def rows_of_quantity(raw: RawTable, options: ReadOptions, chosen: set[int]) -> tuple[RawTable, ReadOptions]:
    """Where a column names each row's quantity, and the options without a --column that chose one.

    A column that another option names is left to that option.
    """
    number = raw.find(QUANTITY_COLUMN)
    keys = [name for name in (options.site_column, options.member_column) if name]
    if number is None or number in chosen or any(number in raw.named(key) + raw.numbered(key) for key in keys):
        return raw, options
    quantities, name = raw.distinct(number)[0], raw.name(number)
    asked = [each for each in options.column if each in quantities and not raw.named(each)]
    if len(quantities) > 200 or any(map(looks_like_number, quantities)):
        return raw, options
    if len(quantities) == 1 and not asked:
        is_other = not naming.is_rain(quantities[0]) and naming.is_other_quantity(quantities[0])
        require(options.units or not is_other, "", f"{name!r} is {quantities[0]!r}, {_NO_RAIN}")
        return raw, options
    rain = asked or [each for each in quantities if naming.is_rain(each)]
    cause = (
        f"{name!r} holds {naming.listed(rain or quantities)}; choose with --where '{name}={(rain or quantities)[0]}'"
    )
    require(len(rain) == 1, "", cause)
    raw.notes.append(f"rows of {rain[0]!r}")
    raw.warnings += [] if asked else doubt_parts(rain[0], quantities)
    rest = tuple(each for each in options.column if each not in asked)
    return raw.only(raw.rows_with(number, rain[0].__eq__)), replace(options, column=rest)


def wanted_columns(
    raw: RawTable, options: ReadOptions, sites: list[str], taken: list[int]
) -> tuple[list[int], list[str]]:
    """The columns and the sites that --column names. A heading goes before a site, and that before a number."""
    columns, chosen = [], []
    free = [number for number in range(len(raw.columns)) if number not in taken]
    for wanted in options.column:
        own = naming.matching([wanted], sites) or [
            site for site in sites if naming.spelled(site) == naming.spelled(wanted)
        ]
        named = [number for number in raw.named(wanted) if number in free]
        if wanted == EVERY_COLUMN:
            continue
        if len(named) > 1:
            named = [raw.number_of(wanted, "--column")]
        if own and not named:
            chosen += own
        elif named := named or [number for number in raw.numbered(wanted) if number in free]:
            columns += named
        else:
            choices = naming.listed([*map(raw.name, free), *filter(None, sites)])
            raise InvalidInput("--column", f"{wanted!r} is none of {choices}")
    return list(dict.fromkeys(columns)), chosen or sites


def find_rain(raw: RawTable, layout: Layout, taken: list[int], options: ReadOptions) -> list[int]:
    """Empty only in a list of tips, where the rows themselves are the rain."""
    free = {number: raw.name(number) for number in range(len(raw.columns)) if number not in taken}
    if layout.value and (known := [n for n, name in free.items() if re.fullmatch(layout.value, naming.folded(name))]):
        return known[:1]
    flags = {f"q{gap}{naming.folded(name)}" for name in free.values() for gap in ("", " ")}
    free = {number: name for number, name in free.items() if naming.folded(name) not in flags}
    samples = {number: raw.sample(number) for number in free}
    numeric = {
        number: name
        for number, name in free.items()
        if sum(map(is_value, samples[number])) >= 0.7 * len(samples[number])
        and (any(samples[number]) or not name.startswith("column "))
        and not _OTHER.fullmatch(naming.folded(name))
        and not (number == 0 and raw.names and not raw.names[0])  # a row number
    }
    rain = [
        number
        for number, name in free.items()
        if naming.is_rain(name)
        and (number in numeric or any(map(looks_like_number, samples[number])))
        and (options.units or not _is_surely_foreign(raw, number))
    ]
    if len(numeric) > 1:  # among others, a bare P may be the pressure
        rain = [number for number in rain if naming.folded(free[number]) not in ("p", "pr", "tp", "map")]
    tips = [number for number in numeric if counts_tips(raw, number)]
    rain = (tips or rain) if options.tip_size else (rain or tips)
    if options.tip_size and not (numeric or rain):
        return []
    cause = f"no column of numbers was found among {naming.listed(list(free.values())) or 'the times'}"
    require(numeric or rain, "", cause + "; if each row is a tip, give --tip-size and --step")
    members = [number for number, name in numeric.items() if Label.of_column(name).member]
    if raw.all_rain or EVERY_COLUMN in options.column or (members and len(members) == len(numeric)):
        return list(numeric)
    rest = [
        number
        for number, name in numeric.items()
        if (options.tip_size or not naming.is_about_rain(name)) and not naming.is_other_quantity(name)
    ]
    rest = [number for number in rest if not _is_surely_foreign(raw, number)] or rest
    if not raw.names:  # a code or a height in every row
        rest = [
            number for number in rest if not all(re.fullmatch(r"[1-9]\d{3,}", each) for each in samples[number])
        ] or rest
    rest = [number for number in rest if any(samples[number])] or rest
    if options.tip_size and not (rain or rest):
        return []
    if len(found := rain or rest) != 1 and not (found and options.takes_all_rain):
        if len(numeric) == 1 and not options.units:
            require_rain(raw, list(numeric), None)
        several = naming.listed([free[number] for number in found or numeric])
        cause = f"several columns could be the rain: {several}" if found else f"no column looks like rain: {several}"
        advice = f"choose with --column NAME, or take each as a site with --column {EVERY_COLUMN}"
        if len(found) > 1 and any(is_part(free[number]) for number in found):
            advice += "; --column NAME+NAME adds up parts"
        raise InvalidInput("", f"{cause}; {advice}")
    if len(found) == 1:
        parts = [number for number in numeric if is_part(free[number]) and not _foreign_unit_of(raw, number)]
        wet = [
            free[number] for number in parts if any(re.match(r"[0.,]*[1-9]", cell) for cell in raw.distinct(number)[0])
        ]
        raw.warnings += doubt_parts(free[found[0]], wet)
    return found


def _foreign_unit_of(raw: RawTable, number: int) -> str | None:
    under = raw.under_name(number).strip("[]()")
    return None if known_unit(under) else foreign_unit(f"({under})") or foreign_unit(raw.bare_name(number))


def _is_surely_foreign(raw: RawTable, number: int) -> bool:
    """A letter or two in brackets may also mark a site."""
    return not re.fullmatch("[a-z]{0,2}", _foreign_unit_of(raw, number) or "")


def require_rain(raw: RawTable, columns: list[int], unit: Unit | None) -> None:
    """Refuses columns whose unit, in any language, shows another quantity."""
    for number in columns:
        name = raw.name(number)
        is_rain = naming.is_rain(name)
        foreign = None if is_rain and not _is_surely_foreign(raw, number) else _foreign_unit_of(raw, number)
        if not (foreign or unit or is_rain) and number == columns[0]:
            said = [line for line in raw.preamble.split("\n") if re.search(rf"\b({_UNIT_WORD})\b", naming.folded(line))]
            said = [] if any(map(naming.is_rain, re.findall(r"\w{4,}", raw.preamble))) else said
            foreign = next(filter(None, map(foreign_unit, [legend(raw, number), *said])), None)
        require(not foreign, "", f"{name!r} is in {foreign!r}, {_NO_RAIN}")
        could_be_level = unit and unit.name in ("m", "ft", "m/s") and not (is_rain or naming.names_no_site(name))
        require(
            not could_be_level,
            "",
            f"{name!r} is in {unit and unit.name!r}, and nothing says that it is rain; give --units",
        )


def labels_of(raw: RawTable, columns: list[int]) -> list[Label]:
    headings = [raw.name(number) for number in columns]
    require(len(set(headings)) == len(headings), "", "two of the columns to read have the same name")
    labels = [Label.of_column(heading) for heading in headings]
    if (
        len(labels) == 1
        and not labels[0].member
        and (naming.names_no_site(headings[0]) or counts_tips(raw, columns[0]))
    ):
        return [Label()]
    return labels or [Label()]


def stated_unit(raw: RawTable, columns: list[int], layout: Layout, facts: dict[str, str]) -> Unit | None:
    found = {unit for unit in units_in_header(raw, columns) if unit}
    found = found or _in_columns(raw, columns[0]) or _in_preamble(raw, columns, facts)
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


def _unit_column(raw: RawTable, own: int) -> int | None:
    """The one that follows the values; or else one that does not follow another quantity."""
    found = [n for n, name in enumerate(raw.names) if re.fullmatch(rf"(?:{_UNIT_NAME})(?: \d)?", naming.folded(name))]
    free = [n for n in found if not (n and naming.is_other_quantity(raw.names[n - 1]))]
    return own + 1 if own + 1 in found else next(iter(free), None)


def _in_columns(raw: RawTable, own: int) -> set[Unit]:
    if (number := _unit_column(raw, own)) is not None:
        cells = list(filter(None, raw.distinct(number)[0]))
        foreign = [cell for cell in cells[:100] if foreign_unit(f"({cell})")]
        require(not foreign or len(cells) > 1, "", f"{raw.name(own)!r} is in {naming.listed(foreign)}, {_NO_RAIN}")
        found = {_of_cell(cell) for cell in cells[:100]}
        advice = f"keep one with --where '{raw.name(number)}={cells[0]}'" if cells else ""
        require(len(found) <= 1, "", f"the rows have several units: {naming.listed(cells)}; {advice}")
    elif (number := raw.find(QUANTITY_COLUMN)) is not None:
        found = {unit_within(cell, naming.is_rain(cell)) for cell in raw.distinct(number)[0][:100]}
    else:
        return set()
    return {unit for unit in found if unit}


def _in_sentence(line: str) -> Unit | None:
    """A unit that is a word too counts after 'in', or after a sign at the end."""
    ending = r"(?i)(?:\bin |[:=,;\t]\s*)(m|in|ft|met(?:re|er)s|feet)[\s.,;]*$"
    return unit_within(re.sub(ending, r" (\1)", line.replace('"', "")), is_rain=False)


def _clauses(line: str) -> list[str]:
    """A line that gives the units of several quantities is taken apart, so that each keeps its own."""
    clauses = re.split(r"[;\t]|,(?!\d)| (?:and|und|et) ", line[:1000])
    clauses = [re.sub(r"\b(in|ft|[mc]?m) \((\w{4,})\)", r"\2 in \1", each) for each in clauses]
    if (
        sum(
            bool(re.search(r"(?i)\b(?:[mc]?m|inch\w*|ft|feet)\b|\bin\W*$", each) or foreign_unit(each))
            for each in clauses
        )
        < 2
    ):
        return [line]
    own = [each for each in clauses if any(map(naming.is_rain, re.findall(r"\w{2,}", each)))]
    return own if any(map(_in_sentence, own)) else [line]


def _in_preamble(raw: RawTable, columns: list[int], facts: dict[str, str]) -> set[Unit]:
    entries = [legend(raw, number) for number in columns[:50]]
    entries = [entry for entry in entries if not _NOT_OF_VALUES.search(re.split(r"\bmm\b|\binch", entry)[0])]
    if found := {unit for entry in entries if (unit := _in_sentence(entry))}:
        return found
    said = preamble.stated(facts, _UNIT_NAME)
    if said and _clauses(said) == [said] and not naming.is_other_quantity(said) and (unit := _of_cell(said)):
        return {unit}
    lines = [each for line in raw.preamble.split("\n") for each in _clauses(line) if not _NOT_OF_VALUES.search(each)]
    of_rain = [line for line in lines if any(map(naming.is_rain, re.findall(r"\w{4,}", line[:300])))]
    of_values = [line for line in lines if _OF_VALUES.search(naming.folded(line))]
    bare = [line for line in lines if known_unit(line.strip('#;,\t" '))]
    for chosen in (of_rain, of_values, bare):
        if found := {unit for line in chosen if (unit := _in_sentence(line))}:
            return found
    return set()
