"""Positive numbers that often stand for a missing value."""

import numpy as np

from hyetal.client.files.tables.records import Records
from hyetal.client.meaning.options import ReadOptions
from hyetal.core.errors import InvalidInput

# In a day or less, such a number is almost surely a code.
_SURE = (
    *(888.8, 888.88, 999, 999.9, 999.99, 999.999, 7777, 8888, 8888.8, 9990, 9998, 9999, 9999.9, 9999.99),
    *(32766, 32767, 65535, 88888, 99999, 99999.9, 999999),
)
# These can be rain. They are doubted where they top all else, and stand out or come again.
_POSSIBLE = (9.99, 9.999, 88.8, 88.88, 99, 99.9, 99.99, 99.999, 777, 777.7, 888, 998, 999.8)


def check_codes(records: Records, options: ReadOptions, in_tenths: bool) -> None:
    """Refuses, or warns where the number could be rain, as 999 is in a month or `in_tenths` of a mm."""
    values = records.values
    top = np.fmax.reduce(values, axis=None)
    if "none" in options.missing or not top >= min(_POSSIBLE):
        return
    is_fine = records.is_daily_or_finer
    sure = [code for code in _SURE if code > 1000 or not in_tenths]
    if is_fine and top >= min(sure) and (found := np.isin(values, sure)).any():
        is_sure = True
    elif top in _SURE + _POSSIBLE:
        found = values == top
        next_highest = np.fmax.reduce(np.where(found, 0, values), axis=None)
        is_sure = is_fine and top in (99.99, 99.999)
        if not (is_sure or top > 3 * next_highest > 0 or found.sum() >= 2 + (top < 2 * next_highest)):
            return
        if top < 10 and found.sum() < 2:
            return
    else:
        return
    record, column = np.argwhere(found.T)[0]
    code = f"{values[column, record]:.10g}"
    cause = f"{code} may mean missing; give --missing={code}, or --missing=none if it is rain"
    if is_sure and not options.missing:
        raise InvalidInput(records.locate(record), cause)
    records.raw.warnings.append(f"{records.locate(record)}: {cause}")
