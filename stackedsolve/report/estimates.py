"""Plots of an estimate: the fit with its residuals, and the recursive paths."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stackedsolve.banks.names import Names, select
from stackedsolve.banks.periods import timeline_of
from stackedsolve.errors import InputError, warn
from stackedsolve.estimation.recursive import Recursive
from stackedsolve.estimation.result import Estimate
from stackedsolve.report.style import BLUE, GREY, panels_for, plain, styled, titled, years_of

_MOST_EQUATIONS = 12
_BAND = 2  # standard errors
_WILD_SHARE = 0.25  # of the samples, the shortest. Their bands would dwarf the rest, so they set no scale.


def figure_of(result: Estimate | Recursive, series: Names | None) -> Figure:
    return _fit_figure(result, series) if isinstance(result, Estimate) else _recursive_figure(result, series)


def _fit_figure(estimate: Estimate, series: Names | None) -> Figure:
    names = (
        list(estimate.actual.columns)
        if series is None
        else select(series, estimate.actual.columns, "equation")
    )
    if len(names) > _MOST_EQUATIONS:
        warn(f"Only the first {_MOST_EQUATIONS} of {len(names)} equations are drawn.")
        names = names[:_MOST_EQUATIONS]
    figure = titled((9, 2.7 * len(names) + 0.5), "Actual, fitted and residuals")
    years = years_of(estimate.actual)
    width = 0.8 / timeline_of(estimate.actual).frequency
    for name, (paths, bars) in zip(names, figure.subplots(len(names), 2, squeeze=False), strict=True):
        styled(paths).plot(years, estimate.actual[name].to_numpy(), color=GREY, label="actual")
        paths.plot(years, estimate.fitted[name].to_numpy(), color=BLUE, label="fitted")
        paths.set_title(plain(f"{name}: the left-hand side"), loc="left", fontsize=9)
        styled(bars).bar(years, estimate.residuals[name].to_numpy(), width, color=BLUE)
        for sign in (-1, 1):
            bars.axhline(
                sign * _BAND * estimate.statistics.loc[name, "s"], color=GREY, linestyle="--", linewidth=0.9
            )
        bars.set_title(f"residuals, and {_BAND} s", loc="left", fontsize=9)
    figure.axes[0].legend(frameon=False, fontsize=8)
    return figure


def _recursive_figure(paths: Recursive, series: Names | None) -> Figure:
    frame = (
        paths.estimate
        if series is None
        else paths.estimate[select(series, paths.estimate.columns, "parameter")]
    )
    tests = paths.chow.add_prefix("One-step Chow over its critical value: ")
    if frame.isna().all(axis=None):
        raise InputError("There is no recursive estimate to plot.")
    figure, panels = panels_for(
        pd.concat([frame, tests], axis=1), f"Recursive estimates, with {_BAND} standard errors"
    )
    years = years_of(frame)
    for name, axes in panels.items():
        if name in tests:
            axes.plot(years, tests[name].to_numpy(), color=BLUE)
            axes.axhline(1, color=GREY, linestyle="--", linewidth=0.9)
            continue
        values, band = frame[name].to_numpy(), _BAND * paths.std_error[name].to_numpy()
        axes.fill_between(years, values - band, values + band, color=BLUE, alpha=0.15, linewidth=0)
        axes.plot(years, values, color=BLUE)
        if (band > 0).any():
            shown = band <= np.nanquantile(band, 1 - _WILD_SHARE)
            low, high = (values - band)[shown].min(), (values + band)[shown].max()
            axes.set_ylim(low - 0.2 * (high - low), high + 0.2 * (high - low))
    return figure
