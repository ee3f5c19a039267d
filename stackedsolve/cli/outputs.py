"""Printing and saving what a command found."""

from __future__ import annotations

import csv
import dataclasses
import io
import os
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from stackedsolve.banks.delimited import inert
from stackedsolve.banks.formats import check_writable_format, write_bank
from stackedsolve.banks.frames import descriptions_of
from stackedsolve.banks.periods import timeline_of
from stackedsolve.cli.console import Console
from stackedsolve.errors import InputError, listing
from stackedsolve.experiments.batch import Batch
from stackedsolve.experiments.multipliers import multiplier_table
from stackedsolve.experiments.paths import pairs_of
from stackedsolve.files import write_atomically
from stackedsolve.report.tables import label_of, records_table, series_table
from stackedsolve.report.views import caption, largest_changes, view
from stackedsolve.simulation.model import Model
from stackedsolve.simulation.solution import Data, Solution, bank_of

if TYPE_CHECKING:
    from stackedsolve.longrun.roots import BlanchardKahn

MOST_LINES = 15
_NOT_PRINTED = (
    "_model",
    "data",
    "steps",
    "model",
    "series",
    "roots",
    "blanchard_kahn",
    "loss",
    "binding",
    "chosen",
)
_MOST_UNIT_ROOTS = 20


def check_outputs(options: Namespace, *, table: bool = False) -> None:
    """Refuse before the work what could not be written after it."""
    output, plot, report, saved, partial = (
        getattr(options, name, None) for name in ("output", "plot", "report", "save_scenario", "partial")
    )
    partial = partial or getattr(options, "save_bank", None)
    if partial:
        check_writable_format(partial)
    if output and not table:
        check_writable_format(output)
    elif output and Path(output).suffix.lower() != ".csv":
        raise InputError(f"{output}: this table can be written as .csv.")
    if saved and Path(saved).suffix.lower() != ".toml":
        raise InputError(f"{saved}: a scenario's file name must end in .toml.")
    if plot or report:
        from stackedsolve.report.page import check_report_format
        from stackedsolve.report.plots import check_plot_format

        for path, check in ((plot, check_plot_format), (report, check_report_format)):
            if path:
                check(path)
    check_folders(output, plot, report, saved, partial)


def check_folders(*paths: str | None) -> None:
    for path in filter(None, paths):
        folder = os.path.dirname(os.path.realpath(path))
        if not os.path.isdir(folder):
            raise InputError(f"{path}: cannot be written: its folder does not exist.")
        if not os.access(folder, os.W_OK):
            raise InputError(f"{path}: cannot be written: its folder is read-only.")


def announce_file(console: Console, path: str | Path) -> None:
    console.say(f"Wrote {path}.", files=[*console.fields.get("files", []), str(path)])


def save_bank(
    options: Namespace, console: Console, bank: pd.DataFrame, path: str | Path | None = None
) -> None:
    if target := path or options.output:
        write_bank(bank, target, layout=options.output_layout, decimal=options.output_decimal)
        announce_file(console, target)


def save_table(options: Namespace, console: Console, frame: pd.DataFrame, corner: str) -> None:
    if options.output:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow([corner, *(inert(label_of(key)) for key in frame.columns)])
        for key, *values in frame.itertuples(name=None):
            writer.writerow([inert(label_of(key)), *(value if value == value else "" for value in values)])
        write_atomically(
            options.output, text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")
        )
        announce_file(console, options.output)


def by_period(frame: pd.DataFrame) -> dict[str, dict[str, float]]:
    labels = timeline_of(frame).labels()
    return {label_of(name): dict(zip(labels, column.tolist(), strict=True)) for name, column in frame.items()}


def print_series(console: Console, title: str, frame: pd.DataFrame, most_periods: int = 8) -> None:
    console.say(f"{title}\n{series_table(frame, most_periods)}", values=by_period(frame))


def print_records(
    console: Console,
    title: str,
    frame: pd.DataFrame,
    field: str,
    descriptions: Mapping[str, str] | None = None,
) -> None:
    heads = [label_of(key) for key in frame.columns]
    records = {label_of(key): dict(zip(heads, row, strict=True)) for key, *row in frame.itertuples(name=None)}
    table = records_table(frame, descriptions) if len(frame) else "None."
    console.say(f"{title}\n{table}", **{field: records})


def print_roots(console: Console, roots: pd.DataFrame, count: BlanchardKahn, unit: str) -> None:
    is_unit = (roots["kind"] == "unit") & roots["period"].isna()
    title = f"\nThe slowest roots: modulus a {unit}, and half-life and period in {unit}s"
    print_records(console, title, roots[~is_unit & (roots["kind"] != "forward")].head(MOST_LINES), "roots")
    units = roots.loc[is_unit, "series"].tolist()
    console.say(
        f"Unit roots ({len(units)}): {listing(units, _MOST_UNIT_ROOTS)}." if units else "", unit_roots=units
    )
    if count.led_states:
        console.say(
            f"Blanchard-Kahn: {count.unstable_roots} unstable roots for {count.led_states} led states, so "
            f"{count.verdict}.",
            blanchard_kahn={**count._asdict(), "verdict": count.verdict},
        )


def print_summary(console: Console, solution: Solution) -> None:
    terminal = f", terminal condition {solution.terminal}" if solution.terminal else ""
    methods = [method for method in solution.methods if method != "kept factors"]
    fields = {
        f.name: getattr(solution, f.name) for f in dataclasses.fields(solution) if f.name not in _NOT_PRINTED
    }
    noun = "iteration" if solution.iterations == 1 else "iterations"
    console.say(
        f"Solved {solution.start}-{solution.end} in {solution.timings['total']:.2f} s: {solution.iterations} "
        f"{noun}, largest residual {solution.residual:.1e}{terminal}"
        + (f" (with {', '.join(methods)})." if methods else "."),
        **fields,
    )
    if solution.loss is not None:
        _print_choice(console, solution)


def _print_choice(console: Console, solution: Solution) -> None:
    lines = [f"The loss is {solution.loss:.8g}."]
    lines += [f"{name} is chosen as {value:.8g}." for name, value in solution.chosen.items()]
    timeline = timeline_of(solution.data)
    for text, periods in solution.binding.items():
        lines.append(f"{text} binds in {timeline.spans([timeline.position(period) for period in periods])}.")
    console.say("\n".join(lines), loss=solution.loss, binding=solution.binding, chosen=solution.chosen)


def display(
    options: Namespace, console: Console, result: Data | Batch, baseline: Data | None,
    assumptions: Mapping[str, str], *, start: str | None = None, end: str | None = None,
    model: Model | None = None,
) -> None:  # fmt: skip
    """Handle --show, --plot and --report."""
    is_compared = baseline is not None or isinstance(result, Batch)
    kind = options.kind or ("percent" if is_compared else "level")
    title = caption(kind, is_compared)
    if options.show and options.years:
        if kind == "level" or not is_compared:
            raise InputError(
                "--years prints multipliers, so it needs a baseline and another --kind than level."
            )
        table = multiplier_table(result, baseline, options.show, kind=kind, start=start, end=end)  # type: ignore[arg-type]
        print_records(console, f"{title}, by year", table.round(9), "multipliers")
    elif isinstance(result, Batch):
        values = {}
        for name, pair in pairs_of(result, None).items() if options.show else ():
            table = view(pair.result, options.show, kind, pair.baseline, annual=options.annual)
            values[name] = by_period(table)
            console.say(f"\n{name}. {title}\n{series_table(table, options.periods)}", values=values)
    elif options.show:
        table = view(result, options.show, kind, baseline, start, end, annual=options.annual)
        print_series(console, title, table, options.periods)
    elif baseline is not None:
        _print_largest_changes(
            console, largest_changes(result, baseline, start, end), descriptions_of(bank_of(result))
        )
    if options.plot or options.report:
        from stackedsolve.report.page import write_report
        from stackedsolve.report.plots import plot

        shared: dict[str, Any] = {"series": options.show, "baseline": baseline, "start": start, "end": end}
        if options.plot:
            plot(result, **shared, kind=kind, annual=options.annual, path=options.plot)  # type: ignore[arg-type]
            announce_file(console, options.plot)
        if options.report:
            names = [Path(path).name for path in (options.model, getattr(options, "bank", None)) if path]
            write_report(
                result,
                options.report,
                **shared,
                title=" on ".join(names),
                assumptions=assumptions,
                model=model,
            )
            announce_file(console, options.report)


def _print_largest_changes(console: Console, changes: pd.DataFrame, descriptions: Mapping[str, str]) -> None:
    if len(changes):
        title = f"{len(changes):,} series differ from the baseline. The largest changes:"
        table = changes.rename(columns={"before": "baseline", "after": "scenario"}).head(MOST_LINES)
        print_records(console, title, table, "changes", descriptions)
    else:
        console.say("No series differs from the baseline.", changes={})
