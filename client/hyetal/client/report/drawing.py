"""What the report's pictures share. Colours are Okabe and Ito's, and observations also differ in shape."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from hyetal.client.calls.evaluation import Evaluation

OBSERVED, ENSEMBLE = "#000000", "#0072B2"
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00")
STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "svg.hashsalt": "hyetal",
}


def panel_grid(count: int, columns: int = 3, height: float = 2.7) -> tuple[Figure, list[Any]]:
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure((10 if columns > 1 else 6, height * rows + 0.3), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, number + 1) for number in range(count)]


def with_legend(figure: Figure) -> Figure:
    entries = {
        label: handle for axes in figure.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=6, frameon=False)
    return figure


def compare(axes: Any, x: Any, table: pd.DataFrame) -> None:
    ensemble = (table["high"] > table["low"]).any()
    if ensemble:
        axes.fill_between(x, table["low"], table["high"], color=ENSEMBLE, alpha=0.25, lw=0, label="5 to 95% of members")
    axes.plot(x, table["mean"], color=ENSEMBLE, label="Series (mean of members)")
    if table["observed"].notna().any():
        axes.plot(x, table["observed"], "o", color=OBSERVED, ms=3, label="Observed")
    axes.grid(alpha=0.2)


def make_logarithmic(axes: Any, *names: str) -> None:
    for name in names:
        values = np.concatenate([np.asarray(getattr(line, f"get_{name}data")(), float) for line in axes.lines])
        if (values := values[values > 0]).size:
            axes.set(**{f"{name}scale": "log"})
            axis = getattr(axes, f"{name}axis")
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if values.max() < 200 * values.min() else (1,)))
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(NullFormatter())


def three_of(scales: list[str]) -> list[str]:
    return list(dict.fromkeys([scales[0], scales[len(scales) // 2], scales[-1]])) if scales else []


def curve_panels(
    evaluation: Evaluation, panels: list[tuple[str, str, str, str, str]], columns: int = 3
) -> Figure | None:
    """Each panel is a curve's name and scale, its two labels, and the axes that are logarithmic."""
    if not panels:
        return None
    figure, grid = panel_grid(len(panels), columns)
    for axes, (name, scale, x_label, y_label, logarithmic) in zip(grid, panels, strict=True):
        table = evaluation.curve(name, scale)
        if "y" in logarithmic:
            table = table.where(table > 0).dropna(subset=["observed", "mean"], how="all")
        compare(axes, table.index, table)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        make_logarithmic(axes, *logarithmic)
        axes.set(title=f"At {scale}", xlabel=x_label, ylabel=y_label)
    return with_legend(figure)


def gumbel_axis(axes: Any, table: pd.DataFrame) -> None:
    """Draws annual peaks, whose index is the return period in years."""
    compare(axes, reduced(table.index), table)
    periods = [1.1, 2, 5, 10, 25, 100, *[1000] * int(table.index[-1] > 300)]
    axes.set_xticks(reduced(periods), [f"{period:g}" for period in periods])
    axes.set_xlabel("Return period (years, Gumbel scale)")


def reduced(periods: Any) -> Any:
    """Gumbel's reduced variate."""
    return -np.log(-np.log1p(-1 / np.asarray(periods, float)))
