"""The command estimate."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

import pandas as pd

from stackedsolve.banks.names import split_names
from stackedsolve.cli import inputs, outputs, printing
from stackedsolve.cli.console import Console
from stackedsolve.errors import InputError
from stackedsolve.estimation import estimate as estimating
from stackedsolve.estimation.printing import lines_of_tests
from stackedsolve.estimation.result import Estimate
from stackedsolve.simulation.model import compiled


def _polynomials(items: list[str]) -> dict[str, int | tuple[int, str]]:
    found: dict[str, int | tuple[int, str]] = {}
    for item in items:
        names, _, shape = item.partition("=")
        degree, _, ends = shape.partition(":")
        if not degree.strip().isdecimal():
            raise InputError(
                f"Cannot read --polynomial {item}. Write it as b0,b1,b2,b3=2 or b0,b1,b2,b3=2:far."
            )
        found[names] = int(degree), ends.strip()
    return found


def estimate(options: Namespace, console: Console) -> None:
    outputs.check_table(options.table)
    outputs.check_side_files(options)
    outputs.check_folders(options.output)
    model, bank = inputs.model_and_bank(options)
    what, suffix = "the model with its estimates", Path(options.model).suffix
    if compiled(model).definition.has_coefficient_file:
        what, suffix = "a coefficient file", ".csv"
    if options.output and Path(options.output).suffix.lower() != suffix.lower():
        raise InputError(
            f"{options.output}: -o writes {what}, so it must end in {suffix}. For the table, use --table."
        )
    fixed = split_names(options.fix or ())
    model = model.with_parameters(inputs.numbers_by_name([item for item in fixed if "=" in item], "--fix"))
    found = estimating.estimate(
        model, bank, options.equations, options.start, options.end, method=options.method,
        fixed=[item.partition("=")[0] for item in fixed], restrictions=options.constraint, ar=options.ar or 0,
        bounds=inputs.bounds_of(options.bounds), polynomials=_polynomials(options.polynomial),
        instruments=options.instruments, long_run=options.long_run, without=options.without or (),
        iterate=options.iterate, small_sample=options.small_sample or None,
    )  # fmt: skip
    further = {f"Test of {text}": found.test(text) for text in options.test}
    further |= {f"Break in {period}": found.chow(period) for period in options.chow}
    _print(console, found, further)
    if options.recursive:
        paths = found.recursive(backward=options.recursive == "backward").estimate
        paths = paths.loc[paths.first_valid_index() : paths.last_valid_index()]
        side = "start" if options.recursive == "backward" else "end"
        if len(paths):
            title = f"\nRecursive estimates, by the sample's {side}"
            printing.print_series(console, title, paths, options.periods)
    _write(options, console, found)


def _tables(found: Estimate, *names: str) -> dict[str, object]:
    return {name: printing.by_row(getattr(found, name)) for name in names}


def _print(console: Console, found: Estimate, further: dict[str, pd.DataFrame]) -> None:
    console.say(repr(found), method=found.method, start=found.start, end=found.end)
    console.say(**_tables(found, "parameters", "ar", "statistics", "tests"))
    if found.long_run is not None:
        console.say(long_run=_tables(found.long_run, "statistics", "tests"))
    for title, table in further.items():
        console.say("\n".join(["", title, *lines_of_tests(table)]))
    console.say(further_tests={title: printing.by_row(table) for title, table in further.items()})


def _write(options: Namespace, console: Console, found: Estimate) -> None:
    if options.output:
        found.save(options.output)
        outputs.announce_file(console, options.output)
    table = pd.concat([found.parameters, found.ar]).drop(columns="note")
    outputs.save_table(options.table, console, table, "parameter")
    if options.save_bank:
        parts = {"actual": found.actual, "fitted": found.fitted, "residual": found.residuals}
        bank = pd.concat([frame.add_suffix(f"_{kind}") for kind, frame in parts.items()], axis=1)
        outputs.save_bank(options, console, bank, options.save_bank)
    if options.plot and options.recursive:
        outputs.save_plot(options.plot, console, found.recursive(backward=options.recursive == "backward"))
    else:
        outputs.save_plot(options.plot, console, found)
    outputs.save_report(options, console, found)
