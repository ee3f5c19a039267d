"""`prt`, `mulprt`, `plot` and `sheet`: expressions over a period, from Work and against Ref."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from stackedsolve.banks.delimited import gekko_label
from stackedsolve.banks.formats import write_bank
from stackedsolve.banks.frames import new_bank
from stackedsolve.banks.periods import Timeline
from stackedsolve.errors import InputError
from stackedsolve.native.library import Floats
from stackedsolve.scripts.gekko.evaluating import Evaluator
from stackedsolve.scripts.gekko.functions import changed
from stackedsolve.scripts.gekko.operators import combine
from stackedsolve.scripts.gekko.terms import Shown, Statement
from stackedsolve.scripts.gekko.values import Series, Value, as_text, as_whole, values_over

_OF_ONE_BANK = ("n", "d", "p", "dp", "l", "dl")
_VIEWS = (*_OF_ONE_BANK, "m", "q", "mp", *(f"r{view}" for view in _OF_ONE_BANK))
_OF_MULPRT = {"lev": ["n"], "abs": ["m"], "pch": ["q"], "gdif": ["mp"], "v": ["n", "p", "rn", "rp", "m", "q"]}
_OF_PRT = {"lev": ["n"], "abs": ["n"], "dif": ["d"], "pch": ["p"], "gdif": ["dp"], "r": ["rn", "rp"]}
_IN_PERCENT = ("p", "dp", "q", "mp", "rp", "rdp")
_MOST_DECIMALS = 15
OPTIONS = {*_VIEWS, *_OF_MULPRT, *_OF_PRT, "rows", "cols", "dec", "ndec", "pdec", "width", "nwidth", "pwidth"}


class Column(NamedTuple):
    label: str
    view: str
    values: Floats


def _views(statement: Statement) -> list[str]:
    words = (_OF_MULPRT | {"r": _OF_PRT["r"]}) if statement.command == "mulprt" else (_OF_MULPRT | _OF_PRT)
    if statement.command in ("plot", "sheet"):
        words = words | {"r": ["rn"]}
    asked = [view for key in statement.options for view in words.get(key, [key]) if view in _VIEWS]
    return asked or {"prt": ["n", "p"], "mulprt": ["m", "q"]}.get(statement.command, ["n"])


def _viewed(view: str, work: Value, ref: Value) -> Value:
    match view:
        case "n":
            return work
        case "l":
            return combine("log", [work])
        case "d" | "p" | "dl":
            return changed({"d": "dif", "p": "pch", "dl": "dlog"}[view], work)
        case "dp":
            return changed("dif", changed("pch", work))
        case "m":
            return combine("sub", [work, ref])
        case "q":
            return combine("mul", [100.0, combine("sub", [combine("div", [work, ref]), 1.0])])
        case "mp":
            return combine("sub", [changed("pch", work), changed("pch", ref)])
    return _viewed(view[1:], ref, ref)


def _labelled(shown: Shown, evaluator: Evaluator) -> list[tuple[str, Value]]:
    value, label = evaluator.value(shown.value), evaluator.text(shown.label)
    if isinstance(value, list) and all(isinstance(item, Series) for item in value):
        return [(item.name or f"{label} [{number}]", item) for number, item in enumerate(value, 1)]
    return [(value.name if isinstance(value, Series) and value.name and "{" in label else label, value)]


def _table(statement: Statement, evaluator: Evaluator) -> tuple[Timeline, list[Column]]:
    views = _views(statement)
    needs_ref = any(v not in _OF_ONE_BANK for v in views)
    needs_work = any(v[0] != "r" for v in views)
    from_ref = replace(evaluator, reads_ref=True)
    work = [item for one in statement.shown for item in _labelled(one, evaluator if needs_work else from_ref)]
    ref = [item for one in statement.shown for item in _labelled(one, from_ref)] if needs_ref else work
    frequency = next((v.frequency for _, v in work if isinstance(v, Series)), evaluator.state.frequency)
    periods = evaluator.periods(frequency)
    columns = [
        Column(label, view, values_over(_viewed(view, value, other), frequency, periods))
        for (label, value), (_, other) in zip(work, ref, strict=True)
        for view in views
    ]
    return Timeline.over(frequency, periods), columns


def printed(statement: Statement, evaluator: Evaluator) -> str:
    if statement.command == "prt" and not statement.options.keys() & {*_VIEWS, *_OF_PRT}:
        items = [item for shown in statement.shown for item in _labelled(shown, evaluator)]
        if not any(isinstance(value, Series) for _, value in items):
            return "\n".join(f"{label} = {_plain_text(value)}" for label, value in items)
    timeline, columns = _table(statement, evaluator)
    rows = [["", *map(gekko_label, timeline.labels())]]
    first_view = _views(statement)[0]
    for label, view, values in columns:
        decimals = _decimals(statement, evaluator, view)
        cells = [
            "M" if np.isnan(value) else f"{round(value, decimals) + 0.0:.{decimals}f}"
            for value in values.tolist()
        ]
        rows.append([label if view == first_view else "%" if view in ("p", "q") else f"<{view}>", *cells])
    return _aligned(
        rows if evaluator.is_on(statement, "rows") else [list(row) for row in zip(*rows, strict=True)]
    )


def _plain_text(value: Value) -> str:
    if isinstance(value, np.ndarray):
        return "[" + "; ".join(as_text(row) for row in value.tolist()) + "]"
    return as_text(value)


def _decimals(statement: Statement, evaluator: Evaluator, view: str) -> int:
    key, usual = ("pdec", 2) if view in _IN_PERCENT else ("ndec", 4)
    given = statement.options.get(key) or statement.options.get("dec")
    return min(max(as_whole(evaluator.value(given)), 0), _MOST_DECIMALS) if given else usual


def _aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return (
        "\n".join("   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows)
        + "\n"
    )


def _frame(statement: Statement, evaluator: Evaluator) -> pd.DataFrame:
    timeline, columns = _table(statement, evaluator)
    if not columns:
        raise InputError("No series matches.")
    labels: list[str] = []
    for column in columns:
        label = column.label.strip() + ("" if column.view == "n" else f" <{column.view}>") or "series"
        labels.append(f"{label} ({len(labels) + 1})" if label.lower() in map(str.lower, labels) else label)
    return new_bank(timeline, labels, np.array([column.values for column in columns]))


def plot(statement: Statement, evaluator: Evaluator, path: Path) -> None:
    from stackedsolve.report.lines import save_lines  # matplotlib is slow to import

    title = evaluator.word(statement.options["title"]) if statement.options.get("title") else ""
    save_lines(_frame(statement, evaluator), title, path)


def sheet(statement: Statement, evaluator: Evaluator, path: Path) -> None:
    write_bank(
        _frame(statement, evaluator), path, layout="columns" if evaluator.is_on(statement, "cols") else "rows"
    )
