"""The lengths of time that a heading or a variable's name gives, such as 'the last hour'."""

import re

from hyetal.client.meaning.rain_names import words_of
from hyetal.core.series.timeaxis import DAY, HOUR, MINUTE

PAST = r"preceding|previous|past|last|letzte[nr]?|vergangene[nr]?|dernieres?|ultim[aoe]s?|afgelopen|laatste|siste"
SLACK = 1.3  # between a window and its step: for drifting stamps, and days on which the clocks change
_SPANS = {
    MINUTE: r"min|mins|mn|minut\w+",
    HOUR: r"h|hrs?|hours?|hourly|std|stunden?|heures?|horas?|or[ae]|uur",
    DAY: r"d|days?|tagen?|jours?|dias?",
}
_ADJECTIVES = {
    HOUR: r"hourly|stundlich\w*|stunden(?:summe|wert)\w*|uursom|horaire|horari[ao]",
    DAY: r"daily|taglich\w*|tages(?:summe|wert)\w*|dagsom|quotidien\w*|diari[ao]",
}
_OTHER_HOURS = re.compile(r"(?<=\d) ?(?:時間|小时|小時|시간|час\w*|ч\b|t(?=\)))")
_NO_CLOCK = r"(?<!\d )(?<!\bto )(?<!\bat )(?<!\ba )(?<!\bbis )(?<!\d)"  # as in 'to 9 h'
_OF_A_READING = re.compile(r"\b0?[7-9] ?h\b|\b(\d+) ?h (?:to |a |bis )?\1 ?h\b")  # as in '6h-6h'


def named_windows(name: str) -> list[int]:
    """In microseconds, the likeliest first: the longest that is counted, and last those of words such as 'daily'."""
    words = _OF_A_READING.sub("", words_of(_OTHER_HOURS.sub(" h ", name)))
    counted = [
        length * int(count or 1)
        for length, span in _SPANS.items()
        for count in re.findall(rf"(?:{_NO_CLOCK}(0?[1-9]\d?|[1-9]\d\d) ?|\b(?:{PAST}|next|one) )(?:{span})\b", words)
    ]
    worded = [length for length, word in _ADJECTIVES.items() if re.search(rf"(?<!\d )\b(?:{word})\b", words)]
    return sorted(counted, reverse=True) + worded
