"""The command growth."""

from __future__ import annotations

from argparse import Namespace

import pandas as pd

from stackedsolve.banks.frames import descriptions_of
from stackedsolve.banks.names import select
from stackedsolve.cli import inputs, outputs, printing
from stackedsolve.cli.console import Console
from stackedsolve.errors import InputError, listing, warn
from stackedsolve.longrun.growth import balanced_growth
from stackedsolve.longrun.projection import project
from stackedsolve.simulation.model import compiled


def growth(options: Namespace, console: Console) -> None:
    outputs.check_outputs(options)
    if options.distance and not options.end:
        raise InputError("--distance needs --end, the last period of the projection.")
    model, bank = inputs.model_and_bank(options)
    found = balanced_growth(model, bank, options.assumptions, start=options.start, end=options.end)
    if found.defaults and not options.distance:  # the projection lists them itself
        warn(
            f"No assumption covers {listing(found.defaults, len(found.defaults))}, so they are held constant."
        )
    descriptions = compiled(model).definition.descriptions | descriptions_of(bank)
    names = select(options.show or "*", found.table.index, "endogenous series")
    title = f"Balanced growth: % a year, or change a year, and levels in {found.period}"
    printing.print_records(console, title, found.table.loc[names], "series", descriptions)
    console.say(period=found.period, defaults=found.defaults)
    if options.corrections:
        table = found.trend_corrections
        title = "\nError-correction gaps, and the trend corrections that close them"
        printing.print_records(console, title, table[table.index.isin(names)], "corrections", descriptions)
    if options.distance:
        projection = project(model, bank, options.assumptions, options.end, start=options.start)
        _print_distance(console, found.distance(projection).loc[names], projection.end, descriptions)
    if options.output:
        outputs.save_bank(options, console, found.path)


def _print_distance(console: Console, distance: pd.DataFrame, end: str, descriptions: dict[str, str]) -> None:
    unsettled = int(distance["settles"].isna().sum())
    settles = None if unsettled else max(distance["settles"])
    verdict = (
        f"{unsettled} of {len(distance)} series are still more than 0.01 points a year from their "
        "steady growth."
        if unsettled
        else f"From {settles}, all grow within 0.01 points a year of their steady rates."
    )
    worst = distance.loc[
        distance["growth_gap"].abs().sort_values(ascending=False).index[: printing.MOST_LINES]
    ]
    title = f"\nThe projection to {end}. {verdict}\nThe largest gaps at its end, in points a year and in %:"
    printing.print_records(console, title, worst, "distance", descriptions)
    console.say(settles=settles, unsettled=unsettled)
