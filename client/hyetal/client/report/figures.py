"""The pictures of the statistics."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from hyetal.client.calls.evaluation import Evaluation
from hyetal.client.data.stamps import as_step
from hyetal.client.report.drawing import (
    ENSEMBLE,
    OBSERVED,
    PALETTE,
    compare,
    gumbel_axis,
    panel_grid,
    reduced,
    with_legend,
)
from hyetal.core.series.seasons import MONTH_NAMES

_MONTHLY = {
    "mean": "Mean (mm)",
    "variance": "Variance (mm²)",
    "skewness": "Skewness (–)",
    "autocorrelation": "Lag-1 autocorrelation (–)",
    "dry_probability": "Dry share (–)",
}


Draw = Callable[[Evaluation], Figure | None]
SECTIONS: dict[Draw, tuple[str, str]] = {}  # each picture's title and note, in the order of this file


def _section(title: str, note: str) -> Callable[[Draw], Draw]:
    def listed(draw: Draw) -> Draw:
        SECTIONS[draw] = title, note
        return draw

    return listed


@_section("By month and scale", "Observed points should mostly lie in the band.")
def by_month(evaluation: Evaluation) -> Figure:
    scales = three_of(evaluation.scales("mean"))
    figure, panels = panel_grid(len(_MONTHLY) * len(scales), len(scales), 1.9, below=0.3)
    for name, label in _MONTHLY.items():
        for scale in scales:
            axes, table = panels.pop(0), evaluation.statistics.loc[[(name, scale, month) for month in range(1, 13)]]
            compare(axes, range(12), table)
            axes.set_xticks(range(12), "JFMAMJJASOND")
            axes.set(title=f"At {scale}", ylabel=label if scale == scales[0] else "")
    return with_legend(figure)


@_section("Autocorrelation", "How long rain remembers itself: in depth, and in whether a threshold is passed.")
def autocorrelation(evaluation: Evaluation) -> Figure | None:
    labels = {"autocorrelation": "Autocorrelation (–)", "indicator_autocorrelation": "Indicator autocorrelation (–)"}
    scales = three_of(evaluation.scales("mean"))
    return curve_panels(
        evaluation,
        [(n, s, f"Lag (steps of {s})", label, "") for n, label in labels.items() for s in scales],
        len(scales),
    )


@_section("Wet and dry spells", "Spells that a gap cuts short are left out.")
def spells(evaluation: Evaluation) -> Figure | None:
    scale, label = evaluation.scales("mean")[0], "Share that lasts this long (–)"
    return curve_panels(
        evaluation, [(f"{kind}_spell", scale, f"Length of a {kind} spell (h)", label, "xy") for kind in ("wet", "dry")]
    )


@_section("Daily cycle", "The learned method and fragments follow the record's daily cycle; the others have none.")
def daily_cycle(evaluation: Evaluation) -> Figure | None:
    figure = _at_scales(evaluation, "daily_cycle", "Hour of the day (local)", "Mean rain (mm/h)", "")
    if figure:
        figure.axes[0].set(ylim=(0, 1.15 * figure.axes[0].get_ylim()[1]), xticks=range(0, 25, 3))
    return figure


@_section("Quantiles of wet steps", "From the 5th to the 99.9th percentile.")
def quantiles(evaluation: Evaluation) -> Figure | None:
    if evaluation.score is None:
        return _at_scales(evaluation, "quantiles", "Share of wet steps below (–)", "Depth (mm)", "y")
    scales = three_of(evaluation.scales("quantiles"))
    figure, panels = panel_grid(len(scales), height=3)
    for axes, scale in zip(panels, scales, strict=True):
        table = evaluation.curve("quantiles", scale)
        axes.plot(table["observed"], table["observed"], "--", color=OBSERVED, lw=1, label="Perfect match")
        axes.vlines(table["observed"], table["low"], table["high"], color=ENSEMBLE, label="5 to 95% of members")
        axes.plot(table["observed"], table["mean"], "s", color=ENSEMBLE, ms=3.5, label="Series (mean of members)")
        make_logarithmic(axes, "x", "y")
        axes.set(title=f"At {scale}", xlabel="Observed quantile (mm)", ylabel="Series' quantile (mm)")
    return with_legend(figure)


@_section("Annual maxima", "Sliding windows, at Gringorten's plotting positions.")
def gumbel_plots(evaluation: Evaluation) -> Figure | None:
    if not (durations := three_of(evaluation.main_durations)):
        return None
    figure, panels = panel_grid(len(durations), height=3)
    for axes, duration in zip(panels, durations, strict=True):
        table = evaluation.curve("annual_maxima", duration)
        gumbel_axis(axes, table)
        for law, style, name in (("gumbel", "--", "Gumbel"), ("gev", ":", "GEV")) if evaluation.scales("gev") else ():
            fit, column = evaluation.curve(law, duration), "mean" if evaluation.score is None else "observed"
            axes.plot(
                reduced(fit.index),
                fit[column],
                style,
                color=PALETTE[3],
                label=f"{name} fit{' to observed' * (column != 'mean')}",
            )
        axes.set(title=f"Wettest {duration} of a year", ylabel="Depth (mm)")
    return with_legend(figure)


@_section("Depth, duration and frequency", "Fitted by L-moments. Bands hold 5 to 95% of the members.")
def depth_duration_frequency(evaluation: Evaluation) -> Figure | None:
    if not (durations := evaluation.scales("gumbel")):
        return None
    figure, panels = panel_grid(2, height=3.4)
    hours = [as_step(duration).hours for duration in durations]
    for axes, (law, title) in zip(panels, {"gumbel": "Gumbel", "gev": "GEV"}.items(), strict=True):
        table = evaluation.depth_duration_frequency(law)
        periods = list(table.index.unique("return_period"))
        for period, colour, marker in zip(three_of(periods), PALETTE, "os^", strict=False):
            rows = table.xs(period, level="return_period")
            axes.fill_between(hours, rows["low"], rows["high"], color=colour, alpha=0.2, lw=0)
            axes.plot(hours, rows["mean"], color=colour, label=f"{period:g} years, series")
            if evaluation.score is not None:
                axes.plot(
                    hours,
                    rows["observed"],
                    marker,
                    color=colour,
                    mec=OBSERVED,
                    ms=5,
                    label=f"{period:g} years, observed",
                )
        axes.set(xscale="log", title=title, xlabel="Duration", ylabel="Depth (mm)", ylim=(0, None))
        axes.set_xticks(hours, durations)
        axes.minorticks_off()
    return with_legend(figure)


@_section(
    "Power spectrum", "Too much power on the right is rain that is too spiky; too little, rain that is too smooth."
)
def spectrum(evaluation: Evaluation) -> Figure | None:
    return _at_scales(evaluation, "spectrum", "Frequency (1/h)", "Power density (mm² h)", "xy")


@_section("Power spectrum by month", "Showers give a flatter spectrum than fronts do.")
def monthly_spectra(evaluation: Evaluation) -> Figure | None:
    months = [curve.month for curve in evaluation.message.curves if curve.name == "monthly_spectrum"]
    if not months:
        return None
    figure, panels = panel_grid(len(months), 3, 2.2)
    for number, (axes, month) in enumerate(zip(panels, months, strict=True)):
        table = evaluation.curve("monthly_spectrum", month=month)
        compare(axes, table.index, table.where(table > 0))
        make_logarithmic(axes, "x", "y")
        axes.set(title=MONTH_NAMES[month - 1], xlabel="Frequency (1/h)")
        axes.set_ylabel("" if number % 3 else "Power density (mm² h)")
    return with_legend(figure)


def _at_scales(evaluation: Evaluation, name: str, x_label: str, y_label: str, logarithmic: str) -> Figure | None:
    scales = three_of(evaluation.scales(name))
    return curve_panels(evaluation, [(name, scale, x_label, y_label, logarithmic) for scale in scales])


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


def make_logarithmic(axes: Any, *names: str) -> None:
    for name in names:
        values = np.concatenate([np.asarray(getattr(line, f"get_{name}data")(), float) for line in axes.lines])
        if (values := values[values > 0]).size:
            axes.set(**{f"{name}scale": "log"})
            axis = getattr(axes, f"{name}axis")
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if values.max() < 200 * values.min() else (1,)))
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(NullFormatter())
