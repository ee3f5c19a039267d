"""Several series as lines in one chart, as a script's `plot` asks for."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from stackedsolve.files import write_atomically
from stackedsolve.report.plots import check_plot_format, rendered
from stackedsolve.report.style import plain, styled, titled, years_of

_MOST_IN_THE_LEGEND = 20


def save_lines(frame: pd.DataFrame, title: str, path: Path) -> None:
    check_plot_format(path)
    figure = titled((7.5, 4.2), plain(title))
    axes = styled(figure.add_subplot())
    lines = axes.plot(years_of(frame), frame.to_numpy(), marker="o" if len(frame) == 1 else "")
    labels = [plain(label) for label in frame.columns[:_MOST_IN_THE_LEGEND]]
    figure.legend(lines[: len(labels)], labels, loc="outside lower left", ncols=3, frameon=False, fontsize=9)
    write_atomically(path, rendered(figure, path.suffix[1:].lower()))
