"""Plots. They are built on matplotlib's Figure alone, so no window opens and no global state changes."""

from __future__ import annotations

import io
import itertools
import textwrap
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from stackedsolve.banks.frames import descriptions_of, numeric_names
from stackedsolve.banks.names import Names, select
from stackedsolve.banks.periods import PeriodLike, timeline_of
from stackedsolve.errors import InputError, listing
from stackedsolve.experiments.batch import Batch
from stackedsolve.experiments.paths import Pair, Several, pairs_of, shown_rows
from stackedsolve.experiments.stochastic import Draws
from stackedsolve.files import PathLike, write_atomically
from stackedsolve.model.names import description_of
from stackedsolve.report.style import BLUE, COLOURS, GREY, panels_for, plain, styled, titled, years_of
from stackedsolve.report.views import caption, largest_changes, view
from stackedsolve.simulation.solution import Data, Solution, bank_of

if TYPE_CHECKING:
    from typing_extensions import TypeIs

    from stackedsolve.estimation.recursive import Recursive
    from stackedsolve.estimation.result import Estimate

Kind = Literal["level", "growth", "difference", "percent", "decomposition", "convergence"]

_DEFAULT_PANELS, _MOST_PARTS = 6, 9
_FORMATS = (".png", ".svg", ".pdf")


def plot(
    result: Data | Several | Draws | Estimate | Recursive,
    series: Names | None = None,
    *,
    baseline: Data | None = None,
    kind: Kind | None = None,
    start: PeriodLike | None = None,
    end: PeriodLike | None = None,
    annual: bool = False,
    path: PathLike | None = None,
) -> Figure:
    """Draw a bank, a solution, a decomposition, fan charts, an estimate's fit or its recursive paths.

    Parameters
    ----------
    result
        A Batch, or a dict of results by name, has a line for each in every panel.
    series : names, wildcards or expressions
        A panel each. By default the six that change most, taking those with a description first.
    kind : {"level", "growth", "difference", "percent", "decomposition", "convergence"}
        By default "level", or "percent" with a baseline. With a baseline, "growth" is the difference
        in growth rates. "decomposition" stacks the columns of a frame.
    annual : bool
        Draw the means of whole years.
    path : a .png, .svg or .pdf file
        Also save the figure there.
    """
    if path is not None:
        check_plot_format(path)
    if is_of_an_estimate(result):
        from stackedsolve.report.estimates import figure_of

        if baseline is not None or kind or start or end:
            raise InputError(
                "An estimate is drawn as it is. For its recursive paths, plot `estimate.recursive()`."
            )
        figure = figure_of(result, series)
    elif isinstance(result, Draws):
        figure = _fans(result, series, shown_rows(result.mean, start, end))
    elif isinstance(result, Batch | Mapping) or kind not in ("convergence", "decomposition"):
        figure = _paths(pairs_of(result, baseline), series, kind, start, end, annual=annual)
    elif kind == "convergence":
        figure = _convergence(result)
    else:
        figure = _stacked(view(result, series, "level", None, start, end, annual=annual))
    if path is not None:
        write_atomically(path, rendered(figure, Path(path).suffix[1:].lower()))
    return figure


def is_of_an_estimate(result: object) -> TypeIs[Estimate | Recursive]:
    """Other results do not wait for the estimators, which are slow to import."""
    if isinstance(result, pd.DataFrame | Solution | Batch | Draws):
        return False
    from stackedsolve.estimation.recursive import Recursive
    from stackedsolve.estimation.result import Estimate

    return isinstance(result, Estimate | Recursive)


def check_plot_format(path: PathLike) -> None:
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a plot can be saved as {listing(_FORMATS)}.")


def rendered(figure: Figure, file_format: str) -> bytes:
    stream = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a letter that the font lacks is drawn as a box
        figure.savefig(stream, format=file_format, dpi=130)
    return stream.getvalue()


def default_series(pair: Pair, start: PeriodLike | None, end: PeriodLike | None) -> list[str]:
    """Those that change most, and first those with a description."""
    bank = bank_of(pair.result)
    moving = list(largest_changes(*pair, start, end).index) or numeric_names(bank)
    described = descriptions_of(bank)
    return sorted(moving, key=lambda name: not description_of(name, described))[:_DEFAULT_PANELS]


def _paths(
    pairs: dict[str, Pair], series: Names | None, kind: str | None, start: PeriodLike | None,
    end: PeriodLike | None, *, annual: bool,
) -> Figure:  # fmt: skip
    first = next(iter(pairs.values()))
    is_compared = first.baseline is not None
    kind = kind or ("percent" if is_compared else "level")
    series = default_series(first, start, end) if series is None else series
    frames = [view(one, series, kind, other, start, end, annual=annual) for one, other in pairs.values()]
    figure, panels = panels_for(frames[0], caption(kind, is_compared))
    years, gaps = years_of(frames[0]), None
    if is_compared and kind == "level":
        gaps = view(first.result, series, "difference", first.baseline, start, end, annual=annual)
    for name, axes in panels.items():
        if gaps is not None and name in gaps:
            axes.plot(years, frames[0][name] - gaps[name], "--", color=GREY, linewidth=1.2, label="baseline")
        elif is_compared:
            axes.axhline(0, color=GREY, linewidth=0.8)
        for label, frame, colour in zip(pairs, frames, itertools.cycle(COLOURS)):
            if name in frame:
                text = plain(textwrap.shorten(label, 40, placeholder=" ...")).lstrip("_")
                axes.plot(
                    years_of(frame),
                    frame[name].to_numpy(),
                    color=colour,
                    marker="o" if len(frame) == 1 else "",
                    label=text,
                )
        low, high = axes.get_ylim()
        size = abs(high) if kind == "level" else max(abs(high), 1.0)
        if high - low < 1e-7 * size:  # or rounding dust would fill the panel
            room = 0.05 * size
            axes.set_ylim(low - room, high + room)
    if len(pairs) > 1:
        figure.legend(
            *figure.axes[0].get_legend_handles_labels(), loc="outside lower left", ncols=3, frameon=False
        )
    elif gaps is not None:
        figure.axes[0].legend(frameon=False, fontsize=8)
    return figure


def _fans(draws: Draws, series: Names | None, rows: slice) -> Figure:
    frame = draws.mean.iloc[rows]
    frame = frame if series is None else frame[select(series, frame.columns)]
    figure, panels = panels_for(frame, f"Quantiles of {draws.solved:,} draws")
    years = years_of(frame)
    centre = view(draws.baseline, list(frame.columns), "level").iloc[rows]
    for name, axes in panels.items():
        bands = draws.quantiles[name].iloc[rows].sort_index(axis=1)
        shares = list(bands.columns)
        for depth, (low, high) in enumerate(zip(shares[: len(shares) // 2], shares[::-1], strict=False)):
            shade = colormaps["Blues"](min(0.7, 0.2 + 0.2 * depth))
            label = f"{100 * low:g}-{100 * high:g}%"
            axes.fill_between(years, bands[low], bands[high], color=shade, linewidth=0, label=label)
        if len(shares) % 2:
            middle = shares[len(shares) // 2]
            axes.plot(years, bands[middle].to_numpy(), color=BLUE, label=f"{100 * middle:g}%")
        axes.plot(years, centre[name].to_numpy(), "--", color="black", linewidth=0.9, label="baseline")
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False
    )
    return figure


def _stacked(parts: pd.DataFrame) -> Figure:
    if parts.shape[1] > _MOST_PARTS + 1:
        largest = parts.abs().sum().nlargest(_MOST_PARTS).index
        parts = parts[largest].assign(**{"[the rest]": parts.drop(columns=largest).sum(axis=1)})
    figure = titled((9, 4.2), "Contributions")
    axes, years = styled(figure.add_subplot()), years_of(parts)
    above, below = np.zeros((2, len(parts)))
    handles: list[Any] = []
    for number, values in enumerate(np.nan_to_num(parts.to_numpy().T)):
        width = 0.85 / timeline_of(parts).frequency
        base = np.where(values >= 0, above, below)
        handles.append(axes.bar(years, values, width, base, color=colormaps["tab10"](number)))
        above, below = above + np.maximum(values, 0), below + np.minimum(values, 0)
    total = axes.plot(years, above + below, color="black", marker=".", markersize=4, linewidth=1.2)
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.use_sticky_edges = False
    labels = [plain(textwrap.shorten(str(name), 40, placeholder=" ...")) for name in parts.columns]
    figure.legend(
        [*handles, *total], [*labels, "total"], loc="outside right center", frameon=False, fontsize=9
    )
    return figure


def _convergence(solution: Data) -> Figure:
    if not isinstance(solution, Solution):
        raise InputError("Only a Solution has a convergence to plot.")
    figure = titled((6, 3), "Convergence")
    axes = styled(figure.add_subplot())
    steps = np.maximum(solution.steps, 1e-16)
    axes.semilogy(
        np.arange(len(steps)) + 1, steps, color=BLUE, marker="o" if len(steps) < 60 else "", markersize=4
    )
    axes.margins(x=0.03)
    axes.set_xlabel("iteration", fontsize=9)
    axes.set_ylabel("largest relative step", fontsize=9)
    return figure
