"""Small tables of rain as text, to be varied by tests."""

import re

import numpy as np
import pandas as pd

GAP = np.nan
RAIN = [0, 2.5, 11, 0.4]
DAYS = pd.date_range("2021-03-13", periods=4)
HOURS = pd.date_range("2021-03-13 10:00", periods=4, freq="h")


def table(head, row="{t:%F},{v}", values=RAIN, times=DAYS, foot=""):
    """In a row, t is the time, v the value, and n the row's number from 0."""
    rows = [row.format(t=t, v=v, n=n) for n, (t, v) in enumerate(zip(times, values, strict=True))]
    return "\n".join(filter(None, [head, *rows, foot])) + "\n"


def hourly(head, values=RAIN, row="{t:%F %R},{v}", start=HOURS[0]):
    return table(head, row, values, pd.date_range(start, periods=len(values), freq="h"))


def scaled(factor):
    return [round(depth * factor, 9) for depth in RAIN]


def short(each):
    return re.sub(r"\W+", " ", str(each))[:30]
