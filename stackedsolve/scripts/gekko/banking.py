"""Statements on banks as wholes: reading, writing, opening, and copying between them."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import pandas as pd

from stackedsolve.banks.contents import Contents
from stackedsolve.banks.delimited import write_gekko_csv
from stackedsolve.banks.formats import read_bank, write_bank
from stackedsolve.banks.options import Options
from stackedsolve.banks.periods import hull, overlap
from stackedsolve.errors import BankError, InputError, listing, warn
from stackedsolve.files import write_atomically
from stackedsolve.scripts.gekko.evaluating import Evaluator
from stackedsolve.scripts.gekko.state import Bank, Name, State, name_of, series_of
from stackedsolve.scripts.gekko.terms import Statement
from stackedsolve.scripts.gekko.values import FREQUENCIES, Series, Span, empty_series, frame_of, series_in
from stackedsolve.simulation.model import compiled

SUFFIXES = {"gbk": ".gbk", "csv": ".csv", "xlsx": ".xlsx", "prn": ".prn", "tsd": ".tsd", "pcim": ".bnk"}


def suffix_of(statement: Statement) -> str:
    return next((suffix for option, suffix in SUFFIXES.items() if option in statement.options), ".gbk")


def check_suffix(statement: Statement, path: Path) -> None:
    """A file's name says its format."""
    if not statement.options.keys().isdisjoint(SUFFIXES) and path.suffix.lower() != suffix_of(statement):
        raise InputError(
            f"{path.name}: the name of a file of this format must end in {suffix_of(statement)}."
        )


def _decimal(state: State) -> str:
    return "," if state.settings["interface csv decimalseparator"] == "comma" else "."


def bank_in(statement: Statement, evaluator: Evaluator, path: Path) -> Bank:
    """All of a file's series, of every frequency."""
    check_suffix(statement, path)
    layout = "columns" if evaluator.is_on(statement, "cols") else None
    decimal = _decimal(evaluator.state) if path.suffix.lower() == ".csv" else None
    sheet = evaluator.word(statement.options["sheet"]) if statement.options.get("sheet") else None

    def read(frequency: str | None) -> pd.DataFrame:
        return read_bank(
            path, layout=layout, decimal=decimal, sheet=sheet, frequency=frequency, gaps="missing"
        )

    try:
        frames = [read(None)]
    except BankError as fault:
        if fault.option != "frequency":
            raise
        frames = []
        # Only these formats mix frequencies. In others, the script's frequency says how dates are meant.
        for letter in (
            FREQUENCIES if path.suffix.lower() in (".gbk", ".tsd") else evaluator.state.settings["freq"]
        ):
            try:
                frames.append(read(letter))
            except BankError as other:
                if other.option != "frequency":
                    raise
        if not frames:
            raise
    return {name_of(series).key: series for frame in frames for series in series_in(frame)}


def lay_over(bank: Bank, laid: Bank, span: Span | None) -> None:
    """Each series from its first to its last number, with the missing values between."""
    for key, series in laid.items():
        periods = overlap(series.observed, span.at(series.frequency)) if span else series.observed
        old = bank.get(key) or empty_series(series.frequency, series.name)
        new = old.with_values(periods.start, series.over(periods))
        bank[key] = replace(new, description=series.description or old.description)


def read(statement: Statement, evaluator: Evaluator, path: Path) -> None:
    """`read` and `import`."""
    state = evaluator.state
    found = bank_in(statement, evaluator, path)
    span = evaluator.span
    is_import = statement.command == "import"
    if evaluator.is_on(statement, "respect") or (is_import and not evaluator.is_on(statement, "all")):
        span = state.span(span)
    banks = ["work"] if is_import or evaluator.is_on(statement, "first") else ["work", "ref"]
    for name in ["ref"] if evaluator.is_on(statement, "ref") else banks:
        if not (is_import or evaluator.is_on(statement, "merge")):
            state.banks[name] = {}
        lay_over(state.banks[name], found, span)
        if state.mode == "sim" and state.model is not None and not is_import:
            definition = compiled(state.model).definition
            for key in [*definition.solved, *definition.exogenous]:
                series = empty_series(state.frequency, definition.spelling(key))
                state.banks[name].setdefault(name_of(series).key, series)


def write(statement: Statement, evaluator: Evaluator, path: Path) -> None:
    """`write` and `export`."""
    check_suffix(statement, path)
    state, span, suffix = evaluator.state, evaluator.span, path.suffix.lower()
    if evaluator.is_on(statement, "respect") or (
        statement.command == "export" and not evaluator.is_on(statement, "all")
    ):
        span = state.span(span)
    series = _written(statement, evaluator, path)
    if suffix != ".gbk" and not statement.values:
        series = [one for one in series if one.frequency == state.frequency]
    frames = frames_of(series, span, state.time)
    if not frames:
        raise InputError(f"{path.name}: there is no series to write.")
    layout = "columns" if evaluator.is_on(statement, "cols") else "rows"
    if suffix == ".gbk":
        from stackedsolve.banks.gbk import gbk_of  # protobuf is slow to import

        write_atomically(path, gbk_of([Contents.of(frame) for frame in frames], str(path)))
    elif len(frames) > 1:
        raise InputError(f"{path.name}: only a gbk file can hold series of several frequencies.")
    elif suffix == ".csv":
        delimiter = "," if state.settings["interface csv delimiter"] == "comma" else ";"
        if delimiter == _decimal(state):
            raise InputError("A comma cannot be both the delimiter and the decimal mark.")
        options = Options(str(path), layout, _decimal(state))
        write_atomically(path, write_gekko_csv(Contents.of(frames[0]), options, delimiter))
    else:
        write_bank(frames[0], path, layout=layout if suffix in (".xlsx", ".prn") else None)


def _written(statement: Statement, evaluator: Evaluator, path: Path) -> list[Series]:
    state = evaluator.state
    if not statement.values:
        return sorted(series_of(state.work), key=lambda series: series.name.lower())
    found: dict[str, Series] = {}
    for name in evaluator.names(statement.values):
        if not name.is_series:
            raise InputError(
                f"{path.name}: only series are written. For a list's, write {{{name.spelling}}}."
            )
        if found.setdefault(name.key, state.get(name)) is not state.get(name):
            raise InputError(
                f"{path.name}: would get {name.spelling} from two banks. Copy one to another name."
            )
    return list(found.values())


def frames_of(series: list[Series], span: Span | None, otherwise: Span | None) -> list[pd.DataFrame]:
    """A frame for each frequency, over the span, or else over all periods that have a value."""
    frames = []
    for frequency in sorted({one.frequency for one in series}):
        own = [one for one in series if one.frequency == frequency]
        periods = span.at(frequency) if span else hull([one.observed for one in own])
        if periods := periods or (otherwise.at(frequency) if otherwise else range(0)):
            frames.append(frame_of(own, frequency, periods))
    return frames


def open_bank(statement: Statement, evaluator: Evaluator, path: Path, alias: str) -> None:
    name = (alias or path.stem).lower()
    if name in (*evaluator.state.banks, "local", "first"):
        raise InputError(f"A bank named {name} is open already. Give another name with `as`.")
    evaluator.state.banks[name] = bank_in(statement, evaluator, path)


def close(statement: Statement, evaluator: Evaluator) -> None:
    state = evaluator.state
    for name in evaluator.names(statement.values, expand=False):
        if name.spelling != "*" and name.spelling.lower() not in state.opened:
            raise InputError(f"No bank named {name.spelling} was opened.")
        for bank in state.opened if name.spelling == "*" else [name.spelling.lower()]:
            del state.banks[bank]


def clear(statement: Statement, evaluator: Evaluator) -> None:
    names = [name.spelling.lower() for name in evaluator.names(statement.values, expand=False)]
    names += [bank for option, bank in (("first", "work"), ("ref", "ref")) if option in statement.options]
    for name in names or ["work", "ref"]:
        evaluator.state.home(Name(name, "%all")).clear()


def clone(statement: Statement, evaluator: Evaluator) -> None:
    evaluator.state.banks["ref"] = dict(evaluator.state.work)


def create(statement: Statement, evaluator: Evaluator) -> None:
    for name in evaluator.names(statement.values):
        if not name.is_series:
            raise InputError(f"Only series are created. For a list's, write {{{name.spelling}}}.")
        if name.key not in evaluator.state.home(name):
            evaluator.state.put(name, empty_series(FREQUENCIES[name.frequency], name.spelling))


def delete(statement: Statement, evaluator: Evaluator) -> None:
    names = evaluator.names(statement.values)
    if absent := [name.spelling for name in names if evaluator.state.home(name).pop(name.key, None) is None]:
        warn(f"{statement.place}: there is no {listing(absent)} to delete.")


def declare(statement: Statement, evaluator: Evaluator) -> None:
    """`global` and `local` say where later assignments go."""
    for name in evaluator.names(statement.values):
        if statement.command == "global":
            evaluator.state.declared_global.add(name.key)
        else:
            evaluator.state.local.setdefault(name.key, None)


def copy(statement: Statement, evaluator: Evaluator) -> None:
    """`copy` and `rename`. A * in the new name stands for the old one."""
    state, sources = evaluator.state, evaluator.names(statement.values)
    targets = evaluator.names(statement.targets, expand=False) or [state.name("*")]
    if len(targets) == 1 and "*" in targets[0].spelling:
        bank, pattern, _ = targets[0]
        targets = [name._replace(bank=bank, spelling=pattern.replace("*", name.spelling)) for name in sources]
    if len(targets) != len(sources):
        raise InputError(f"There are {len(sources)} old names, and {len(targets)} new ones.")
    span = state.span(evaluator.span) if evaluator.is_on(statement, "respect") else evaluator.span
    values = [state.get(name) for name in sources]
    for source, target, value in zip(sources, targets, values, strict=True):
        if source.is_series != target.is_series or (not source.is_series and source.key[0] != target.key[0]):
            raise InputError(f"{source.spelling} and {target.spelling} are not of one kind.")
        new = target._replace(frequency=source.frequency)
        if statement.command == "rename":
            if new.key in state.home(new) and new.key != source.key:
                raise InputError(f"{new.spelling} exists already.")
            state.home(source).pop(source.key, None)
        if span and source.is_series:
            periods = span.at(value.frequency)
            old = state.home(new).get(new.key) or empty_series(value.frequency, new.spelling)
            state.put(new, old.with_values(periods.start, value.over(periods)))
        else:
            state.put(new, value)
