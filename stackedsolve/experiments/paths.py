"""The paths that names and expressions stand for, and the results that are to be compared."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from stackedsolve.banks.arrays import BankArray
from stackedsolve.banks.frames import describe, descriptions_of, new_bank, numbers_of, positions_in
from stackedsolve.banks.names import NameIndex, Names
from stackedsolve.banks.periods import PeriodLike, Timeline, timeline_of
from stackedsolve.errors import InputError
from stackedsolve.experiments.batch import Batch
from stackedsolve.simulation.compiled import CompiledModel
from stackedsolve.simulation.formulas import NO_MODEL, Formula, expression_on, names_and_formulas, values_on
from stackedsolve.simulation.solution import Data, Solution, bank_of, model_of

Several: TypeAlias = Batch | Mapping[str, Data]


class Pair(NamedTuple):
    result: Data
    baseline: Data | None


def is_several(results: object) -> bool:
    return isinstance(results, Batch | Mapping)


def pairs_of(results: Data | Several, baseline: Data | None) -> dict[str, Pair]:
    """Each result by its name, with what it is compared to."""
    if isinstance(results, Batch):
        found = {
            name: Pair(
                solution, results.baselines.get(name, results.baseline) if baseline is None else baseline
            )
            for name, solution in results.solutions.items()
        }
    elif isinstance(results, Mapping):
        found = {str(name): Pair(result, baseline) for name, result in results.items()}
    else:
        found = {"scenario": Pair(results, baseline)}
    if not found:
        raise InputError("There is no solved scenario to show.")
    return found


def shown_rows(data: Data, start: PeriodLike | None, end: PeriodLike | None) -> slice:
    """The bank's rows from start to end. By default a solution's horizon, or a whole bank."""
    timeline = timeline_of(bank_of(data))
    whole = timeline.label(0), timeline.label(timeline.length - 1)
    first, last = (data.start, data.end) if isinstance(data, Solution) else whole
    rows = timeline.range(first if start is None else start, last if end is None else end)
    if rows.start < 0 or rows.stop > timeline.length:
        raise InputError(
            f"{timeline.span(rows.start, rows.stop - 1)} reaches outside the bank, {'-'.join(whole)}."
        )
    return slice(rows.start, rows.stop)


def chosen(series: Names | None, available: list[str], kind: str = "series") -> list[str | Formula]:
    """Names as the bank spells them, and expressions."""
    if series is None:
        return list(available)
    index = NameIndex(available, kind)
    return [
        one if isinstance(one, Formula) else index.spelling(one) for one in names_and_formulas(series, index)
    ]


def paths_of(data: Data, items: list[str | Formula], model: CompiledModel | None = None) -> pd.DataFrame:
    """A column an item, over the whole bank. Expressions are in the language of the model that solved it."""
    bank = bank_of(data)
    names = [item for item in items if not isinstance(item, Formula)]
    values = dict(zip(names, numbers_of(bank, positions_in(bank, names)), strict=True))
    if formulas := [item for item in items if isinstance(item, Formula)]:
        array, model = BankArray(bank), model_of(data) or model or NO_MODEL
        for (text,) in formulas:
            values[text] = values_on(
                model, expression_on(model, text, array.names), array, array.timeline.periods
            )
    labels = [item.text if isinstance(item, Formula) else item for item in items]
    table = np.array([values[label] for label in labels]).reshape(len(labels), len(bank))
    return describe(pd.DataFrame(table.T, bank.index, labels), descriptions_of(bank))


def whole_years(timeline: Timeline, rows: slice) -> range:
    """Those that lie inside the rows."""
    frequency = timeline.frequency
    years = range(-(-(timeline.first + rows.start) // frequency), (timeline.first + rows.stop) // frequency)
    if not years:
        raise InputError(f"{timeline.span(rows.start, rows.stop - 1)} holds no whole year.")
    return years


def annual_means(frame: pd.DataFrame, years: range) -> pd.DataFrame:
    """Of these years and the one before. A year that lacks a period is missing."""
    array, frequency = BankArray(frame), timeline_of(frame).frequency
    values = array.block(
        np.arange(frame.shape[1]), range((years.start - 1) * frequency, years.stop * frequency)
    )
    means = values.reshape(len(values), len(years) + 1, frequency).mean(axis=2)
    return describe(
        new_bank(Timeline(1, years.start - 1, len(years) + 1), list(frame.columns), means),
        descriptions_of(frame),
    )
