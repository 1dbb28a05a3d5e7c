"""How well sites go together on the shared gauge networks, and how well a cell's mean is split: `networks.py [ROW...]`.

Each half of the years is split in turn, and scored by the shared tool.
"""

import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from harness import ServerProcess, shared, show, target
from hyetal.client import Client
from scoring import scorer, tool

NETWORKS = {
    "Franconia": "de_franconia",
    "Netherlands": "nl_central",
    "Brasília": "br_brasilia",
    "Portland": "us_portland",
    "Rio": "br_rio",
}
_MEMBERS, _AREA_KM = 16, 96
ROWS: dict[str, Callable[[Client, pd.DataFrame, pd.DataFrame], dict[str, Any]]] = {
    "fitted": lambda client, train, sites: {"model": client.fit(train, coordinates=sites)},
    "no-model": lambda client, train, sites: {"coordinates": sites},
    "fragments": lambda client, train, sites: {"model": client.fit(train, method="fragments")},
    "shared-timing": lambda client, train, sites: {"coordinates": sites, "coupling": "together"},
    "independent": lambda client, train, sites: {"coordinates": sites, "coupling": "independent"},
}
_LIMITS = {"fitted": (0.03, 10), "no-model": (0.05, 15)}


def read(name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    hours = scorer().read(shared() / f"networks/{name}.parquet").apply(scorer().aggregate, step="1h")
    hours = hours.loc[hours.index[0].ceil("D") : hours.index[-1].floor("D") - pd.Timedelta("1h")]
    return hours, pd.read_csv(shared() / f"networks/{name}_sites.csv")


def halves(hours: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]]:
    """The training hours, the totals to split and the truth, with the odd years judged and then the even."""
    for parity in (1, 0):
        judged = pd.Series(hours.index.year % 2 == parity, hours.index)
        totals = hours.where(judged, axis=0).resample("1D").sum(min_count=24)
        yield hours.mask(judged, axis=0), totals, hours.where(totals.notna().reindex(hours.index, method="ffill"))


def coupling(client: Client, names: list[str]) -> None:
    rows = {}
    for title, network in NETWORKS.items():
        hours, sites = read(network)
        for half, (train, totals, truth) in enumerate(halves(hours)):
            for name in names:
                frame = client.disaggregate(
                    totals, to="1h", members=_MEMBERS, seed=1, **ROWS[name](client, train, sites)
                )
                members = [frame.iloc[:, m::_MEMBERS].set_axis(totals.columns, axis=1) for m in range(_MEMBERS)]
                found = tool("network").score(truth, members)
                alone = scorer().score(truth.iloc[:, 0], frame.iloc[:, :10], "1D")["error %"].abs().mean()
                areal = dict(zip(("1 h", "3 h", "12 h"), found.pop("areal"), strict=True))
                rows[name, title, half] = found | areal | {"skill of one site": alone}
    table = pd.DataFrame(rows).T.groupby(level=[0, 1], sort=False).mean()
    show("Errors in the pairs' correlation, and in areal maxima in percent", table.sort_index(), 3)
    means = table.drop("Rio", level=1).abs().groupby(level=0).mean()
    show("Mean absolute errors over the four hourly networks", means, 3)
    for name in set(names) & set(_LIMITS):
        target(f"{name}, correlation", means.loc[name, "correlation"], at_most=_LIMITS[name][0])
        target(f"{name}, worst areal maximum", means.loc[name, ["1 h", "3 h", "12 h"]].max(), at_most=_LIMITS[name][1])


def _errors(truth: pd.DataFrame, members: pd.DataFrame) -> dict[str, float]:
    """In percent: the spread of the hours, the share that is wet, and the wettest hour of a day."""

    def measures(hours: pd.DataFrame) -> np.ndarray:
        values = hours.to_numpy()
        return np.array(
            [np.nanstd(values), np.mean(values[~np.isnan(values)] >= 0.095), hours.resample("1D").max().mean(axis=None)]
        )

    return dict(
        zip(("spread", "wet hours", "wettest hour"), 100 * (measures(members) / measures(truth) - 1), strict=True)
    )


def cells(client: Client) -> None:
    rows = {}
    for title, network in NETWORKS.items():
        hours, sites = read(network)
        north, east = 111.2 * sites["lat"], 111.2 * sites["lon"] * np.cos(np.radians(sites["lat"].mean()))
        size = float(np.sqrt(6 * (north.var(ddof=0) + east.var(ddof=0))))  # of a square with the same spread
        mean = hours.mean(axis=1).where(hours.notna().mean(axis=1) > 0.8)
        totals = mean.resample("1D").sum(min_count=24)
        truth = mean.where(totals.notna().reindex(mean.index, method="ffill")).to_frame()
        for name, cell_size in (("as a gauge", 0), ("as a cell", size)):
            place = {"coordinates": (sites["lat"].mean(), sites["lon"].mean()), "cell_size": cell_size}
            rows[f"{title}, {size:.0f} km", name] = _errors(
                truth, client.disaggregate(totals, to="1h", members=10, seed=1, **place)
            )
    grid = 1000 * xr.open_dataset(shared() / "grids/era5_hourly_grid.nc")["tp"].clip(min=0)
    truth = grid.stack(cell=("latitude", "longitude")).to_pandas()
    places = {f"{north} {east}": (north, east) for north, east in truth.columns}
    truth.columns = list(places)
    for name, cell_size in (("as a gauge", 0), ("as a cell", 23), ("as a cell of 160 km", 160)):
        arguments = {"coordinates": places, "cell_size": cell_size, "members": 20, "seed": 1}
        rows["ERA5, 23 km", name] = _errors(
            truth, client.disaggregate(truth.resample("1D").sum(), to="1h", **arguments)
        )
    show("Errors of areal means, days to hours with no model, in percent", pd.DataFrame(rows).T, 0)


def _cells_over(gauge: Any, count: int) -> dict[str, tuple[float, float]]:
    """The centres of `count` by `count` cells that fill the area around a gauge."""
    offsets = ((np.arange(count) + 0.5) / count - 0.5) * _AREA_KM / 111.2
    stretch = 1 / np.cos(np.radians(gauge.latitude))
    return {f"{y} {x}": (gauge.latitude + y, gauge.longitude + x * stretch) for y in offsets for x in offsets}


def resolution(client: Client) -> None:
    """What must not matter: where the day begins, and the size of the cells. Every cell has a gauge's own days."""
    rows = {}
    index = pd.read_csv(shared() / "gauges/INDEX.tsv", sep="\t").set_index("name")
    for gauge in index.loc[["de_braunschweig", "us_florida_s13", "us_portland_harney", "au_sydney"]].itertuples():
        days = scorer().aggregate(scorer().read(shared() / f"gauges/{gauge.Index}.parquet").iloc[:, 0], "1D")[-7305:]
        for size, count, members in ((0, 8, 4), (12, 8, 4), (24, 4, 8), (48, 2, 16), (96, 1, 48)):
            places = _cells_over(gauge, count)
            arguments = {"to": "1h", "cell_size": size, "daily_cycle": False, "seed": 1}
            totals = pd.DataFrame(dict.fromkeys(places, days))
            means = [
                client.disaggregate(totals, coordinates=places, first_member=member + 1, **arguments).mean(axis=1)
                for member in range(members)
            ]
            cell = client.disaggregate(days, coordinates=(gauge.latitude, gauge.longitude), members=100, **arguments)
            by_hour = cell.mean(axis=1).groupby(cell.index.hour).mean()
            rows[gauge.Index, size] = {
                "the area's wettest hour, mm": np.mean([mean.resample("YS").max().mean() for mean in means]),
                "worst hour of the day, %": 100 * (by_hour / by_hour.mean() - 1).abs().max(),
            }
    table = pd.DataFrame(rows).T
    show(f"An area of {_AREA_KM} km from cells of each size, where 0 is points", table, 1)
    peaks = table.iloc[:, 0].unstack()
    target("cells against points, %", 100 * (peaks.div(peaks[0], axis=0) - 1).abs().max(axis=None), at_most=10)
    target("worst hour of the day, %", table.iloc[:, 1].max(), at_most=5)


def main(names: list[str]) -> None:
    with ServerProcess("--workers", 2) as server, Client(server.address) as client:
        if rows := [name for name in names if name in ROWS]:
            coupling(client, rows)
        if "cells" in names:
            cells(client)
        if "resolution" in names:
            resolution(client)


if __name__ == "__main__":
    main(sys.argv[1:] or [*ROWS, "cells", "resolution"])
