"""Writes the synthetic forecast and grid of this directory: `python examples/make_files.py`."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from hyetal.client import Client, load_model
from hyetal.client.data.frames import to_table
from hyetal.client.data.tables import Identifiers
from hyetal.client.files.writers import write_tables

HERE = Path(__file__).parent
SITES = {"upper": {"lat": "47.35", "lon": "7.55"}, "lower": {"lat": "47.53", "lon": "7.61"}}
ISSUED = pd.Timestamp("2026-05-01 00:00Z")


def wettest(client: Client, step: str, length: int) -> np.ndarray:
    """The wettest stretch of ten synthetic years."""
    climate = load_model(HERE / "temperate.json")
    rain = client.simulate(climate, start="2001-01-01", years=10, step=step, seed=1).iloc[:, 0]
    return rain[: rain.rolling(length).sum().idxmax()].to_numpy()[-length:]


def forecast(client: Client) -> None:
    """Two sites and five members, which differ by chance factors."""
    depths = wettest(client, "6h", 12)[:, np.newaxis] * np.random.default_rng(1).gamma(8, 1 / 8, (12, 10))
    columns = pd.MultiIndex.from_product([SITES, range(1, 6)])
    table = to_table(pd.DataFrame(depths.round(1), pd.date_range(ISSUED, periods=12, freq="6h"), columns))
    identifiers = Identifiers("P.forecast", "synthetic", ISSUED.value // 1000, SITES)
    write_tables(HERE / "synthetic_forecast.xml", [replace(table, identifiers=identifiers)])


def grid(client: Client) -> None:
    """A month of a climate model with 360-day years, in which each day's rain is a smooth patch."""
    latitudes, longitudes = 47 + 0.11 * np.arange(6), 7 + 0.16 * np.arange(6)
    north, east = 6 * np.random.default_rng(1).random((2, 30, 1, 1))
    patches = (1.3 + np.sin(north + 2 * latitudes[:, np.newaxis])) * (1.3 + np.sin(east + 1.5 * longitudes)) / 1.7
    flux = wettest(client, "1d", 30)[:, np.newaxis, np.newaxis] * patches / 86400
    time = {"units": "days since 2050-07-01", "calendar": "360_day", "bounds": "time_bnds"}
    rain = {"standard_name": "precipitation_flux", "units": "kg m-2 s-1"}
    xr.Dataset(
        {
            "pr": (("time", "lat", "lon"), flux.astype(np.float32), rain),
            "time_bnds": (("time", "bnds"), np.add.outer(np.arange(30.0), [0, 1])),
        },
        {
            "time": ("time", np.arange(30) + 0.5, time),
            "lat": ("lat", latitudes, {"units": "degrees_north"}),
            "lon": ("lon", longitudes, {"units": "degrees_east"}),
        },
        {"title": "Synthetic rainfall"},
    ).to_netcdf(HERE / "synthetic_grid.nc")


if __name__ == "__main__":
    with Client() as connected:
        forecast(connected)
        grid(connected)
