"""What is known of agencies' files. The first layout whose marks a file has is its own."""

from functools import partial

from hyetal.client.files.tables.layouts import Flag, Layout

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

_DWD = partial(Layout, units="mm", stamp="end", in_utc=True)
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

LAYOUTS = (
    Layout("NOAA GSOD", ("station", "prcp", "frshtt"), "prcp", units="in", missing=("99.99",), flags=(Flag(""),)),
    Layout(
        "NOAA GHCN-Daily",
        ("station", "date", "prcp"),
        "prcp",
        unit_choices="in, mm or 0.1mm",
        step="1d",
        flags=(Flag("{} attributes", failed=r"[^,]*,[^, ].*"),),
        reading_time=("prcp attributes", r".*,(\d{4})"),
    ),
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
        flags=(
            Flag("measurement flag.*", summed="A", opens=r"[{\[a,]", closes=r"[}\]A]"),
            Flag("quality flag.*", failed="[Qq]"),
        ),
        absent="dry in listed months",
        lists_ends_of_gaps=True,
    ),
    _USGS("USGS daily", ("agency cd", r"\d+ 00045 00006"), r"\d+ 00045 00006", step="1d"),
    _USGS("USGS", ("agency cd", r"\d+ 00045"), r"\d+ 00045", stamp="end"),
    Layout(
        "Environment Canada",
        ("total precip mm", "total precip flag"),
        "total precip mm",
        flags=(Flag("{} flag", missing="M", covered="[CL]", summed="[AF]"),),
    ),
    _DWD("DWD hourly", (*_DWD_MARKS, "r1"), "r1", step="1h"),
    _DWD("DWD 10-minute", (*_DWD_MARKS, "rws 10"), "rws 10", step="10min", offset_before=(2000, 60)),
    _DWD("DWD minutes", ("mess datum beginn", "rs 0[15]"), "rs 0[15]", stamp="start"),
    _DWD("DWD minutes", (*_DWD_MARKS, "rs 0[15]"), "rs 0[15]"),
    Layout("DWD daily", (*_DWD_MARKS, "rsk?"), "rsk?", units="mm", stamp="start", step="1d", usual_turn="05:50"),
    _KNMI("KNMI hourly", ("stn", "yyyymmdd", "hh", "rh"), "rh", stamp="end", step="1h"),
    _KNMI("KNMI daily", ("stn", "yyyymmdd", "rh"), "rh", stamp="start", step="1d"),
    _KNMI("KNMI manual", ("stn", "yyyymmdd", "rd"), "rd", stamp="end", step="1d", hour=8),
    _FRENCH("Météo-France hourly", ("num poste", "aaaammjjhh", "rr1"), "rr1", stamp="end"),
    _FRENCH("Météo-France daily", ("num poste", "aaaammjj", "rr"), "rr", stamp="start", usual_turn="06:00"),
    Layout("ECA&D", ("souid", "date", "rr"), "rr", units="0.1mm", step="1d", flags=(Flag("q rr", "9", failed="1"),)),
    Layout("AEMET daily", ("fecha", "indicativo", "prec"), "prec", units="mm", stamp="start", usual_turn="07:00"),
    Layout(
        "Met Office MIDAS hourly",
        ("ob end time", "ob hour count", "prcp amt"),
        "prcp amt",
        site="src id",
        where=(("ob hour count", "1"), ("version num", "1")),
        units="mm",
        in_utc=True,
    ),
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
    Layout(
        "ANA Hidroweb",
        ("estacaocodigo", "nivelconsistencia", "chuva01"),
        units="mm",
        date_format="%d/%m/%Y",
        replacing=("nivelconsistencia", "2", "estacaocodigo", "data"),
        flags=(Flag("{}status", summed="4"),),
    ),
    Layout("INMET hourly", ("data.*", "hora.*utc", "precipitacao total horario.*"), stamp="end", step="1h"),
    Layout("BMKG daily", ("tanggal", "rr"), "rr", units="mm", missing=("8888", "9999")),
    Layout(
        "Open-Meteo daily", ("utc offset seconds", "(precipitation|rain) sum.*"), "precipitation sum.*", stamp="start"
    ),
    Layout("Open-Meteo", ("utc offset seconds", "time"), "precipitation( (mm|inch))?", site="location id", stamp="end"),
    Layout(
        "Campbell TOA5",
        ("toa5|toaci1", "timestamp|tmstamp"),
        stamp="end",
        missing=("INF", "-INF", "7999", "-7999", "-6999"),
    ),
)
