"""Finds the columns, or in a table of many quantities the rows, that hold the rain."""

import re

from hyetal.client.data.tables import Label
from hyetal.client.files.tables.layouts import Layout
from hyetal.client.files.tables.numbers import is_value, looks_like_number
from hyetal.client.files.tables.raw_table import RawTable
from hyetal.client.meaning import rain_names as naming
from hyetal.client.meaning.options import EVERY_COLUMN, ReadOptions
from hyetal.core.errors import InvalidInput, require

QUANTITY_COLUMN = r"(element|elemento|parameter|parametre|parametro|param|variable|quantity|datatype)( (name|id|code))?"
_OTHER = re.compile(r"lat(itude)?|lon(gitude)?|elevation|id|index|no|record|unnamed.*|.*index level \d+|day total")
_OTHER_QUANTITY = re.compile(r"\b(temp|tm(ax|in)|wind|humid|pressure|discharge|flow|evap|snow|level)")
_TIPS = re.compile(r"\b(tips?|tipping|events?|pulses?|impulse?|kippungen|basculements?)\b")


def counts_tips(raw: RawTable, number: int) -> bool:
    return bool(_TIPS.search(naming.folded(f"{raw.bare_name(number)} {raw.under_name(number)}")))


def rows_of_quantity(raw: RawTable, options: ReadOptions, chosen: set[int]) -> RawTable:
    """Where a column names each row's quantity. One that an option names is left to that option."""
    number = raw.find(QUANTITY_COLUMN)
    keys = [name for name in (options.site_column, options.member_column) if name]
    if number is None or number in chosen or any(number in raw.named(key) + raw.numbered(key) for key in keys):
        return raw
    quantities, name = raw.distinct(number)[0], raw.name(number)
    if len(quantities) == 1 or len(quantities) > 200 or any(map(looks_like_number, quantities)):
        return raw
    rain = [each for each in quantities if naming.is_rain(each)]
    cause = (
        f"{name!r} holds {naming.listed(rain or quantities)}; choose with --where '{name}={(rain or quantities)[0]}'"
    )
    require(len(rain) == 1, "", cause)
    raw.notes.append(f"rows of {rain[0]!r}")
    return raw.only(raw.rows_with(number, rain[0].__eq__))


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
    for pattern in layout.value:
        if known := [number for number, name in free.items() if re.fullmatch(pattern, naming.folded(name))]:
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
        if naming.is_rain(name) and (number in numeric or any(map(looks_like_number, samples[number])))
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
        if (options.tip_size or not naming.is_about_rain(name)) and not _OTHER_QUANTITY.search(naming.folded(name))
    ]
    rest = [number for number in rest if any(samples[number])] or rest
    if options.tip_size and not (rain or rest):
        return []
    if len(found := rain or rest) != 1:
        several = naming.listed([free[number] for number in found or numeric])
        cause = f"several columns could be the rain: {several}" if found else f"no column looks like rain: {several}"
        advice = f"choose with --column NAME, or take each as a site with --column {EVERY_COLUMN}"
        raise InvalidInput("", f"{cause}; {advice}")
    return found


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
