"""What the lines above a table state, as pairs of a name and a value."""

import re

from hyetal.client.files.tables.numbers import looks_like_number
from hyetal.client.files.tables.raw_table import RawTable
from hyetal.client.meaning.rain_names import folded

MISSING_CODE = (
    r"(no ?data|missing|miss|fill|null)( ?(data|val|values?|code|flag))*|fehlwert\w*|fehlkennung|"
    r"(valeur|donnee)s? manquantes?|(valor|dato|dado)s? (faltante|ausente)s?"
)
FIRST_TIME = r"(start|first|begin)( ?(date|time))*|beginn|debut|inicio"
LAST_TIME = r"(end|last)( ?(date|time))*|ende|fin|fim"
STEP = r"(new )?(time ?step|step|(time )?interval|(time|temporal) resolution)|zeitschritt|pas de temps"
_PAIR = re.compile(r"([^:=;,\t]+?)\s*[:=;,\t][\s:=;,]*(.*?)[\s;,]*")


def facts_of(preamble: str) -> dict[str, str]:
    """By folded name. A pair stands on one line, or a line of names stands over a line of values."""
    lines = [line[:1000].replace('"', "").strip("#/*! ") for line in preamble.split("\n")]
    facts: dict[str, str] = {}
    for line, below in zip(lines, [*lines[1:], ""], strict=True):
        names, values = re.split(r"[,;\t]", line), re.split(r"[,;\t]", below)
        if len(names) == len(values) > 2 and all(names) and not any(map(looks_like_number, names)):
            facts.update(zip(map(folded, names), map(str.strip, values), strict=True))
        elif match := _PAIR.fullmatch(line):
            facts.setdefault(folded(match[1]), match[2])
    return facts


def stated(facts: dict[str, str], pattern: str) -> str | None:
    return next((value for name, value in facts.items() if value and re.fullmatch(pattern, name)), None)


def stated_step(facts: dict[str, str]) -> str | None:
    """In the spelling of --step."""
    text = (stated(facts, STEP) or "").lower()
    match = re.fullmatch(
        r"([1-9]\d{0,3})[ -]?(?:(min)\w*|(h)(?:rs?|ours?)?|(d)(?:ays?)?|(mo)nths?|(s)(?:ec\w*)?)", text
    )
    return "".join(filter(None, match.groups())) if match else {"hourly": "1h", "daily": "1d"}.get(text)


def legend(raw: RawTable, number: int) -> str:
    """The preamble's entry on a column, such as 'RD = rain in 0.1 mm', with the indented lines that go on from it."""
    name = re.escape(raw.bare_name(number))
    entry = rf"(?im)^[#\s]{{0,9}}(?:\w+,)?{name}\b[ \t]*[-:=,;(\[\t ].*(?:\n#?[ \t]{{4,}}[^\n=:]+$)*"
    return "\n".join(re.findall(entry, raw.preamble))
