"""The commands decompose, sensitivity and matrix."""

from __future__ import annotations

from argparse import Namespace

from stackedsolve.banks.names import select
from stackedsolve.banks.periods import timeline_of
from stackedsolve.cli import inputs, outputs
from stackedsolve.cli.console import Console
from stackedsolve.errors import InputError
from stackedsolve.experiments.decomposition import decompose_equation, decompose_shocks
from stackedsolve.experiments.sensitivity import multiplier_matrix, sensitivities

_MOST_PRINTED = (40, 8)


def decompose(options: Namespace, console: Console) -> None:
    outputs.check_outputs(options, table=True)
    (model, bank), shocks = inputs.model_and_bank(options), inputs.scenarios_of(options)
    what = options.series, options.start, options.end
    if shocks and options.baseline:
        raise InputError("Give shocks or a --baseline, not both. The baseline of shocks is BANK, solved.")
    if shocks:
        parts = decompose_shocks(model, bank, shocks, *what, terminal=options.terminal)
        title = f"The effect on {options.series}, by shock"
    else:
        baseline = inputs.read(options, options.baseline) if options.baseline else None
        parts = decompose_equation(model, bank, *what, baseline=baseline)
        origin = "baseline" if options.baseline else "period before"
        title = f"The change in {options.series} from the {origin}, by input"
    table = parts.assign(**{"[total]": parts.sum(axis=1)})
    outputs.print_series(console, title, table)
    if options.plot:
        from stackedsolve.report.plots import plot

        plot(parts, kind="decomposition", path=options.plot)
        outputs.announce_file(console, options.plot)
    outputs.save_table(options, console, table.set_axis(timeline_of(table).labels()), "period")


def sensitivity(options: Namespace, console: Console) -> None:
    outputs.check_outputs(options)
    name, _, period = options.outcome.partition(":")
    period = period or options.end
    model, bank = inputs.model_and_bank(options)
    found = sensitivities(model, bank, name, period, options.start, options.end, terminal=options.terminal)
    # Inputs have different units, so they are ranked by the effect of 1% on each.
    levels = bank.reindex(index=found.index, columns=found.columns).fillna(0.0)
    ranked = (found * levels).abs().sum().nlargest(outputs.MOST_LINES).index
    shown = found[select(options.show, found.columns, "exogenous series") if options.show else ranked]
    if not console.as_json:  # without leads, all is zero after the outcome
        shown = shown.iloc[: shown.any(axis=1).to_numpy().nonzero()[0].max(initial=0) + 1]
    outputs.print_series(console, f"The derivative of {name} in {period} by each input in each period", shown)
    outputs.save_bank(options, console, found)


def matrix(options: Namespace, console: Console) -> None:
    outputs.check_outputs(options, table=True)
    found = multiplier_matrix(
        *inputs.model_and_bank(options), options.outcomes, options.instruments, options.start, options.end,
        terminal=options.terminal,
    )  # fmt: skip
    shown = found if console.as_json else found.iloc[: _MOST_PRINTED[0], : _MOST_PRINTED[1]]
    cut = (
        ""
        if shown.shape == found.shape
        else f" (a corner of {found.shape[0]} by {found.shape[1]}; -o writes all)"
    )
    outputs.print_records(console, f"The derivative of each outcome by each instrument{cut}", shown, "matrix")
    outputs.save_table(options, console, found, "outcome")
