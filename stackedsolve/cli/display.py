"""What --show, --plot and --report make of a result, alone or against a baseline."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Mapping
from typing import Any

import pandas as pd

from stackedsolve.banks.frames import descriptions_of
from stackedsolve.cli import outputs
from stackedsolve.cli.console import Console
from stackedsolve.cli.printing import MOST_LINES, by_period, print_records, print_series
from stackedsolve.errors import InputError, listing, warn
from stackedsolve.experiments.batch import Batch
from stackedsolve.experiments.multipliers import multiplier_table
from stackedsolve.experiments.paths import pairs_of
from stackedsolve.report.tables import label_of, series_table
from stackedsolve.report.views import caption, largest_changes, view
from stackedsolve.simulation.model import Model
from stackedsolve.simulation.solution import Data, bank_of

_ROUNDING_DIGITS = 9  # of a multiplier; what lies beyond is the solve's tolerance


def kind_of(options: Namespace) -> Any:
    """What is to be shown. A command asks before its work, so that a mistake costs no time."""
    given = vars(options)
    if given.get("compare") and given.get("baseline"):
        raise InputError("Give --compare or a --baseline, not both.")
    is_compared = bool(given.get("compare") or given.get("baseline") or options.command == "batch")
    kind = options.kind or ("percent" if is_compared else "level")
    wants_years = options.years and options.show
    if not is_compared and (wants_years or kind in ("difference", "percent")):
        asked = "--years" if wants_years else f"The kind {kind}"
        flags = " or ".join(f"--{flag}" for flag in ("compare", "baseline") if flag in given)
        raise InputError(f"{asked} needs a baseline to compare with. Give {flags}.")
    if wants_years and kind == "level":
        raise InputError("--years prints multipliers, so it needs another --kind than level.")
    return kind


def display(
    options: Namespace,
    console: Console,
    result: Data | Batch,
    baseline: Data | None,
    assumptions: Mapping[str, str],
    *,
    start: str | None = None,
    end: str | None = None,
    model: Model | None = None,
) -> None:
    kind = kind_of(options)
    if options.show:
        _print_chosen(options, console, result, baseline, kind, start, end)
    elif baseline is not None and not isinstance(result, Batch):
        changes = largest_changes(result, baseline, start, end)
        _print_largest_changes(console, changes, descriptions_of(bank_of(result)))
    shared = {"series": options.show, "baseline": baseline, "start": start, "end": end}
    outputs.save_plot(options.plot, console, result, **shared, kind=kind, annual=options.annual)
    outputs.save_report(options, console, result, **shared, assumptions=assumptions, model=model)


def _print_chosen(
    options: Namespace,
    console: Console,
    result: Data | Batch,
    baseline: Data | None,
    kind: Any,
    start: str | None,
    end: str | None,
) -> None:
    title = caption(kind, baseline is not None or isinstance(result, Batch))
    if options.years:
        table = multiplier_table(result, baseline, options.show, kind=kind, start=start, end=end)
        _warn_of_no_percent(kind, table.T)
        print_records(console, f"{title}, by year", table.round(_ROUNDING_DIGITS), "multipliers")
        return
    values = {}
    for name, pair in pairs_of(result, baseline).items():
        table = view(pair.result, options.show, kind, pair.baseline, start, end, annual=options.annual)
        _warn_of_no_percent(kind, table)
        if isinstance(result, Batch):
            values[name] = by_period(table)
            console.say(f"\n{name}. {title}\n{series_table(table, options.periods)}", values=values)
        else:
            print_series(console, title, table, options.periods)


def _warn_of_no_percent(kind: str, table: pd.DataFrame) -> None:
    if kind == "percent" and len(empty := table.columns[table.isna().all()]):
        warn(
            f"There is no percent for {listing(map(label_of, empty))}, whose baseline is 0 or missing. "
            "See --kind difference."
        )


def _print_largest_changes(console: Console, changes: pd.DataFrame, descriptions: Mapping[str, str]) -> None:
    if len(changes):
        title = f"{len(changes):,} series differ from the baseline. The largest changes:"
        table = changes.rename(columns={"before": "baseline", "after": "scenario"}).head(MOST_LINES)
        print_records(console, title, table, "changes", descriptions)
    else:
        console.say("No series differs from the baseline.", changes={})
