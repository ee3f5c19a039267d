"""The commands residuals, fit and expost."""

from __future__ import annotations

from argparse import Namespace

import pandas as pd

from stackedsolve.banks.frames import descriptions_of
from stackedsolve.banks.names import select
from stackedsolve.banks.periods import timeline_of
from stackedsolve.cli import inputs, outputs, printing
from stackedsolve.cli.console import Console
from stackedsolve.errors import listing
from stackedsolve.experiments import history
from stackedsolve.experiments.fitting import HOLDS, fit_add_factors
from stackedsolve.simulation.model import compiled


def residuals(options: Namespace, console: Console) -> None:
    outputs.check_outputs(options)
    given = (*inputs.model_and_bank(options), options.start, options.end)
    misses, shares = history.residuals(*given), history.residuals(*given, relative=True)
    sizes, labels = shares.abs().fillna(0.0), timeline_of(misses).labels()
    worst = {name: int(sizes[name].to_numpy().argmax()) for name in sizes.columns[sizes.max() > HOLDS]}
    undefined = list(misses.columns[misses.isna().any()])
    holding = misses.shape[1] - len({*worst, *undefined})
    console.say(
        f"{holding} of {misses.shape[1]} equations hold to {HOLDS:g} of their largest term.", holding=holding
    )
    console.say(
        f"Missing or undefined in some period: {listing(undefined)}." if undefined else "",
        undefined=undefined,
    )
    rows = {name: (labels[at], misses[name].iloc[at], shares[name].iloc[at]) for name, at in worst.items()}
    if rows:
        table = pd.DataFrame(list(rows.values()), list(rows), ["period", "residual", "relative"])
        table = table.sort_values("relative", key=abs, ascending=False).head(printing.MOST_LINES)
        printing.print_records(console, "The largest residuals:", table, "largest", descriptions_of(misses))
    if options.show:
        shown = misses[select(options.show, misses.columns, "endogenous series")]
        printing.print_series(console, "Residuals", shown, options.periods)
    outputs.save_bank(options, console, misses)


def fit(options: Namespace, console: Console) -> None:
    outputs.check_outputs(options)
    given = (*inputs.model_and_bank(options), options.start, options.end)
    outputs.save_bank(
        options,
        console,
        fit_add_factors(*given, equations=options.equations, pattern=options.pattern),
    )


def expost(options: Namespace, console: Console) -> None:
    outputs.check_outputs(options, table=True)
    model, bank = inputs.model_and_bank(options)
    scores = history.ex_post(
        model,
        bank,
        options.start,
        options.end,
        static=options.static,
        zero_add_factors=options.zero_add_factors,
    )
    worst = scores.sort_values("rmse_percent", ascending=False).head(printing.MOST_LINES)
    shown = scores.loc[select(options.show, scores.index, "endogenous series")] if options.show else worst
    title = f"Errors of the {'static' if options.static else 'dynamic'} simulation"
    printing.print_records(
        console, title, shown, "scores", compiled(model).definition.descriptions | descriptions_of(bank)
    )
    outputs.save_table(options.output, console, scores, "series")
