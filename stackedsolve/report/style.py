"""The look that all plots share."""

from __future__ import annotations

import math
import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from stackedsolve.banks.frames import descriptions_of
from stackedsolve.banks.periods import timeline_of
from stackedsolve.errors import InputError, warn
from stackedsolve.model.names import description_of

BLUE, GREY = "#1f5fa8", "#7b8591"
COLOURS = (BLUE, "#d9641e", "#2a8c55", "#a23b9c", "#b8860b", "#00838f", "#c0392b")
_MOST_PANELS = 36


def titled(size: tuple[float, float], title: str) -> Figure:
    figure = Figure(size, layout="constrained")
    figure.suptitle(title, x=0.01, ha="left", fontsize=12, fontweight="bold")
    return figure


def plain(text: object) -> str:
    # Dollar signs would start a formula.
    return str(text).replace("$", r"\$")


def years_of(frame: pd.DataFrame) -> np.ndarray:
    timeline = timeline_of(frame)
    return (timeline.first + np.arange(timeline.length)) / timeline.frequency


def styled(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.grid(axis="y", color="#e4e7eb")
    axes.set_axisbelow(True)
    axes.tick_params(labelsize=8, color=GREY)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda year, _: f"{year:g}"))
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-4, 7))
    axes.yaxis.get_offset_text().set_fontsize(8)
    axes.margins(x=0.01)
    return axes


def panels_for(frame: pd.DataFrame, title: str) -> tuple[Figure, dict[str, Axes]]:
    names, descriptions = list(frame.columns), descriptions_of(frame)
    if not names:
        raise InputError("There is no series to plot.")
    if len(names) > _MOST_PANELS:
        warn(f"Only the first {_MOST_PANELS} of {len(names)} series are drawn.")
        names = names[:_MOST_PANELS]
    across = 2 if len(names) == 4 else min(3, len(names))
    down = math.ceil(len(names) / across)
    figure = titled((max(6.0, 3.7 * across), 2.6 * down + 0.6), title)
    panels = {}
    for number, name in enumerate(names, 1):
        panels[name] = styled(figure.add_subplot(down, across, number))
        words = ": ".join(filter(None, [str(name), description_of(name, descriptions)]))
        lines = textwrap.wrap(words, 44, max_lines=2, placeholder=" ...")
        panels[name].set_title(plain("\n".join(lines)), loc="left", fontsize=9)
    return figure, panels
