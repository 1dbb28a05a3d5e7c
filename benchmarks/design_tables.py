"""Whether long runs meet official design tables: `design_tables.py`.

The depths are read from the result here, as the largest independent storms, and not as the fit reads them.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import find_peaks

from harness import ServerProcess, shared, show, target
from hyetal.client import Client
from scoring import scorer

TABLES = {
    "de_braunschweig": "kostra_braunschweig.csv",
    "de_goerlitz": "kostra_goerlitz.csv",
    "de_kronach": "kostra_kronach.csv",
    "de_neuhaus": "kostra_neuhaus.csv",
    "au_sydney": "bom_sydney_depths.csv",
}
_MINUTES, _YEARS, _SIMULATED_YEARS = (5, 10, 15, 30, 60, 120, 180, 360), (1, 2, 5, 10), 250


def official(name: str) -> np.ndarray:
    """In mm (minutes, years)."""
    path = shared() / "design_tables" / name
    if name.startswith("bom"):
        return (
            pd.read_csv(path, skiprows=9, index_col=1)
            .loc[list(_MINUTES), ["63.2%", "0.5EY", "0.2EY", "10%"]]
            .to_numpy()
        )
    return pd.read_csv(path, index_col=0).loc[list(_MINUTES), [f"{years} years" for years in _YEARS]].to_numpy()


def simulated(client: Client, days: pd.Series, **arguments: Any) -> np.ndarray:
    """The same, from the peaks that are a day or more apart."""
    years = days.count() / 365.25
    members, peaks = int(np.ceil(_SIMULATED_YEARS / years)), {minutes: [] for minutes in _MINUTES}
    for member in range(members):
        result = client.disaggregate(days, to="5min", seed=1, first_member=member + 1, **arguments)
        running = np.cumsum(np.nan_to_num(result.iloc[:, 0]))
        for minutes, found in peaks.items():
            sums = running[minutes // 5 :] - running[: -minutes // 5]
            found.append(sums[find_peaks(sums, height=2, distance=288)[0]])
    ranks = np.rint(members * years / np.array(_YEARS)).astype(int)
    return np.array([np.sort(np.concatenate(found))[-ranks] for found in peaks.values()])


def main() -> None:
    index, rows = pd.read_csv(shared() / "gauges/INDEX.tsv", sep="\t").set_index("name"), {}
    with ServerProcess("--workers", 2) as server, Client(server.address) as client:
        for gauge, name in TABLES.items():
            record = scorer().read(shared() / f"gauges/{gauge}.parquet").iloc[:, 0]
            days, (_, totals, truth) = scorer().aggregate(record, "1D"), scorer().split(record, "1D", "1h")
            place = {"coordinates": tuple(index.loc[gauge, ["latitude", "longitude"]])}
            table = {"design_table": shared() / "design_tables" / name, **place}
            for given, arguments in (
                ("days and the place", place),
                ("the table and the place", {"model": client.fit(**table)}),
                ("the table and days", {"model": client.fit(days, **table)}),
            ):
                hours = client.disaggregate(totals, to="1h", members=10, seed=1, **arguments)
                rows[given, gauge] = {
                    "against the table": 100 * np.abs(simulated(client, days, **arguments) / official(name) - 1).mean(),
                    "hourly skill": scorer().score(truth, hours, "1D")["error %"].abs().mean(),
                }
    table = pd.DataFrame(rows).T.sort_index()
    show("Mean errors in percent, of the site's days split by a model of what is given", table, 1)
    means = table.groupby(level=0).mean()
    show("Means", means, 1)
    target("the worst table, with days", table.loc["the table and days", "against the table"].max(), at_most=10)
    skills = means["hourly skill"]
    target("hourly skill with a table", skills["the table and days"], at_most=skills["days and the place"])


if __name__ == "__main__":
    main()
