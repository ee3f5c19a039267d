"""The commands solve, optimal, project and show."""

from __future__ import annotations

import time
from argparse import Namespace

import numpy as np
import pandas as pd

from stackedsolve.banks.arrays import BankArray
from stackedsolve.banks.frames import overlay
from stackedsolve.cli import gekko_habits, inputs, outputs, printing, scenarios
from stackedsolve.cli.console import Console
from stackedsolve.cli.display import display, kind_of
from stackedsolve.errors import InputError, SolveError, warn
from stackedsolve.experiments.idle import Reach
from stackedsolve.experiments.running import answer_to, cloned, edited_by, model_for
from stackedsolve.experiments.scenario import Scenario
from stackedsolve.report.views import view
from stackedsolve.simulation.model import Model, grid_of
from stackedsolve.simulation.request import Request
from stackedsolve.simulation.solution import Data, Solution


def _changed_cells(before: pd.DataFrame, update: pd.DataFrame) -> dict[str, np.ndarray]:
    """By key, the periods in which an update has another value than the bank."""
    old, new = BankArray(before), BankArray(update)
    keys = [
        old.names.key(name) or key for name, key in zip(new.names.names, new.names.positions, strict=True)
    ]
    old_values = old.block(old.columns_of(keys), periods := new.timeline.periods)
    values = new.block(np.arange(len(keys)), periods)
    differs = (values != old_values) & ~np.isnan(values)
    return {key: periods.start + np.flatnonzero(row) for key, row in zip(keys, differs, strict=True)}


def _solved(options: Namespace, model: Model, bank: pd.DataFrame, scenario: Scenario) -> Solution:
    changed = {}
    for path, update in inputs.update_files(options, bank, model):
        before, bank = bank, overlay(bank, update, path)
        changed[path] = _changed_cells(before, update)
    started = time.perf_counter()
    grid = grid_of(model_for(model, scenario, bank), bank, options.start, options.end, static=options.static)
    plain = Request(horizon=grid.horizon, static=options.static, **inputs.solve_settings(options))
    answer = answer_to(grid, scenario, plain)
    gekko_habits.warn_of_the_default_terminal(answer)
    if changed and not answer.request.runs_sections:  # they may read series that no equation does
        reach = Reach(answer)
        for path, cells in changed.items():
            if reach.targeted.isdisjoint(cells) and (reason := reach.why_idle(cells)):
                warn(f"{path} has no effect on the solution: {reason}.")
    return answer.solution(started)


def _unshocked(options: Namespace, model: Model, scenario: Scenario) -> Model:
    """A shock to an edited model is measured from that model's own baseline."""
    return edited_by(model, scenario) if scenario.is_shock or options.update else model


def solve(options: Namespace, console: Console) -> None:
    outputs.check_outputs(options)
    kind_of(options)
    model = inputs.model_of(options)
    scenario = scenarios.scenario_of(options)
    if options.save_scenario and scenario.is_empty:
        raise InputError("There is no --change, --scenario, --fix or --goal to save.")
    if options.save_scenario and options.update:
        warn("The saved scenario does not hold the --update files. Give them beside it.")
    bank = inputs.read(options, options.bank)
    baseline: Data | None = inputs.baseline_of(options)
    if options.compare:
        unshocked = _unshocked(options, model, scenario)
        settings = inputs.solve_settings(options)
        baseline = unshocked.solve(bank, options.start, options.end, static=options.static, **settings)
        grid = grid_of(unshocked, bank, options.start, options.end)
        bank = cloned(grid, baseline, static=options.static)
    solution = _solved(options, model, bank, scenario)
    printing.print_summary(console, solution)
    display(options, console, solution, baseline, scenarios.as_assumptions(options, scenario))
    if options.save_scenario:
        scenario.save(options.save_scenario)
        outputs.announce_file(console, options.save_scenario)
    outputs.save_bank(options, console, solution.data)


def optimal(options: Namespace, console: Console) -> None:
    if not scenarios.policy_of(options) and not any(one.policy for one in scenarios.scenarios_of(options)):
        raise InputError("Give a --loss and --instruments, or a --scenario file with a [policy].")
    solve(options, console)


def project(options: Namespace, console: Console) -> None:
    from stackedsolve.longrun import projection  # SciPy's optimisers are slow to import

    outputs.check_outputs(options)
    kind_of(options)
    if options.partial and options.partial == options.output:
        raise InputError("--partial and --output must be different files.")
    scenario = scenarios.scenario_of(options)
    is_asked = not scenario.is_empty or scenario.means or scenario.weights is not None
    model = inputs.model_of(options)
    bank = inputs.read(options, options.bank)
    baseline: Data | None = inputs.baseline_of(options)

    def project_on(model: Model, bank: pd.DataFrame, scenario: Scenario | None) -> projection.Projection:
        settings = inputs.solve_settings(options)
        return projection.project(
            model, bank, options.assumptions, options.end, start=options.start, scenario=scenario, **settings
        )

    try:
        updated = inputs.with_updates(options, bank, model)
        solution = project_on(model, updated, scenario if is_asked else None)
    except SolveError as fault:
        if options.partial and fault.solved_part is not None:
            outputs.save_bank(options, console, fault.solved_part, options.partial)
            console.warn(
                f"{options.partial} is an unfinished projection: it ends in {fault.solved_part.index[-1]}."
            )
        raise
    if options.compare:
        baseline = project_on(_unshocked(options, model, scenario), bank, None)
    console.say(
        f"Extended {len(solution.assumed)} exogenous series, {len(solution.defaults)} of them by default."
    )
    printing.print_summary(console, solution)
    if solution.terminal_affects_from:
        console.say(f"The terminal condition affects {solution.terminal_affects_from} and later.")
    display(options, console, solution, baseline, scenarios.as_assumptions(options, scenario))
    outputs.save_bank(options, console, solution.data)


def show(options: Namespace, console: Console) -> None:
    outputs.check_outputs(options)
    kind = kind_of(options)
    model, bank = inputs.described_bank(options)
    baseline = inputs.baseline_of(options)
    whole = view(bank, options.show, kind, baseline, options.start, options.end, annual=options.annual)
    if baseline is None and not (options.show or options.plot or options.report or options.output):
        options.show = "*"
    notes = scenarios.update_notes(options)
    display(options, console, bank, baseline, notes, start=options.start, end=options.end, model=model)
    outputs.save_bank(options, console, whole)
