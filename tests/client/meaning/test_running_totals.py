"""Running totals, counters and tips in tables."""

import numpy as np
import pandas as pd
import pytest

from hyetal.client import HyetalError
from plain_tables import DAYS, GAP, HOURS, hourly, short, table

SHOWERS = np.random.default_rng(1).choice([0, 0, 0, 0, 0.4, 1.2, 3], 96)


@pytest.mark.parametrize("steps", [96, 24, 6])
def test_running_totals_are_refused_until_the_heading_or_the_user_says_so(read, check, steps):
    totals = [0, *SHOWERS.reshape(-1, steps).cumsum(axis=1).ravel().round(1)]
    with pytest.raises(HyetalError, match="give --cumulative if they are, or --no-cumulative"):
        read(content := hourly("time,rain", totals, start=DAYS[0]))
    check(content, {"cumulative": True}, SHOWERS, step="h")
    check(hourly("time;Lluvia acumulada", totals, "{t:%F %R};{v}", DAYS[0]), None, SHOWERS, step="h")
    assert read(content, cumulative=False)[0].tolist() == totals


@pytest.mark.parametrize(
    ("totals", "options", "depths", "warning"),
    [
        ([812, 812.4, 812.3, 812.4, 813], {}, [0.4, 0, 0, 0.6], "first running total, 812 mm"),
        ([0, 9, 0, 2], {}, [9, 0, 2], ""),
        ([0, 1, "", 4, 5], {}, [1, GAP, GAP, 1], "after a gap"),
        ([0, 1, "", 4, 5], {"accumulated": "keep"}, [1, GAP, 3, 1], "leave open"),
        ([0, 1, "", 4, 5], {"accumulated": "keep", "bucket": "never"}, [1, GAP, 3, 1], ""),
        ([0, 0.1, 0.3], {"units": "in"}, [2.54, 5.08], ""),
    ],
)
def test_counters(check, totals, options, depths, warning):
    check(hourly("time,x", totals), {"cumulative": True, **options}, depths, HOURS[0], "h", warning)


def test_a_forecast_counts_from_its_issue_for_each_member(check):
    rows = [f"2021-03-13 00:00,{6 * n + 6},{m},{m * v}" for m in (1, 2) for n, v in enumerate([1, 3, 3, 7])]
    content = "\n".join(["init_time,lead_hours,member,tp", *rows])
    check(content, {"cumulative": True}, [[1, 2, 0, 4], [2, 4, 0, 8]], step="6h")


def test_a_counter_that_is_logged_when_it_changes(check):
    content = "time,x\n2021-03-13 10:00,0\n2021-03-13 10:12,1\n2021-03-13 11:00,1.5\n2021-03-13 13:31,4"
    options = {"cumulative": True, "step": "1h"}
    check(content, {**options, "absent": "dry"}, [1.5, 0, 0, 2.5], HOURS[0], "h")
    check(content, options, [1.5, GAP, GAP, GAP], HOURS[0], "h")


TIPS = pd.to_datetime(["2021-03-13 " + time for time in ("10:05:12", "10:59:59", "10:59:59", "12:00:00", "13:41:03")])


@pytest.mark.parametrize(
    "content",
    [
        table("time", "{t}", [1] * 5, TIPS),
        table("", "{t:%d.%m.%Y %T}", [1] * 5, TIPS),
        table("Datum;Uhrzeit", "{t:%d.%m.%Y;%T}", [1] * 5, TIPS),
        table("time,tips,battery", "{t},{v},12.5", [1] * 5, TIPS),
        table("time,count", "{t},{v}", [1] * 5, TIPS),
        table("time,rain (in)", "{t},{v}", [0.01] * 5, TIPS),
        table("time,event", "{t},{v}", [1, 2, 3, 4, 5], TIPS),
    ],
    ids=short,
)
def test_tips(check, content):
    check(content, {"tip_size": "0.01in", "step": "1h"}, [0.762, 0, 0.254, 0.254], HOURS[0], "h")


def test_counts_at_fixed_times_leave_a_step_with_an_absent_row_missing(check):
    times = pd.date_range("2021-03-13 10:30", periods=6, freq="30min").delete(2)
    content, options = table("time,tips", "{t},{v}", [1, 2, 4, 0, 5], times), {"tip_size": 0.2, "step": "1h"}
    check(content, {**options, "stamp": "end"}, [0.6, GAP, 1], HOURS[0], "h")
    check(content, {**options, "stamp": "end", "absent": "dry"}, [0.6, 0.8, 1], HOURS[0], "h")
