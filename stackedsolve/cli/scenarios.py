"""From a command's arguments to scenarios."""

from __future__ import annotations

import re
from argparse import Namespace
from pathlib import Path
from typing import Any

from stackedsolve.banks.names import split_names
from stackedsolve.cli.inputs import bounds_of, is_file_name, numbers_by_name, read
from stackedsolve.errors import InputError
from stackedsolve.experiments.scenario import Scenario, combined, load_scenario
from stackedsolve.experiments.updates import HOLDS_A_NAME, Update, updates_in
from stackedsolve.simulation.wording import split_range

_GEKKO_OPERATORS = {
    "=": "set",
    "+=": "add",
    "-=": "add",
    "*=": "multiply",
    "/=": "multiply",
    "^=": "change",
    "%=": "growth",
    "#=": "add_growth",
}
_AS_EXPRESSION = {"-=": "-({})", "/=": "1/({})"}
_CHANGE = re.compile(r"\s*(\S+?)(?:\s*([-+*/^%#]?=)\s*|\s+([A-Za-z_]+)\s+)(\S.*)")


def _value_and_the_rest(text: str) -> tuple[str, list[str]]:
    """The value goes on past a blank only inside brackets, or beside an operator."""
    value, *words = re.sub(r",\s+", ",", text).split()
    while words and (
        value.count("(") > value.count(")") or value[-1] in "+-*/^" or words[0] in ("+", "-", "*", "/", "^")
    ):
        value += " " + words.pop(0)
    return value, words


def parse_change(text: str) -> Update:
    """`fCo percent 1 2026..2030 keep announced=surprise`, or with one of Gekko's operators."""
    form = f'Cannot read the change {text!r}. Write it as "fCo percent 1 2026..2030".'
    if not (match := _CHANGE.fullmatch(text)):
        raise InputError(form)
    text_of_value, words = _value_and_the_rest(match[4])
    try:
        values = [float(value) for value in text_of_value.split(",")]
    except ValueError:
        if not HOLDS_A_NAME.search(text_of_value):
            raise InputError(form) from None
        values = []  # it is an expression
    news = [word for word in words if word.startswith("announced=")]
    periods = [word for word in words if word != "keep" and word not in news]
    if len(periods) > 1 or len(news) > 1:
        raise InputError(form)
    start, end = split_range(periods[0] if periods else "")
    if len(values) > 1 and end is None:  # or 1,5 with a decimal comma would pass for two values
        raise InputError(
            f"The change {text!r} has several values, so give its last period. Decimals take a point."
        )
    if match[2] == "-=":
        values = [-value for value in values]
    elif match[2] == "/=":
        if 0 in values:
            raise InputError(f"The change {text!r} divides by 0.")
        values = [1 / value for value in values]
    value: float | list[float] | str
    if values:
        value = values if len(values) > 1 else values[0]
    else:
        value = _AS_EXPRESSION.get(match[2], "{}").format(text_of_value)
    operation = _GEKKO_OPERATORS[match[2]] if match[2] else match[3].lower()
    return Update(
        match[1], operation, value, start, end,  # type: ignore[arg-type]
        keep_growth="keep" in words, announced=news[0].partition("=")[2] if news else None,
    )  # fmt: skip


def scenarios_of(options: Namespace) -> list[Scenario]:
    return [
        *map(load_scenario, options.scenario),
        *(Scenario([parse_change(text)]) for text in options.change),
    ]


def _fixes_of(options: Namespace) -> list[Update]:
    updates = []
    for given in options.fix:
        if is_file_name(given):
            updates += updates_in(read(options, given))
        else:
            for name, _, periods in (item.partition(":") for item in split_names(given)):
                updates.append(Update(name, "add", 0, *split_range(periods)))
    return updates


def _weights_of(options: Namespace) -> dict[str, float] | None:
    if options.weights is None:
        return None
    return (
        {} if options.weights.strip().lower() == "equal" else numbers_by_name([options.weights], "--weights")
    )


def policy_of(options: Namespace) -> dict[str, Any] | None:
    if not hasattr(options, "loss"):
        return None
    settings = {
        "loss": options.loss,
        "instruments": options.instruments,
        "discount": options.discount,
        "bounds": bounds_of(options.bounds) or None,
        "constraints": options.constraint or None,
        "periods": options.loss_periods,
        "maximise": options.maximise or None,
    }
    return {key: value for key, value in settings.items() if value is not None} or None


def scenario_of(options: Namespace) -> Scenario:
    goals = []
    for path in options.goal:
        if not (found := updates_in(read(options, path))):
            raise InputError(f"{path}: holds no target values.")
        goals += found
    own = Scenario(
        fix=_fixes_of(options),
        goals=goals,
        means=options.means or (),
        weights=_weights_of(options),
        policy=policy_of(options),
    )
    return combined([*scenarios_of(options), own])


def as_assumptions(options: Namespace, scenario: Scenario) -> dict[str, str]:
    """What a report lists, by series or file."""
    lines = list(update_notes(options).items())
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


def update_notes(options: Namespace) -> dict[str, str]:
    return {Path(path).name: "laid over the bank" for path in options.update}
