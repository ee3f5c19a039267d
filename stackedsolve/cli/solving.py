"""The commands solve, optimal, project and show."""

from __future__ import annotations

import time
from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd

from stackedsolve.banks.arrays import BankArray
from stackedsolve.banks.frames import overlay
from stackedsolve.cli import gekko_habits, inputs, outputs
from stackedsolve.cli.console import Console
from stackedsolve.errors import InputError, SolveError, warn
from stackedsolve.experiments.idle import Reach
from stackedsolve.experiments.running import answer_to, edited_by, model_for
from stackedsolve.experiments.scenario import Scenario, combined
from stackedsolve.experiments.updates import updates_in
from stackedsolve.report.views import caption, view
from stackedsolve.simulation.model import Model, grid_of
from stackedsolve.simulation.request import Request
from stackedsolve.simulation.solution import Solution


def _scenario(options: Namespace) -> Scenario:
    goals = []
    for path in options.goal:
        if not (found := updates_in(inputs.read(options, path))):
            raise InputError(f"{path}: holds no target values.")
        goals += found
    own = Scenario(
        fix=inputs.fixes_of(options),
        goals=goals,
        means=options.means or (),
        weights=inputs.weights_of(options),
        policy=inputs.policy_of(options),
    )
    return combined([*inputs.scenarios_of(options), own])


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
    started, grid = (
        time.perf_counter(),
        grid_of(model_for(model, scenario, bank), bank, options.start, options.end, static=options.static),
    )
    plain = Request(
        horizon=grid.horizon, terminal=options.terminal, missing=options.missing, static=options.static
    )
    answer = answer_to(grid, scenario, plain)
    gekko_habits.warn_of_the_default_terminal(answer)
    reach = Reach(answer)
    for path, cells in changed.items():
        if answer.request.runs_sections:  # they may read series that no equation does
            break
        if reach.targeted.isdisjoint(cells) and (reason := reach.why_idle(cells)):
            warn(f"{path} has no effect on the solution: {reason}.")
    return answer.solution(started)


def _assumptions(options: Namespace, scenario: Scenario) -> dict[str, str]:
    """What a report lists, by series or file."""
    lines = list(_files(options).items())
    lines += [(update.series, str(update).removeprefix(update.series + " ")) for update in scenario.updates]
    lines += [(update.series, f"fixed: {update}") for update in scenario.fix]
    lines += [(update.series, f"goal: {update}") for update in scenario.goals]
    lines += [(name, "means") for name in scenario.means]
    if scenario.equations.strip():
        lines.append(("equations", scenario.equations))
    lines += [(name, "its equation is dropped") for name in scenario.drop]
    if scenario.policy:
        lines += [("policy", text) for text in (str(scenario.policy), *scenario.policy.constraints)]
    assumptions: dict[str, str] = {}
    for name, text in lines:
        assumptions[name] = f"{assumptions[name]}; {text}" if name in assumptions else text
    return assumptions


def _files(options: Namespace) -> dict[str, str]:
    return {Path(path).name: "laid over the bank" for path in options.update}


def solve(options: Namespace, console: Console) -> None:
    outputs.check_outputs(options)
    caption(options.kind or "level", options.compare)
    model, scenario = inputs.model_of(options), _scenario(options)
    if options.save_scenario and scenario.is_empty:
        raise InputError("There is no --change, --scenario, --fix or --goal to save.")
    if options.save_scenario and options.update:
        warn("The saved scenario does not hold the --update files. Give them beside it.")
    bank = inputs.read(options, options.bank)
    baseline = None
    if options.compare:
        settings = {"terminal": options.terminal, "missing": options.missing, "static": options.static}
        # A shock to an edited model is measured from that model's own baseline.
        unshocked = edited_by(model, scenario) if scenario.is_shock or options.update else model
        baseline = unshocked.solve(bank, options.start, options.end, **settings)
        grid = grid_of(unshocked, bank, options.start, options.end)
        bank = gekko_habits.cloned(grid, baseline, static=options.static)
    solution = _solved(options, model, bank, scenario)
    outputs.print_summary(console, solution)
    outputs.display(options, console, solution, baseline, _assumptions(options, scenario))
    if options.save_scenario:
        scenario.save(options.save_scenario)
        outputs.announce_file(console, options.save_scenario)
    outputs.save_bank(options, console, solution.data)


def optimal(options: Namespace, console: Console) -> None:
    if not inputs.policy_of(options) and not any(one.policy for one in inputs.scenarios_of(options)):
        raise InputError("Give a --loss and --instruments, or a --scenario file with a [policy].")
    solve(options, console)


def project(options: Namespace, console: Console) -> None:
    from stackedsolve.longrun import projection  # SciPy's optimisers are slow to import

    outputs.check_outputs(options)
    caption(options.kind or "level", compared=False)
    if options.partial and options.partial == options.output:
        raise InputError("--partial and --output must be different files.")
    scenario = _scenario(options)
    is_asked = not scenario.is_empty or scenario.means or scenario.weights is not None
    try:
        solution = projection.project(
            *inputs.model_and_bank(options), options.assumptions, options.end,
            start=options.start, terminal=options.terminal, missing=options.missing,
            scenario=scenario if is_asked else None,
        )  # fmt: skip
    except SolveError as fault:
        if options.partial and fault.solved_part is not None:
            outputs.save_bank(options, console, fault.solved_part, options.partial)
            console.warn(
                f"{options.partial} is an unfinished projection: it ends in {fault.solved_part.index[-1]}."
            )
        raise
    console.say(
        f"Extended {len(solution.assumed)} exogenous series, {len(solution.defaults)} of them by default."
    )
    outputs.print_summary(console, solution)
    if solution.terminal_affects_from:
        console.say(f"The terminal condition affects {solution.terminal_affects_from} and later.")
    outputs.display(options, console, solution, None, _assumptions(options, scenario))
    outputs.save_bank(options, console, solution.data)


def show(options: Namespace, console: Console) -> None:
    outputs.check_outputs(options)
    bank = inputs.described_bank(options)
    baseline = inputs.read(options, options.baseline) if options.baseline else None
    kind = options.kind or ("level" if baseline is None else "percent")
    whole = view(bank, options.show, kind, baseline, options.start, options.end, annual=options.annual)
    if baseline is None and not (options.show or options.plot or options.report or options.output):
        options.show = "*"
    model = inputs.model_of(options) if options.model and options.report else None
    outputs.display(
        options, console, bank, baseline, _files(options), start=options.start, end=options.end, model=model
    )
    outputs.save_bank(options, console, whole)
