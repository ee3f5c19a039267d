"""The data files that a .mod file names. They are looked for in its folder."""

from __future__ import annotations

import csv
import math
import re
from pathlib import Path

import numpy as np

from stackedsolve import limits
from stackedsolve.banks.formats import read_bank
from stackedsolve.banks.periods import parse_period
from stackedsolve.errors import BankError, ModelError, listing
from stackedsolve.files import decode, read_bytes
from stackedsolve.model.languages.source import Place
from stackedsolve.model.languages.trees import ScriptFault
from stackedsolve.scripts.dynare.state import DataFile, Shock, State, not_known
from stackedsolve.scripts.matlab import files
from stackedsolve.scripts.matlab.evaluation import Unknown
from stackedsolve.scripts.matlab.interpreter import Interpreter

_SUFFIXES = (".m", ".mat", ".xlsx", ".csv")


def located(state: State, name: str, place: Place, *suffixes: str) -> Path:
    if not (path := files.beside(state.file.folder, name, *suffixes)):
        raise ModelError(f"{place}: the file {name[:200]} is not beside the model's file.")
    return path


def _text(path: Path) -> str:
    return decode(read_bytes(path, limits.BANK_BYTES, BankError))


def _number(text: str, where: str) -> float:
    try:
        return float(text) if text.strip() else math.nan
    except ValueError:
        raise BankError(f"{where}: {text[:40]!r} is not a number.") from None


def _rows(path: Path) -> list[tuple[int, list[str]]]:
    try:
        rows = [
            (line, [cell.strip() for cell in row])
            for line, row in enumerate(csv.reader(_text(path).split("\n")), 1)
        ]
    except csv.Error as fault:
        raise BankError(f"{path}: is not a csv file ({fault}).") from None
    rows = [(line, row) for line, row in rows if any(row)]
    if len(rows) < 2:
        raise BankError(f"{path}: needs a row of names, and rows of numbers below it.")
    width = len(rows[0][1])
    for line, row in rows:
        if any(row[width:]):
            raise BankError(f"{path}, line {line}: has more cells than the header.")
    return [(line, (row + [""] * width)[:width]) for line, row in rows]


def saved_values(state: State, name: str, place: Place) -> dict[str, float]:
    """A file of save_params_and_steady_state: a name and a number on each line."""
    path, values = located(state, name, place), {}
    for line, text in enumerate(_text(path).split("\n"), 1):
        if words := text.split():
            if len(words) != 2:
                raise BankError(f"{path}, line {line}: expected a name and a number.")
            values[words[0]] = _number(words[1], f"{path}, line {line}")
    return values


def paths_in(state: State, file: DataFile, lags: int, count: int) -> dict[str, np.ndarray]:
    """`count` values of every series, the first `lags` of which lie before period 1."""
    path = located(state, file.name, file.place, *_SUFFIXES)
    try:
        columns, labels = _columns(state, path, file.place)
    except ScriptFault as fault:
        raise BankError(f"{file.place}: {fault}.") from None
    if absent := [name for name in state.series if name not in columns]:
        raise BankError(f"{file.place}: {path} lacks {listing(absent)}.")
    first = _row(file, "first_obs", labels) or 0
    if (start := _row(file, "first_simulation_period", labels)) is not None:
        first = start - lags
    length = min(len(columns[name]) for name in state.series)
    if first < 0 or first + count > length:
        raise BankError(
            f"{file.place}: needs rows {first + 1} to {first + count} of {path}, which has {length}."
        )
    return {name: columns[name][first : first + count] for name in state.series}


def _row(file: DataFile, option: str, labels: list[str]) -> int | None:
    if (text := file.options.get(option)) is None:
        return None
    if text.isascii() and text.isdecimal() and len(text) < 10:
        return int(text) - 1
    periods = [parse_period(label) for label in labels]
    if (wanted := parse_period(text)) is None or wanted not in periods:
        raise BankError(f"{file.place}: {option} = {text[:40]} is not among the periods of {file.name}.")
    return periods.index(wanted)


def _columns(state: State, path: Path, place: Place) -> tuple[dict[str, np.ndarray], list[str]]:
    """Each series, and each row's label."""
    suffix = path.suffix.lower()
    if suffix == ".csv":
        (_, names), *rows = _rows(path)
        columns = {
            name: np.array([_number(row[at], f"{path}, line {line}") for line, row in rows])
            for at, name in enumerate(names)
            if name in state.kinds
        }
        return columns, [row[0] for _, row in rows]
    if suffix == ".mat":
        found = files.read_mat(path)
    elif suffix == ".m":
        script = Interpreter(path.parent)
        script.run(files.script_steps(files.text_of(path), path))
        found = script.workspace
    else:
        bank = read_bank(path, duplicates="both")
        return {str(name): column.to_numpy() for name, column in bank.items()}, list(map(str, bank.index))
    for name in state.series:
        if isinstance(value := found.get(name), Unknown):
            raise not_known(value, name, place)
    return {name: value.ravel() for name, value in found.items() if isinstance(value, np.ndarray)}, []


def expected_shocks(state: State, name: str, place: Place) -> list[Shock]:
    """A column for each series and date of news. The Terminal row is found by its label."""
    path = located(state, name, place, ".csv")
    (_, names), (dates_line, dates), *rows = _rows(path)
    terminal = [(line, row) for line, row in rows if re.match(r"(?i)terminal", row[0])]
    periods = [(line, row) for line, row in rows if not re.match(r"(?i)terminal", row[0])]
    if len(terminal) != 1 or len(periods) != state.periods:
        raise BankError(
            f"{path}: needs a row labelled Terminal, and one for each of the {state.periods} periods."
        )
    shocks = []
    for column, series in enumerate(names[1:], 1):
        if series not in state.exogenous:
            raise BankError(f"{path}, line 1: {series[:40]!r} is not declared with varexo.")
        date = _number(dates[column], f"{path}, line {dates_line}")
        if date not in range(1, state.periods + 1):
            raise BankError(f"{path}, line {dates_line}: {dates[column]!r} is not one of the periods.")
        ahead = range(int(date), state.periods + 1)
        for span, cells in ((None, terminal), (ahead, periods[ahead.start - 1 :])):
            values = np.array([_number(row[column], f"{path}, line {line}") for line, row in cells])
            if not np.isfinite(values).all():
                line = cells[int(np.argmin(np.isfinite(values)))][0]
                raise BankError(
                    f"{path}, line {line}: {series} has no value, as expected in period {ahead.start}."
                )
            shocks.append(Shock(place, series, span, values, learnt_in=ahead.start))
    return shocks
