"""A picture of design storms: their patterns, and their bursts against the table."""

import os
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from hyetal.client.errors import translated_errors
from hyetal.client.files.atomic import check_destination, replacing
from hyetal.client.report.drawing import OBSERVED, STYLE
from hyetal.core.errors import require
from hyetal.core.series.timeaxis import Step

_FORMATS = (".png", ".svg", ".pdf")
_MOST_PANELS, _MOST_TICKS = 10, 8


def check_picture(path: Path) -> None:
    check_destination(path)
    require(path.suffix.lower() in _FORMATS, "", f"cannot draw {path}: the extension must be {', '.join(_FORMATS)}")


def draw_design_storms(path: str | os.PathLike[str], storms: pd.DataFrame) -> None:
    """Draws what `design_storms` returned, as PNG, SVG or PDF."""
    path = Path(path)
    with translated_errors():
        check_picture(path)
        is_whole = len(storms.attrs.get("peaks", ())) == storms.shape[1]
        require(is_whole, "storms", "must be the whole result of design_storms")
    with matplotlib.rc_context(STYLE), replacing(path) as draft:
        _figure(storms).savefig(draft, format=path.suffix[1:].lower(), dpi=110)


def _figure(storms: pd.DataFrame) -> Figure:
    facts, rain, count = storms.attrs, storms.to_numpy().T, storms.shape[1]
    hours = np.linspace(0, Step.parse(facts["duration"]).hours, len(storms) + 1)
    times, unit = (hours, "Hours") if hours[-1] > 2 else (60 * hours, "Minutes")
    colours = matplotlib.colormaps["viridis"](np.linspace(0.85, 0, count))
    figure = Figure((10, 7))
    figure.suptitle(
        f"{facts['depth']:.1f} mm in {facts['duration']}, {facts['years']:g} years; "
        f"ranked by the wettest {facts['response_time']}, from light to dark"
    )
    shown = np.linspace(0, count - 1, min(count, _MOST_PANELS)).round().astype(int)
    grid = figure.add_gridspec(len(shown), 2, left=0.08, right=0.97, top=0.93, bottom=0.08, wspace=0.2)
    for row, number in enumerate(shown):
        axes = figure.add_subplot(grid[row, 0], xlim=(0, times[-1]), ylim=(0, 1.3 * rain.max() / hours[1]))
        axes.stairs(rain[number] / hours[1], times, fill=True, color=colours[number])
        label = f"{storms.columns[number]}: {facts['peaks'][number]:.1f} mm"
        axes.text(1, 1, label, transform=axes.transAxes, ha="right", va="top", size=8)
        axes.tick_params(labelbottom=row == len(shown) - 1, labelsize=8)
    axes.set_xlabel(unit)
    figure.supylabel("Intensity (mm/h)", size=9)

    sums, bursts = figure.subplots(2, gridspec_kw={"left": 0.58, "right": 0.97, "top": 0.93, "bottom": 0.08})
    names = [*facts["limits"], facts["duration"]]
    lengths = [Step.parse(name).hours for name in names]
    for number, colour in enumerate(colours):
        sums.plot(times, np.append(0, rain[number].cumsum()), color=colour)
        bursts.plot(lengths, [*(each[number] for each in facts["bursts"].values()), facts["depth"]], color=colour)
    bursts.plot(lengths, [*facts["limits"].values(), facts["depth"]], "o--", color=OBSERVED, ms=4, label="The table")
    sums.set(xlabel=unit, ylabel="Rain so far (mm)")
    bursts.set(xscale="log", xlabel="Length of the burst", ylabel="Wettest burst (mm)", ylim=0)
    every = -(1 + (len(names) - 1) // _MOST_TICKS)
    bursts.set_xticks(lengths[::every], names[::every])
    bursts.minorticks_off()
    bursts.legend(frameon=False)
    return figure
