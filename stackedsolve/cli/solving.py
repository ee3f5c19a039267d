"""The commands solve, project and show."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from stackedsolve.cli import inputs, outputs
from stackedsolve.cli.console import Console
from stackedsolve.errors import InputError, warn
from stackedsolve.experiments.running import ScenarioRun
from stackedsolve.experiments.scenario import Scenario, combined
from stackedsolve.report.views import caption, view


def _scenario(options: Namespace) -> Scenario:
    goals = inputs.as_updates(inputs.read(options, options.goal)) if options.goal else []
    if options.goal and not goals:
        raise InputError(f"{options.goal}: holds no target values.")
    own = Scenario(fix=inputs.fixes_of(options), goals=goals, means=options.means or ())
    return combined([*inputs.scenarios_of(options), own])


def _files(options: Namespace) -> dict[str, str]:
    return {Path(path).name: "laid over the bank" for path in options.update}


def solve(options: Namespace, console: Console) -> None:
    outputs.check_outputs(options)
    caption(options.kind or "level", options.compare)
    model, scenario = inputs.model_of(options), _scenario(options)
    if options.save_scenario and not (scenario.updates or scenario.fix or scenario.goals):
        raise InputError("There is no --change, --scenario, --fix or --goal to save.")
    if options.save_scenario and options.update:
        warn("The saved scenario does not hold the --update files. Give them beside it.")
    bank = inputs.read(options, options.bank)
    horizon, settings = (
        (options.start, options.end),
        {"terminal": options.terminal, "missing": options.missing},
    )
    baseline = model.solve(bank, *horizon, static=options.static, **settings) if options.compare else None
    shocked = inputs.with_updates(options, bank, model)
    solution = ScenarioRun(model, shocked, scenario, *horizon, static=options.static).solve(**settings)
    outputs.print_summary(console, solution)
    lines = [
        *_files(options).items(),
        *((u.series, str(u).removeprefix(u.series + " ")) for u in scenario.updates),
    ]
    lines += [
        (u.series, f"{word}: {u}")
        for word, part in (("fixed", scenario.fix), ("goal", scenario.goals))
        for u in part
    ]
    assumptions: dict[str, str] = {}
    for name, text in [*lines, *((name, "means") for name in scenario.means)]:
        assumptions[name] = f"{assumptions[name]}; {text}" if name in assumptions else text
    outputs.display(options, console, solution, baseline, assumptions)
    if options.save_scenario:
        scenario.save(options.save_scenario)
        outputs.announce_file(console, options.save_scenario)
    outputs.save_bank(options, console, solution.data)


def project(options: Namespace, console: Console) -> None:
    from stackedsolve.longrun import projection  # SciPy's optimisers are slow to import

    outputs.check_outputs(options)
    caption(options.kind or "level", compared=False)
    solution = projection.project(
        *inputs.model_and_bank(options), options.assumptions, options.end,
        start=options.start, terminal=options.terminal, missing=options.missing,
    )  # fmt: skip
    console.say(
        f"Extended {len(solution.assumed)} exogenous series, {len(solution.defaults)} of them by default."
    )
    outputs.print_summary(console, solution)
    outputs.display(options, console, solution, None, _files(options))
    outputs.save_bank(options, console, solution.data)


def show(options: Namespace, console: Console) -> None:
    outputs.check_outputs(options)
    bank = inputs.described_bank(options)
    baseline = inputs.read(options, options.baseline) if options.baseline else None
    kind = options.kind or ("level" if baseline is None else "percent")
    whole = view(bank, options.show, kind, baseline, options.start, options.end)
    if baseline is None and not (options.show or options.plot or options.report or options.output):
        options.show = "*"
    outputs.display(options, console, bank, baseline, _files(options), start=options.start, end=options.end)
    outputs.save_bank(options, console, whole)
