"""Evaluate, with the upload and all of its statistics, beside the moments and maxima alone in pandas."""

import numpy as np
import pandas as pd

from harness import ServerProcess, paired, resident_mb, seconds, target
from hyetal.client import Client
from scoring import record, scorer


def in_pandas(members: pd.DataFrame) -> list[pd.DataFrame]:
    found = []
    for hours in (1, 6, 24):
        sums = members if hours == 1 else members.resample(f"{hours}h").sum(min_count=hours)
        months = pd.DatetimeIndex(sums.index).month
        groups = sums.groupby(months)
        anomalies = sums - groups.transform("mean")
        dry = (sums < 0.095).groupby(months).sum() / groups.count()
        found += [groups.mean(), groups.var(ddof=0), groups.skew(), dry]
        found.append((anomalies * anomalies.shift(-1)).groupby(months).mean() / found[-3])
    return found + [members.rolling(hours).sum().resample("YS").max() for hours in (1, 3, 6, 12, 24, 48)]


def main() -> None:
    hours = record("Braunschweig")
    with ServerProcess("--metrics-port", "0") as server, Client(server.address) as client:
        model = client.fit(hours, method="fragments")
        members = client.disaggregate(scorer().aggregate(hours, "1D"), to="1h", model=model, members=100, seed=1)
        ours, theirs = paired(
            lambda: seconds(lambda: client.evaluate(members, observed=hours), 3),
            lambda: seconds(lambda: in_pandas(members), 1),
            3,
        )
        detail = f"{ours:.2f} s against {theirs:.1f} s"
        target("100 members of 26 hourly years, times pandas' speed", theirs / ours, 10, detail=detail)
        sizes = []
        for count in (100, 1000):
            client.trial(hours, model, members=count, seed=1)
            sizes.append(resident_mb(server))
        target("memory after 1,000 members over that after 100", np.divide(*sizes[::-1]), at_most=1.1)


if __name__ == "__main__":
    main()
