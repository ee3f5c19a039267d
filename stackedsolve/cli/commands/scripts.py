"""The commands run and steady."""

from __future__ import annotations

import os
from argparse import Namespace

import pandas as pd

from stackedsolve.banks.names import select
from stackedsolve.cli import inputs, outputs, printing
from stackedsolve.cli.console import Console
from stackedsolve.cli.display import display, kind_of
from stackedsolve.errors import InputError
from stackedsolve.scripts.detection import is_dynare, is_gekko_script
from stackedsolve.scripts.loading import file_to_run, finished_script, read_mod_file
from stackedsolve.simulation.model import compiled
from stackedsolve.simulation.steady import steady_state


def _run_gekko_script(options: Namespace, console: Console) -> None:
    from stackedsolve.scripts.gekko.entry import banks_of, period_shown

    if options.set or options.define:
        raise InputError("--set and -D are for Dynare's files. A command file sets its own scalars.")
    printed: list[str] = []

    def show(text: str) -> None:
        printed.append(text)
        console.say(text or " ", printed=printed)

    runner = finished_script(options.model, show)
    for path in dict.fromkeys(runner.written):
        outputs.announce_file(console, path)
    if not (
        options.output
        or options.save_bank
        or options.compare
        or options.show
        or options.plot
        or options.report
    ):
        return
    banks = banks_of(runner)
    if (work := banks.get("work")) is None:
        raise InputError(f"{options.model}: leaves no series in Work to show or to save.")
    if options.compare and "ref" not in banks:
        raise InputError(
            f"{options.model}: leaves no series in Ref to compare with. Put clone; before its shock."
        )
    start, end = period_shown(runner.state.time, work)
    baseline = banks["ref"] if options.compare else None
    display(options, console, work, baseline, {}, start=start, end=end, model=runner.state.model)
    for target in filter(None, (options.output, options.save_bank)):
        outputs.save_bank(options, console, work, target)


def _run_dynare_file(options: Namespace, console: Console) -> None:
    from stackedsolve.scripts.dynare.running import before_the_shocks, simulated, simulation_of

    targets = [os.path.realpath(path) for path in (options.output, options.save_bank) if path]
    if len(set(targets)) < len(targets):
        raise InputError("--save-bank and --output must be different files.")
    parameters = inputs.parameters_of(options)
    session = simulated(file_to_run(options.model, inputs.defines_of(options)), parameters)
    found = simulation_of(session)
    baseline = before_the_shocks(session) if options.compare else None
    if found.roots is not None and found.blanchard_kahn is not None:
        printing.print_roots(console, found.roots, found.blanchard_kahn, unit="period")
    printing.print_summary(console, found)
    notes = {name: f"set to {value:g}" for name, value in parameters.items()}
    display(options, console, found, baseline, notes)
    outputs.save_bank(options, console, found.data.loc[int(found.start) : int(found.end), list(found.series)])
    if options.save_bank:
        outputs.save_bank(options, console, found.data, options.save_bank)


def run(options: Namespace, console: Console) -> None:
    outputs.check_outputs(options)
    kind_of(options)
    if is_gekko_script(options.model):
        _run_gekko_script(options, console)
    else:
        _run_dynare_file(options, console)


def steady(options: Namespace, console: Console) -> None:
    outputs.check_outputs(options, table=True)
    towards = inputs.numbers_by_name(options.towards, "--towards")
    if options.bank:
        model, bank = inputs.model_and_bank(options)
        values = steady_state(model, bank, options.period, towards=towards)
    elif is_dynare(options.model, options.dialect) and not options.only:
        from stackedsolve.scripts.dynare.running import steady_state_in

        file = read_mod_file(options.model, inputs.defines_of(options))
        model, values = steady_state_in(file, inputs.parameters_of(options))
        values = steady_state(model, values, towards=towards) if towards else values
    else:
        raise InputError("A bank is needed, for the inputs and a guess. Only a whole .mod file has its own.")
    table = pd.DataFrame({"value": values})
    shown = table.loc[select(options.show or "*", table.index)]
    printing.print_records(
        console, "The steady state:", shown, "series", compiled(model).definition.descriptions
    )
    outputs.save_table(options.output, console, table, "series")
