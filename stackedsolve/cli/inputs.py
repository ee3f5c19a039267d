"""From a command's arguments to a model and banks."""

from __future__ import annotations

import os
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from stackedsolve.banks.formats import read_bank
from stackedsolve.banks.frames import column_positions, describe, descriptions_of, overlay
from stackedsolve.banks.periods import FREQUENCY_NAMES, parse_period
from stackedsolve.cli.gekko_habits import warn_of_holes
from stackedsolve.errors import BankError, InputError, listing, warn
from stackedsolve.model.names import key_among
from stackedsolve.scripts.loading import load_model, run_file
from stackedsolve.simulation.model import Model, compiled
from stackedsolve.simulation.wording import split_range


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
    model = load_model(
        options.model,
        dialect=options.dialect,
        coefficients=options.coefficients,
        expectations=options.expectations,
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
    files = [options.model, options.bank, options.baseline, options.coefficients]
    return [*filter(None, files), *options.update, *options.scenario]


def solve_settings(options: Namespace) -> dict[str, Any]:
    return {"terminal": options.terminal, "missing": options.missing}


def baseline_of(options: Namespace) -> pd.DataFrame | None:
    return read(options, options.baseline) if options.baseline else None


def model_and_bank(options: Namespace) -> tuple[Model, pd.DataFrame]:
    model = model_of(options)
    return model, with_updates(options, read(options, options.bank), model)


def described_bank(options: Namespace) -> tuple[Model | None, pd.DataFrame]:
    """For commands whose model is optional, and lends the bank its descriptions."""
    bank = with_updates(options, read(options, options.bank))
    model = model_of(options) if options.model else None
    lent = {} if model is None else compiled(model).definition.descriptions
    return model, describe(bank, lent, descriptions_of(bank))


def is_file_name(text: str) -> bool:
    return ".." not in Path(text).name and bool(Path(text).suffix)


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
