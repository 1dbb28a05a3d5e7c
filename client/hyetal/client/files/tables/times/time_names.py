"""What a column's name says about the times in it. The patterns are for folded names."""

import re

from hyetal.client.meaning.rain_names import folded

PARTS = {
    "year": r"year|yr|yyyy|yy|jahr|jaar|ano|annee|anno|aaaa|ar|rok|vuosi|tahun|yil",
    "month": r"month|mnth|mon|mo|mm|monat|maand|mes|mois|mese|manad|maned|miesiac|mesic|kk|kuukausi|bulan",
    "day": r"day|dy|dd|da|tag|dag|dia|jour|giorno|dzien|den|pv|paiva|hari",
    "doy": r"doy|day of (the )?year|julian( ?day)?|jday|yday|dayofyear|(dia|jour) juli[ae]no?",
    "hour": r"(hour|hr|hh|h|stunde|uur|hora|heure|ora|time|zeit|uhrzeit|tijd|tid|klo|aika|godzina|hhmm|hrmn)( .*)?",
    "minute": r"minute|min|mi|mn|minuto|minuut",
}
_IN_OTHER_SCRIPTS = {"year": "年|год|рік|년", "month": "月|месяц|월", "day": "日|день|일", "hour": "時|时|час|시"}
DATE = re.compile(r"\b(date|time|datum|data|fecha|day|month|year|yyyymmdd|aaaammjj|zeit|tanggal|tarih|dato)|stamp")
_MORE_DATES = re.compile(r"^(ts|epoch|unix.*)$|年月日|日付|日期|时间|時間|дата|время|날짜|일시")
END = re.compile(r"\b(end|ending|ende|to|until|bis|fin|fim|till|til|tot|hasta|fine|eind|stop)\b|end(time|date)")
START = re.compile(r"\b(start|starting|begin|beginn|beginning|from|von|fran|fra|van|debut|inicio|desde|inizio)")
ISSUE = re.compile(r"issue|reference|analysis|\b(init|run|base|origin|cycle|t0)|forecast (date|time|ref|start)")
VALID = re.compile(r"valid|target")
BOOKKEEPING = re.compile(r"forecast|updat|creat|modif|receiv|insert|upload|download|export|entry|entered|stmp|ingest")
OF_AN_EVENT = re.compile(r"\b(max|gust|peak|sun|dur|high|low)")  # such as the time of a day's highest gust
LEAD = re.compile(r"(lead ?(time)?|step|horizon|fhr|(forecast|fcst) (hour|step|period|lead))( .*)?|lead .*")


def part_named(name: str) -> str | None:
    """Which part of a time a column holds, if any."""
    plain = folded(name)
    found = [part for part, pattern in PARTS.items() if re.fullmatch(pattern, plain)]
    found += [part for part, pattern in _IN_OTHER_SCRIPTS.items() if re.fullmatch(pattern, name.casefold())]
    return found[0] if found else None


def names_dates(name: str) -> bool:
    return bool(DATE.search(folded(name)) or _MORE_DATES.search(name.casefold()))


def is_time_name(name: str) -> bool:
    return names_dates(name) or bool(part_named(name))
