"""Tables and summaries, as text and for --json."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from stackedsolve.banks.periods import timeline_of
from stackedsolve.cli.console import Console
from stackedsolve.errors import listing
from stackedsolve.report.tables import label_of, records_table, series_table
from stackedsolve.simulation.answer import Choice
from stackedsolve.simulation.solution import Solution

if TYPE_CHECKING:
    from stackedsolve.longrun.roots import BlanchardKahn

MOST_LINES = 15
_MOST_UNIT_ROOTS = 20
# A solution's fields that --json leaves out, or gives in another form.
_NOT_PRINTED = ("_model", "data", "steps", "model", "series", "roots", "blanchard_kahn", *Choice._fields)


def by_period(frame: pd.DataFrame) -> dict[str, dict[str, float]]:
    labels = timeline_of(frame).labels()
    return {label_of(name): dict(zip(labels, column.tolist(), strict=True)) for name, column in frame.items()}


def by_row(frame: pd.DataFrame) -> dict[str, dict[str, object]]:
    heads = [label_of(key) for key in frame.columns]
    return {label_of(key): dict(zip(heads, row, strict=True)) for key, *row in frame.itertuples(name=None)}


def print_series(console: Console, title: str, frame: pd.DataFrame, most_periods: int = 8) -> None:
    console.say(f"{title}\n{series_table(frame, most_periods)}", values=by_period(frame))


def print_records(
    console: Console,
    title: str,
    frame: pd.DataFrame,
    field: str,
    descriptions: Mapping[str, str] | None = None,
) -> None:
    table = records_table(frame, descriptions) if len(frame) else "None."
    console.say(f"{title}\n{table}", **{field: by_row(frame)})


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
