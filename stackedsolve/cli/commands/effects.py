"""The commands decompose, sensitivity and matrix."""

from __future__ import annotations

from argparse import Namespace

from stackedsolve.banks.names import select
from stackedsolve.banks.periods import timeline_of
from stackedsolve.cli import inputs, outputs, printing, scenarios
from stackedsolve.cli.console import Console
from stackedsolve.errors import InputError
from stackedsolve.experiments.decomposition import decompose_equation, decompose_shocks
from stackedsolve.experiments.sensitivity import multiplier_matrix, sensitivities

_MOST_ROWS, _MOST_COLUMNS = 40, 8  # of a matrix that is printed


def decompose(options: Namespace, console: Console) -> None:
    outputs.check_outputs(options, table=True)
    model, bank = inputs.model_and_bank(options)
    shocks = scenarios.scenarios_of(options)
    what = options.series, options.start, options.end
    if shocks and options.baseline:
        raise InputError("Give shocks or a --baseline, not both. The baseline of shocks is BANK, solved.")
    if shocks:
        parts = decompose_shocks(model, bank, shocks, *what, **inputs.solve_settings(options))
        title = f"The effect on {options.series}, by shock"
    else:
        parts = decompose_equation(model, bank, *what, baseline=inputs.baseline_of(options))
        origin = "baseline" if options.baseline else "period before"
        title = f"The change in {options.series} from the {origin}, by input"
    table = parts.assign(**{"[total]": parts.sum(axis=1)})
    printing.print_series(console, title, table, options.periods)
    outputs.save_plot(options.plot, console, parts, kind="decomposition")
    outputs.save_table(options.output, console, table.set_axis(timeline_of(table).labels()), "period")


def sensitivity(options: Namespace, console: Console) -> None:
    outputs.check_outputs(options)
    name, _, period = options.outcome.partition(":")
    period = period or options.end
    model, bank = inputs.model_and_bank(options)
    found = sensitivities(
        model, bank, name, period, options.start, options.end, **inputs.solve_settings(options)
    )
    # Inputs have different units, so they are ranked by the effect of 1% on each.
    levels = bank.reindex(index=found.index, columns=found.columns).fillna(0.0)
    ranked = (found * levels).abs().sum().nlargest(printing.MOST_LINES).index
    shown = found[select(options.show, found.columns, "exogenous series") if options.show else ranked]
    if not console.as_json:  # without leads, all is zero after the outcome
        shown = shown.iloc[: shown.any(axis=1).to_numpy().nonzero()[0].max(initial=0) + 1]
    title = f"The derivative of {name} in {period} by each input in each period"
    printing.print_series(console, title, shown, options.periods)
    outputs.save_bank(options, console, found)


def matrix(options: Namespace, console: Console) -> None:
    outputs.check_outputs(options, table=True)
    model, bank = inputs.model_and_bank(options)
    asked = options.outcomes, options.instruments, options.start, options.end
    found = multiplier_matrix(model, bank, *asked, **inputs.solve_settings(options))
    shown = found if console.as_json else found.iloc[:_MOST_ROWS, :_MOST_COLUMNS]
    cut = ""
    if shown.shape != found.shape:
        cut = f" (a corner of {found.shape[0]} by {found.shape[1]}; -o writes all)"
    printing.print_records(
        console, f"The derivative of each outcome by each instrument{cut}", shown, "matrix"
    )
    outputs.save_table(options.output, console, found, "outcome")
