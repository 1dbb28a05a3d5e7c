"""What agencies' files mean beyond what they show. The first layout whose marks a file has is its own.

A comment says what was checked, and against which source.
Patterns for columns are matched whole against folded names, and patterns for cells against the cell as it stands.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from hyetal.client.files.tables.raw_table import RawTable
from hyetal.client.meaning.rain_names import folded, listed
from hyetal.core.errors import require


@dataclass(frozen=True)
class Flag:
    """A column of marks on the values, and a pattern for the marks that have each meaning."""

    column: str  # {} stands for the name of the values' column
    missing: str = ""
    failed: str = ""  # it failed the agency's check
    failure: str = "failing a quality check"  # what `failed` means
    partial: str = ""  # it covers only a part of its step
    covered: str = ""  # its rain, if any, is in a later total
    summed: str = ""  # it is a total of several steps
    opens: str = ""  # the first step of a span that is missing, whose other steps are not listed
    closes: str = ""


@dataclass(frozen=True)
class Layout:
    name: str = ""
    marks: tuple[str, ...] = ()  # columns, or names in the preamble, that it always has
    # Which rows and columns
    value: str = ""  # the rain's column
    site: str = ""
    where: tuple[tuple[str, str], ...] = ()  # a column, and the cell of the rows that hold the rain
    replacing: tuple[str, ...] = ()  # a column, the cell of rows that replace others, and the columns that they share
    row_total: str = ""  # a column to which a row's steps must add up
    # What the times mean
    stamp: str | None = None
    step: str | None = None
    has_interim_rows: bool = False  # rows between the steps repeat the step's total so far
    names_days: bool = False  # the time of day means nothing
    date_format: str | None = None
    in_utc: bool = False
    offset_before: tuple[int, int] | None = None  # the year in which UTC began, and the minutes east of it before
    zone_names: tuple[tuple[str, float], ...] = ()
    hour: int = 0  # at which the days of bare dates turn
    usual_turn: str = ""  # where that hour is not the same for all stations or years, what to give for most
    reading_time: tuple[str, str] | None = None  # a column, and a pattern whose group is when the gauge was read
    # What the values mean
    units: str | None = None
    unit_choices: str = ""  # where the agency exports several without saying which
    missing: tuple[str, ...] = ()
    unit_codes: tuple[tuple[float, str], ...] = ()  # codes for missing that show the unit
    trace: float | None = None
    flags: tuple[Flag, ...] = ()
    absent: str = "missing"
    lists_ends_of_gaps: bool = False


# Marks that say in words what they mean, in any file.
FLAG_COLUMN = (
    r"({} )?(flags?|q ?flag|qc( flag)?|qa|quality( (code|flag))?|qual|status|kvalitet|qualitat|qualite|calidad|"
    r"qualidade|kwaliteit)|{} (q|cd|attributes)|(q|qc|flag) ?{}"
)
PLAIN_FLAG = Flag(
    FLAG_COLUMN,
    missing=r"(?i)missing|no ?data|fehlt|manquante?",
    failed=r"(?i)bad|invalid|reject(ed)?|fail(ed)?|error|erroneous|wrong|faulty|suspect|falsch|fehlerhaft",
    summed=r"(?i)accum(ulated)?",
)
PERIOD_COLUMN = r"period over which.*|ob day cnt|(days|period) of accumulation|accum(ulation|ulated)? days"
PERIOD_WITH_UNIT = (
    r"(?:(?:accum|obs|meas|report)\w* )?period[eo]?(?: length)?(?: in)? (?:(h|hrs?|hours?)|(min\w*)|days?)"
)

_DWD = partial(Layout, units="mm", stamp="end", in_utc=True)
_DWD_MINUTES = partial(_DWD, "DWD minutes", offset_before=(2000, 60))
_DWD_MARKS = ("stations id", "mess datum")
_KNMI = partial(Layout, units="0.1mm", in_utc=True, trace=-1)
_GHCN = partial(Layout, "NOAA GHCN-Daily", step="1d", units="0.1mm", where=(("element", "PRCP"),))
_USGS = partial(
    Layout,
    units="in",
    missing=("Eqp", "Ice", "Ssn", "Mnt", "Dis", "***"),
    zone_names=(("AST", -4), ("EST", -5), ("CST", -6), ("PST", -8)),
    site="site no",
    flags=(Flag("{} cd"),),  # approved or provisional
)

_FRENCH = partial(Layout, units="mm", flags=(Flag("q{}", failed="2"),))
_SWISS = partial(Layout, "MeteoSwiss", units="mm", in_utc=True)
_HPD_FLAG = partial(Flag, summed="A", opens=r"[{\[a,]", closes=r"[}\]A]")

LAYOUTS = (
    # The flags: GSOD's readme, as the R package GSODR quotes it.
    Layout(
        "NOAA GSOD",
        ("station", "prcp", "frshtt"),
        "prcp",
        units="in",
        missing=("99.99",),
        flags=(Flag("{} (attributes|flag)", failed="[HI]", failure="not reported", partial="[ABCE]"),),
    ),
    Layout(
        "NOAA GHCN-Daily",
        ("station", "date", "prcp"),
        "prcp",
        unit_choices="in, mm or 0.1mm",
        step="1d",
        flags=(Flag("{} attributes", failed=r"[^,]*,[^, ].*"),),
        reading_time=("prcp attributes", r".*,(\d{4})"),
    ),
    # The unit: quotations of GHCN-Daily's readme.txt.
    _GHCN(("station", "element", "day 1 q flag"), flags=(Flag("{} q flag", failed=".+"),)),
    _GHCN(
        ("station|id", "element", "data value", "q flag"),
        "data value",
        site="station|id",
        flags=(Flag("q flag", failed=".+"),),
        reading_time=("obs time", r"(\d{3,4})"),
    ),
    Layout(
        "NOAA hourly",
        ("station", "date", "hpcp"),
        "hpcp",
        stamp="end",
        step="1h",
        unit_choices="in or mm",
        unit_codes=((999.99, "in"), (99999, "0.01in"), (25399.75, "mm")),
        flags=(_HPD_FLAG("measurement flag.*"), Flag("quality flag.*", failed="[Qq]")),
        absent="dry in listed months",
        lists_ends_of_gaps=True,
    ),
    # The flags a and A, and 99999: dynsystem.com/netstorm/help/NCDCDataFlags.html, which quotes NOAA.
    Layout(
        "NOAA DSI-3240",
        ("coopid", "elem", "hour01", "hour24"),
        site="coopid",
        where=(("elem", "HPCP"),),
        units="0.01in",
        missing=("99999",),
        flags=(_HPD_FLAG("{} f"), Flag("{} f 2", failed="[Qq]")),
        absent="dry in listed months",
    ),
    Layout("NOAA LCD", ("station", "hourlyprecipitation"), "hourlyprecipitation", stamp="end", unit_choices="in or mm"),
    # The Iowa Environmental Mesonet's description of p01i: inches since the last hourly reset.
    Layout("METAR", ("valid", "p01i"), "p01i", units="in", stamp="end", step="1h", has_interim_rows=True),
    Layout("METAR", ("valid", "p01m"), "p01m", units="mm", stamp="end", step="1h", has_interim_rows=True),
    Layout("CAMELS", ("mnth", "hr", "prcp mm day"), "prcp mm day", step="1d", names_days=True),
    # The unit: the legend of parameter 00045 in USGS's own files.
    _USGS("USGS daily", ("agency cd", r"\d+ 00045 00006"), r"\d+ 00045 00006", step="1d"),
    _USGS("USGS", ("agency cd", r"\d+ 00045"), r"\d+ 00045", stamp="end"),
    # The flags: the legend in Environment Canada's own files.
    Layout(
        "Environment Canada",
        ("total precip mm", "total precip flag"),
        "total precip mm",
        flags=(Flag("{} flag", missing="M", covered="[CL]", summed="[AF]"),),
    ),
    _DWD("DWD hourly", (*_DWD_MARKS, "r1"), "r1", step="1h"),
    # Ends, and CET before 2000: DWD's entry for its 10-minute data in gdk.gdi-de.org.
    _DWD("DWD 10-minute", (*_DWD_MARKS, "rws 10"), "rws 10", step="10min", offset_before=(2000, 60)),
    _DWD_MINUTES(("mess datum beginn", "rs 01"), "rs 01", stamp="start", step="1min"),
    _DWD_MINUTES(("mess datum beginn", "rs 05"), "rs 05", stamp="start"),
    _DWD_MINUTES((*_DWD_MARKS, "rs 0[15]"), "rs 0[15]"),
    # The metadata in DWD's archives: to 05:50 UTC of the next day since April 2001, and 07:00 or 07:30 local before.
    Layout("DWD daily", (*_DWD_MARKS, "rsk?"), "rsk?", units="mm", stamp="start", step="1d", usual_turn="05:50"),
    # The unit and the trace: the legend in KNMI's own hourly and daily files.
    _KNMI("KNMI hourly", ("stn", "yyyymmdd", "hh", "rh"), "rh", stamp="end", step="1h"),
    _KNMI("KNMI daily", ("stn", "yyyymmdd", "rh"), "rh", stamp="start", step="1d"),
    _KNMI("KNMI manual", ("stn", "yyyymmdd", "rd"), "rd", stamp="end", step="1d", hour=8),
    _FRENCH("Météo-France hourly", ("(num )?poste", "rr1"), "rr1", stamp="end"),
    # Météo-France's description of the fields: from 06:00 UTC of the date to 06:00 of the next; 2 is doubtful.
    _FRENCH("Météo-France daily", ("(num )?poste", "rr"), "rr", stamp="start", usual_turn="06:00"),
    # The legend of MeteoSwiss's exports: UTC, and hour 13 is 12:01 to 13:00. Its list of parameters: 6 to 6 UTC.
    _SWISS(("rre150[hz]0",), "rre150[hz]0", stamp="end"),
    _SWISS(("rre150d0",), "rre150d0", stamp="start", step="1d", hour=6),
    _SWISS(("rka150d0",), "rka150d0", stamp="start", step="1d"),
    # The unit and the flags: the legend in ECA&D's own files.
    Layout("ECA&D", ("souid", "date", "rr"), "rr", units="0.1mm", step="1d", flags=(Flag("q rr", "9", failed="1"),)),
    # The metadata of AEMET OpenData: mm, from 07 to 07.
    Layout("AEMET daily", ("fecha", "indicativo", "prec"), "prec", units="mm", stamp="start", usual_turn="07:00"),
    # artefacts.ceda.ac.uk/badc_datadocs/ukmo-midas/RD_Table.html: the period ends on the stated day.
    Layout(
        "Met Office MIDAS daily",
        ("ob date", "ob day cnt", "prcp amt"),
        "prcp amt",
        site="src id",
        where=(("version num", "1"),),
        units="mm",
        stamp="end",
        step="1d",
        in_utc=True,
        hour=9,
        reading_time=("ob end ctime", r"(\d{3,4})"),
    ),
    # RH_Table.html in the same place: mm, ends, and version 1.
    Layout(
        "Met Office MIDAS hourly",
        ("ob end time", "ob hour count", "prcp amt"),
        "prcp amt",
        site="src id",
        where=(("ob hour count", "1"), ("version num", "1")),
        units="mm",
        in_utc=True,
    ),
    # bom.gov.au/climate/cdo/about/about-rain-data.shtml: the 24 hours to 9 am local time. SILO is made of these.
    Layout(
        "SILO", ("daily rain", "daily rain source|yyyy mm dd"), "daily rain", units="mm", stamp="end", step="1d", hour=9
    ),
    # The National River Flow Archive's water day runs from 09:00 GMT of its date.
    Layout("NRFA", ("file", "station", "datatype", "data"), usual_turn="09:00"),
    Layout(
        "BoM daily",
        ("bureau of meteorology station number", "day"),
        "rainfall amount.*",
        units="mm",
        stamp="end",
        step="1d",
        hour=9,
        flags=(Flag("quality"),),  # N is not yet checked
    ),
    # The status codes: Hidroweb's legend, as its users quote it.
    Layout(
        "ANA Hidroweb",
        ("estacaocodigo", "nivelconsistencia", "chuva01"),
        units="mm",
        date_format="%d/%m/%Y",
        replacing=("nivelconsistencia", "2", "estacaocodigo", "data"),
        flags=(Flag("{}status", failed="3", summed="4"),),
    ),
    Layout("INMET hourly", ("data.*", "hora.*utc", "precipitacao total horario.*"), stamp="end", step="1h"),
    # The codes: the key under BMKG's own tables, as its users quote it.
    Layout("BMKG daily", ("tanggal", "rr"), "rr", units="mm", missing=("8888", "9999")),
    Layout(
        "Open-Meteo daily", ("utc offset seconds", "(precipitation|rain) sum.*"), "precipitation sum.*", stamp="start"
    ),
    # Open-Meteo's documentation: the sum of the preceding hour.
    Layout("Open-Meteo", ("utc offset seconds", "time"), "precipitation( (mm|inch))?", site="location id", stamp="end"),
    Layout("HEC-DSSVue", ("units|type", "(.* )?precip inc( .*)?"), stamp="end"),
    Layout(
        "Campbell TOA5",
        ("toa5|toaci1", "timestamp|tmstamp"),
        stamp="end",
        missing=("INF", "-INF", "7999", "-7999", "-6999"),
    ),
)


def recognised(raw: RawTable, facts: Iterable[str], wanted: Iterable[str]) -> Layout:
    """Where several fit, that of a column which is `wanted` goes first."""
    names = [*map(folded, raw.names[:500]), *facts]
    fitting = [each for each in LAYOUTS if all(any(map(re.compile(mark).fullmatch, names)) for mark in each.marks)]
    chosen = [folded(raw.name(number)) for name in wanted for number in raw.named(name) or raw.numbered(name)]
    own = [each for each in fitting if any(re.fullmatch(each.value, name) for name in chosen)]
    return next(iter(own or fitting), Layout())


def rows_of_rain(raw: RawTable, layout: Layout, chosen: set[int]) -> RawTable:
    """Without the rows that the agency means for something else. The columns `chosen` by --where are left to that."""
    for pattern, cell in layout.where:
        if (number := raw.find(pattern)) is not None and number not in chosen:
            cells, name = raw.distinct(number)[0], raw.name(number)
            cause = (
                f"no row has {cell!r} in {name!r}, which holds {listed(cells)}; give --where '{name}=...' for others"
            )
            require(cell in cells, "", cause)
            raw = raw.only(raw.rows_with(number, cell.__eq__))
    if layout.replacing and (number := raw.find(layout.replacing[0])) is not None:
        better = raw.rows_with(number, layout.replacing[1].__eq__)
        keys = np.zeros(better.size, np.int64)
        for shared in map(raw.find, layout.replacing[2:]):
            keys = keys if shared is None else keys * better.size + raw.distinct(shared)[1]
        raw = raw.only(better | ~np.isin(keys, keys[better]))
    return raw
