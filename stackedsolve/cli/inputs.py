"""From a command's arguments to a model, banks and scenarios."""

from __future__ import annotations

import os
import re
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from stackedsolve.banks.formats import read_bank
from stackedsolve.banks.frames import column_positions, describe, descriptions_of, overlay
from stackedsolve.banks.names import split_names
from stackedsolve.banks.periods import FREQUENCY_NAMES, parse_period
from stackedsolve.cli.gekko_habits import warn_of_holes
from stackedsolve.errors import BankError, InputError, listing, warn
from stackedsolve.experiments.scenario import Scenario, load_scenario
from stackedsolve.experiments.updates import HOLDS_A_NAME, Update, updates_in
from stackedsolve.model.names import key_among
from stackedsolve.scripts.loading import load_model, run_file
from stackedsolve.simulation.model import Model, compiled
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


def defines_of(options: Namespace) -> dict[str, str]:
    parts = (given.partition("=") for given in getattr(options, "define", []))
    return {name.strip(): value if equals else "true" for name, equals, value in parts}


def parameters_of(options: Namespace) -> dict[str, float]:
    return numbers_by_name(getattr(options, "set", []), "--set")


def numbers_by_name(items: list[str], flag: str) -> dict[str, float]:
    """Each item is `a=1` or `a=1,b=2`."""
    numbers = {}
    for item in items:
        for name, _, value in (part.partition("=") for part in item.split(",")):
            try:
                numbers[name.strip()] = float(value)
            except ValueError:
                raise InputError(
                    f"Cannot read {flag} {item}. Write it as NAME=0.5, with a decimal point."
                ) from None
    return numbers


def model_of(options: Namespace) -> Model:
    dialect = getattr(options, "dialect", None)
    model = load_model(
        options.model,
        dialect=dialect,
        coefficients=getattr(options, "coefficients", None),
        expectations=getattr(options, "expectations", None),
        defines=defines_of(options),
        parameters=parameters_of(options),
    )
    return model.submodel(options.only) if getattr(options, "only", None) else model


def read(options: Namespace, path: str, *, may_skip: bool = True) -> pd.DataFrame:
    """The options that settle an ambiguous file apply to every bank, but a layout or a sheet only to BANK.

    A file that cannot do without one of the others gets it too.
    """
    if Path(path).suffix.lower() == ".mod":  # its own simulation
        is_the_model = os.path.realpath(path) == os.path.realpath(getattr(options, "model", None) or "")
        defines, parameters = (defines_of(options), parameters_of(options)) if is_the_model else ({}, {})
        return run_file(path, defines=defines, parameters=parameters).data
    settings = {name: getattr(options, name) for name in ("decimal", "frequency", "duplicates", "gaps")}
    spare = {name: getattr(options, name) for name in ("layout", "sheet")}
    if path == options.bank:
        settings |= spare | {"pick": options.pick or None}
    elif may_skip:
        settings["gaps"] = "missing"  # a shock or a goal need not list every period
    if start := parse_period(getattr(options, "start", None) or ""):
        spare["frequency"] = FREQUENCY_NAMES[start.frequency]
    while True:
        try:
            return read_bank(path, **settings)
        except BankError as fault:
            if not fault.option or settings.get(fault.option) or not spare.get(fault.option):
                raise
            settings[fault.option] = spare[fault.option]


def _lists_every_period(options: Namespace, path: str) -> bool:
    try:
        read(options, path, may_skip=False)
    except BankError:
        return False
    return True


def update_files(
    options: Namespace, bank: pd.DataFrame, model: Model | None
) -> Iterator[tuple[str, pd.DataFrame]]:
    for path in options.update:
        update = read(options, path)
        if model is not None:
            known = column_positions(bank).keys() | compiled(model).definition.spellings.keys()
            if unknown := [name for name in update.columns if key_among(name, known) not in known]:
                warn(f"{path}: neither the model nor the bank has {listing(unknown)}.")
        warn_of_holes(path, update, bank, partial(_lists_every_period, options, path))
        yield path, update


def with_updates(options: Namespace, bank: pd.DataFrame, model: Model | None = None) -> pd.DataFrame:
    for path, update in update_files(options, bank, model):
        bank = overlay(bank, update, path)
    return bank


def files_read(options: Namespace) -> list[str]:
    return [options.model, options.bank, *options.update, *options.scenario]


def model_and_bank(options: Namespace) -> tuple[Model, pd.DataFrame]:
    model = model_of(options)
    return model, with_updates(options, read(options, options.bank), model)


def described_bank(options: Namespace) -> pd.DataFrame:
    """For commands whose model is optional, and only lends its descriptions."""
    bank = with_updates(options, read(options, options.bank))
    return describe(
        bank,
        compiled(model_of(options)).definition.descriptions if options.model else {},
        descriptions_of(bank),
    )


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


def is_file_name(text: str) -> bool:
    return ".." not in Path(text).name and bool(Path(text).suffix)


def fixes_of(options: Namespace) -> list[Update]:
    updates = []
    for given in options.fix:
        if is_file_name(given):
            updates += updates_in(read(options, given))
        else:
            for name, _, periods in (item.partition(":") for item in split_names(given)):
                updates.append(Update(name, "add", 0, *split_range(periods)))
    return updates


def weights_of(options: Namespace) -> dict[str, float] | None:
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


def bounds_of(items: list[str]) -> dict[str, list[float | None]]:
    bounds: dict[str, list[float | None]] = {}
    for item in items:
        name, _, ends = (part.strip() for part in item.partition("="))
        if name in bounds:
            raise InputError(f"--bounds names {name} twice. Give both ends at once, as in {name}=0..5.")
        try:
            if "..." in ends or ".." not in ends:
                raise ValueError
            bounds[name] = [float(end) if end else None for end in split_range(ends)]
        except ValueError:
            raise InputError(f"Cannot read --bounds {item}. Write it as r=0..5, r=0.. or r=..0.5.") from None
    return bounds
