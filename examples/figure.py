"""Draws the README's picture from synthetic rain: `python examples/figure.py docs/storm.png`."""

import sys
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from hyetal.client import Client, load_model


def main(path: str) -> None:
    with Client() as client:
        climate = load_model(Path(__file__).with_name("temperate.json"))
        record = client.simulate(climate, start="2001-01-01", years=21, step="1h", seed=1).iloc[:, 0]
        daily = record.loc["2021":].resample("1D").sum()
        first = pd.Timestamp(daily.rolling(3).min().idxmax()) - pd.Timedelta(days=3)
        totals = daily.loc[first:].iloc[:5]
        model = client.fit(record.loc[:"2020"], method="fragments")
        members = client.disaggregate(totals, to="1h", model=model, members=2, seed=1)

    figure = Figure((10, 2.3), layout="constrained")
    panels = {"In: daily totals": totals.repeat(24) / 24} | {f"Out: member {n + 1}": members.iloc[:, n] for n in (0, 1)}
    for axes, (title, depths), colour in zip(
        figure.subplots(1, 3, sharey=True), panels.items(), ("0.45", "#0072B2", "#0072B2"), strict=True
    ):
        axes.stairs(depths, [hour / 24 for hour in range(121)], fill=True, color=colour)
        axes.set(title=title, xlabel="Days", xlim=(0, 5))
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="x", alpha=0.3)
    figure.axes[0].set_ylabel("Synthetic rain (mm/h)")
    for day, total in enumerate(totals):
        figure.axes[0].annotate(
            f"{total:.1f} mm", (day + 0.5, total / 24), (0, 4), textcoords="offset points", ha="center", size=8
        )
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    main(sys.argv[1])
